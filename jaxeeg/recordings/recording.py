"""A recording in memory, and how to put it back into its own kind of file."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np


@dataclass
class Recording:
    """What was read from one file.

    Attributes:
        signal: Loaded, and cleaned in place. Voltages are in volts, all else in its own unit.
        path: The file.
        rewrite: Writes a copy of the file in which only the changed samples differ. It takes
            the target and a line for its header, and may return notes on what the copy lacks.
        notes: What was assumed in reading.
        units: By channel name, the unit as the file spells it, where the format has such a field.
        rates: By channel name, the rate in Hz of channels that the file holds at a slower one.
        provenance: The newest line that jaxeeg left in the file's header.
        conversion_notes: What the file holds and `signal` does not, which only `rewrite` keeps.
        suffix: The usual ending of the format that `rewrite` writes, whatever the file's name.
    """

    signal: mne.io.BaseRaw | mne.BaseEpochs
    path: Path
    rewrite: Callable[[Path, str | None], list[str] | None] | None = None
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    provenance: str | None = None
    conversion_notes: list[str] = field(default_factory=list)
    suffix: str = ""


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


def watch(signal: mne.io.BaseRaw | mne.BaseEpochs) -> Callable[[], list[int]]:
    """A function that lists the channels whose samples have changed since this call."""

    def checksums() -> np.ndarray:
        rows = np.moveaxis(samples_of(signal), -2, 0)
        return np.array([zlib.crc32(np.ascontiguousarray(row).data) for row in rows])

    before = checksums()
    return lambda: np.flatnonzero(checksums() != before).tolist()


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names for a note, of which a long list gives only the first."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def volts_per_unit(eeg: np.ndarray) -> float:
    """For (channels, time) without a stated unit: volts if the values are tiny, else microvolts."""
    steps = np.abs(np.diff(eeg[:, :20_000].astype(np.float64)))
    steps = steps[steps > 0]
    return 1.0 if steps.size and np.median(steps) < 1e-3 else 1e-6


def as_text(cell: str) -> str:
    """A table cell that a spreadsheet will not run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
