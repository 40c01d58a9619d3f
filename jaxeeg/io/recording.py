"""A recording in memory, and how to put it back into its own kind of file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import mne


class Mark(NamedTuple):
    """Times are in seconds. Without `channels` it is about all of them."""

    onset: float
    duration: float
    text: str
    channels: tuple[str, ...] = ()


@dataclass
class Recording:
    """What was read from one file.

    Attributes:
        signal: Cleaned in place. Voltages are in volts, all else in its own unit.
        path: The file.
        rewrite: Writes a copy of the file in which only the changed samples differ. It takes
            the target, a line for its header and further marks, and may return notes.
        notes: What was assumed in reading.
        units: By channel name, the unit as the file spells it, where the format has such a field.
        rates: By channel name, the rate in Hz of channels that the file holds at a slower one.
        provenance: The newest line that jaxeeg left in the file's header.
        conversion_notes: What the file holds and `signal` does not, which only `rewrite` keeps.
        suffix: The usual ending of the format that `rewrite` writes, whatever the file's name.
        added_marks, added_bad_channels: What `add_marks` gave to `signal`, and the file lacks.
    """

    signal: mne.io.BaseRaw | mne.BaseEpochs
    path: Path
    rewrite: Callable[[Path, str | None, list[Mark]], list[str] | None] | None = None
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    provenance: str | None = None
    conversion_notes: list[str] = field(default_factory=list)
    suffix: str = ""
    added_marks: list[Mark] = field(default_factory=list)
    added_bad_channels: list[str] = field(default_factory=list)


def as_text(cell: str) -> str:
    """A table cell that a spreadsheet will not run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
