"""A recording in memory, and how to put it back into its own kind of file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np


@dataclass
class Recording:
    """`signal` is MNE's Raw or Epochs, loaded, and is cleaned in place.

    `rewrite(path)` writes a copy of the source file in which only the EEG samples differ. `notes`
    tell the user what was assumed.
    """

    signal: Any
    path: Path
    rewrite: Callable[[Path], None] | None = None
    notes: list[str] = field(default_factory=list)


def samples_of(signal: Any) -> np.ndarray:
    """The array behind a loaded Raw or Epochs. MNE's public accessors would copy a Raw."""
    return signal._data


def volts_per_unit(eeg: np.ndarray) -> float:
    """For (channels, time) without a stated unit: volts if the values are tiny, else microvolts."""
    steps = np.abs(np.diff(eeg[:, :20_000].astype(np.float64)))
    steps = steps[steps > 0]
    return 1.0 if steps.size and np.median(steps) < 1e-3 else 1e-6


def as_text(cell: str) -> str:
    """A table cell that a spreadsheet will not run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
