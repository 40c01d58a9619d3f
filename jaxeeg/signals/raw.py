"""The samples of a Raw or Epochs, whether they are loaded or read as needed."""

import zlib
from collections.abc import Callable, Iterator, Sequence

import mne
import numpy as np

from jaxeeg.signals.streamed import StreamedRaw

_PIECE_VALUES = 2**22  # samples of all channels that are read or written at a time


def as_raw(
    rows: np.ndarray,
    sfreq: float,
    names: Sequence[str] | None = None,
    kinds: str | Sequence[str] = "eeg",
) -> mne.io.RawArray:
    """A Raw around (channels, time). It shares the memory of a C-ordered float64 array."""
    names = [f"Ch{i + 1}" for i in range(len(rows))] if names is None else names
    info = mne.create_info([str(name) for name in names], float(sfreq), kinds, verbose="error")
    return mne.io.RawArray(np.ascontiguousarray(rows, np.float64), info, verbose="error")


def samples_of(signal: mne.io.BaseRaw | mne.BaseEpochs) -> np.ndarray:
    """The array behind a loaded Raw or Epochs. MNE's public accessors would copy a Raw."""
    return signal._data


def overview_of(signal: mne.io.BaseRaw | mne.BaseEpochs) -> np.ndarray:
    """Samples to judge the channels by: all of them, or of a streamed recording an excerpt."""
    return signal.stream.excerpt() if isinstance(signal, StreamedRaw) else samples_of(signal)


def flat_channels(signal: mne.io.BaseRaw | mne.BaseEpochs) -> list[int]:
    def pieces() -> Iterator[np.ndarray]:
        yield overview_of(signal)
        if isinstance(signal, StreamedRaw):
            yield from (signal.stream.original(*span) for span in spans(signal))

    low = high = np.full(len(signal.ch_names), np.nan)
    for piece in pieces():
        axes = (*range(piece.ndim - 2), -1)
        low = np.fmin(low, np.fmin.reduce(piece, axes))
        high = np.fmax(high, np.fmax.reduce(piece, axes))
        if (high > low).all():
            break
    return np.flatnonzero(~(high > low)).tolist()


def missing_samples(raw: mne.io.BaseRaw, picks: np.ndarray) -> np.ndarray:
    """For each sample, whether none of the channels `picks` has a finite value there."""
    missing = np.zeros(raw.n_times, bool)
    if not isinstance(raw, StreamedRaw) or raw.stream.can_hold_nan:
        for start, stop in spans(raw):
            x = window_of(raw, start, stop)
            if not np.isfinite(x[picks[:1]]).all():
                missing[start:stop] = ~np.isfinite(x[picks]).any(0)
    return missing


def spans(raw: mne.io.BaseRaw, multiple_of: int = 1) -> list[tuple[int, int]]:
    """The start and stop of parts that cover a Raw, each small enough to load."""
    size = max(1, _PIECE_VALUES // len(raw.ch_names) // multiple_of) * multiple_of
    return [(start, min(start + size, raw.n_times)) for start in range(0, raw.n_times, size)]


def current_samples(raw: mne.io.BaseRaw, start: int, stop: int) -> np.ndarray:
    """(channels, time) of a part, with the changes made so far. Read-only."""
    if isinstance(raw, StreamedRaw):
        return raw.stream.current(start, stop)
    return samples_of(raw)[:, start:stop]


def window_of(raw: mne.io.BaseRaw, start: int, stop: int) -> np.ndarray:
    """(channels, time) of a part that has not been changed yet. Read-only."""
    if isinstance(raw, StreamedRaw):
        return raw.stream.original(start, stop)
    return samples_of(raw)[:, start:stop]


def watch(signal: mne.io.BaseRaw | mne.BaseEpochs) -> Callable[[], list[int]]:
    """A function that lists the channels whose samples have changed since this call."""
    if isinstance(signal, StreamedRaw):
        return lambda: np.flatnonzero(signal.stream.changed).tolist()

    def checksums() -> np.ndarray:
        rows = np.moveaxis(samples_of(signal), -2, 0)
        return np.array([zlib.crc32(np.ascontiguousarray(row).data) for row in rows])

    before = checksums()
    return lambda: np.flatnonzero(checksums() != before).tolist()


def fits_float32(x: np.ndarray) -> bool:
    return bool((x.astype(np.float32) == x).all())


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names for a note, of which a long list gives only the first."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def volts_per_unit(eeg: np.ndarray) -> float:
    """For (channels, time) without a stated unit: volts if the values are tiny, else microvolts."""
    steps = np.abs(np.diff(eeg[:, :20_000].astype(np.float64)))
    steps = steps[steps > 0]
    return 1.0 if steps.size and np.median(steps) < 1e-3 else 1e-6
