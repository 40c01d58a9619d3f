"""What goes to a worker and what comes back. Light to import, since each worker begins here."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NotRequired, TypedDict

if TYPE_CHECKING:
    from jaxeeg.cleaning.corrections import CorrectionsSummary
    from jaxeeg.cleaning.quality import QualitySummary
    from jaxeeg.reports.methods import Facts

# In a study's folder.
TABLE, PAGE, REPORTS = "jaxeeg-study.tsv", "jaxeeg-study.html", "jaxeeg-reports"
SETTINGS, METHODS = "jaxeeg-study.toml", "jaxeeg-methods.txt"


@dataclass(frozen=True)
class Job:
    """`name` is the recording's in the table. `clash` is an output that another job has taken."""

    name: str
    source: Path
    target: Path
    report: Path | None
    bids_root: Path | None = None
    clash: Path | None = None

    @property
    def label(self) -> str:
        """The name of its report and of its corrections. In BIDS a file's name is unique."""
        return self.source.name if self.bids_root else self.name.replace(":", "")


class Numbers(TypedDict):
    """What a study keeps of one recording. Fractions are from 0 to 1, and None is not known.

    The records of the first release lack those that are not required.
    """

    seconds: float
    channels: int
    removed: float
    by_kind: dict[str, float]
    blinks_per_minute: float | None
    time_affected: float
    alpha_kept: float | None
    repaired_channels: list[str]
    warnings: list[str]
    quality: NotRequired["QualitySummary"]
    timeline: NotRequired[str]
    alpha_lost_to: NotRequired[str | None]
    corrections: NotRequired["CorrectionsSummary"]
    corrected: NotRequired[bool]  # whether it had a table of corrections
    methods: NotRequired["Facts"]


@dataclass(frozen=True)
class Outcome:
    """Either `numbers` or an `error`. `lines` are for the terminal."""

    numbers: Numbers | None = None
    error: str | None = None
    lines: list[str] = field(default_factory=list)


def printable(text: str) -> str:
    """One line, without control characters from a file that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)
