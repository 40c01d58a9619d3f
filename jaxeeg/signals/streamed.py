"""A recording too long to hold: it is read as needed, and its changes wait in a scratch file."""

import tempfile
import weakref
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import IO

import mne
import numpy as np

from jaxeeg.errors import cannot_write

#: (channels, time) from a first sample to before another, in the file's units.
Read = Callable[[int, int], np.ndarray]
_MOST_LOADED = 2**25  # samples of all channels: a quarter of a gigabyte
_BUFFER_SECONDS = 10.0  # MNE saves so much at a time
_STRETCHES, _STRETCH_SAMPLES = 16, 2048  # of the excerpt
_CHANGE = np.dtype(np.float32)  # a change is small, so this is finer than any file's steps


class Stream:
    """`factors` turn the file's units into ours. The scratch file has no name in its `folder`."""

    def __init__(
        self, read: Read, channels: int, length: int, folder: Path, can_hold_nan: bool = False
    ) -> None:
        self._read, self._folder, self.length = read, folder, length
        self.can_hold_nan = can_hold_nan
        self.factors = np.ones(channels)
        self.changed = np.zeros(channels, bool)

    def original(self, start: int, stop: int) -> np.ndarray:
        x = self._read(start, stop)
        x *= self.factors[:, None]
        return x

    def current(self, start: int, stop: int) -> np.ndarray:
        """The original with its changes."""
        x = self.original(start, stop)
        x += self.changes(start, stop)
        return x

    def excerpt(self) -> np.ndarray:
        """Stretches from all over the original, joined."""
        size = min(_STRETCH_SAMPLES, self.length // _STRETCHES)
        starts = np.linspace(0, self.length - size, _STRETCHES).astype(int)
        return np.hstack([self.original(start, start + size) for start in starts])

    def changes(self, start: int, stop: int) -> np.ndarray:
        """(channels, time): what has been added to the original."""
        found = np.zeros((stop - start, len(self.factors)), _CHANGE)
        if self.changed.any():
            self._seek(start).readinto(found.data)  # type: ignore[attr-defined]
        return found.T

    def add(self, channels: np.ndarray, start: int, change: np.ndarray) -> None:
        """`change` is (channels, time)."""
        total = self.changes(start, start + change.shape[1])
        total[channels] += change
        try:
            self._seek(start).write(total.T.data)
            self._scratch.flush()
        except OSError as error:
            raise cannot_write(f"a working file in {self._folder}", error) from error
        self.changed[channels] |= change.any(1)

    def _seek(self, sample: int) -> IO[bytes]:
        self._scratch.seek(sample * len(self.factors) * _CHANGE.itemsize)
        return self._scratch

    @cached_property
    def _scratch(self) -> IO[bytes]:
        self._folder.mkdir(parents=True, exist_ok=True)
        file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, _discard, file)
        return file


def _discard(file: IO[bytes]) -> None:
    file.raw.close()  # type: ignore[attr-defined]  # without flushing, which a full disk refuses


def is_too_long(channels: int, length: int) -> bool:
    """Whether a recording is better streamed than loaded."""
    return channels * length > _MOST_LOADED


class StreamedRaw(mne.io.BaseRaw):
    """Holds all but the samples, which are in its `stream`. MNE reads them with their changes."""

    def __init__(self, info: mne.Info, stream: Stream, first_samp: int = 0) -> None:
        super().__init__(
            info,
            first_samps=[first_samp],
            last_samps=[first_samp + stream.length - 1],
            raw_extras=[{"stream": stream, "first_samp": first_samp}],
            buffer_size_sec=_BUFFER_SECONDS,
            verbose="error",
        )
        self.stream = stream

    def loaded(self) -> mne.io.RawArray:
        """The whole of it, with its changes."""
        x = self.stream.current(0, self.n_times)
        raw = mne.io.RawArray(x, self.info, self.first_samp, verbose="error")
        raw._orig_units, raw.orig_format = self._orig_units, self.orig_format
        raw._annotations = self.annotations.copy()  # `set_annotations` would add the first sample
        return raw

    def _read_segment_file(
        self,
        data: np.ndarray,
        idx: np.ndarray | slice,
        fi: int,
        start: int,
        stop: int,
        cals: np.ndarray | None,
        mult: np.ndarray | None,
    ) -> None:
        """MNE's hook for a Raw that is not loaded. It may use no attribute but `_raw_extras`."""
        assert mult is None, "Load the recording before applying a projector."
        stream, first = self._raw_extras[fi]["stream"], self._raw_extras[fi]["first_samp"]
        data[:] = stream.current(start - first, stop - first)[idx]
