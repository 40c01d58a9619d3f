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
_STRETCHES, _STRETCH_SAMPLES = 16, 2048  # of the excerpt
_CHANGE = np.dtype(np.float32)  # a change is small, so this is finer than any file's steps


class Stream:
    """`factors` turn the file's units into ours. The scratch file has no name in its `folder`."""

    def __init__(self, read: Read, channels: int, length: int, folder: Path) -> None:
        self._read, self._folder, self.length = read, folder, length
        self.factors = np.ones(channels)
        self.changed = np.zeros(channels, bool)

    def original(self, start: int, stop: int) -> np.ndarray:
        x = self._read(start, stop)
        x *= self.factors[:, None]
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


class StreamedRaw(mne.io.BaseRaw):
    """Holds all but the samples, which are in its `stream`."""

    def __init__(self, info: mne.Info, stream: Stream) -> None:
        super().__init__(info, last_samps=[stream.length - 1], verbose="error")
        self.stream = stream

    def loaded(self) -> mne.io.RawArray:
        """The whole of it, with its changes."""
        x = self.stream.original(0, self.n_times)
        x += self.stream.changes(0, self.n_times)
        raw = mne.io.RawArray(x, self.info, verbose="error")
        raw._orig_units = self._orig_units
        return raw.set_annotations(self.annotations, verbose="error")
