"""One row for each recording of a study, with the values that stand out."""

import csv
import io
import re
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from jaxeeg.artifacts.kinds import KINDS
from jaxeeg.batch.jobs import Job, Outcome, printable
from jaxeeg.batch.records import relative
from jaxeeg.io.recording import as_text
from jaxeeg.reports.study import Row
from jaxeeg.system.files import write_text

_DIGITS = 4
_FEWEST = 5  # recordings, below which none can stand out
_FAR = 3.5  # in robust standard deviations, after Iglewicz and Hoaglin
_MAD_TO_SD = 1.4826
_NUMBER_OR_DATE = re.compile(r"[\d\s.,:/%eE+-]*\d[\s%]*")


class Watched(NamedTuple):
    """Which sides of the median are suspect, and the least spread that is assumed."""

    sides: tuple[int, ...]
    least_spread: float


# The least spread keeps a trace of heart from standing out where most recordings have none.
_WATCHED = {
    **dict.fromkeys(("removed", *KINDS, "time_affected"), Watched((1,), 0.05)),
    "blinks_per_minute": Watched((-1, 1), 3.0),
    "alpha_kept": Watched((-1,), 0.03),
}
_MEASURES = ("seconds", "channels", "removed", *KINDS)
_MEASURES += ("blinks_per_minute", "time_affected", "alpha_kept")


def make_rows(results: Sequence[tuple[Job, Outcome]], folder: Path) -> list[Row]:
    """Paths are given as seen from `folder`."""
    rows = [_row(job, outcome, folder) for job, outcome in results]
    flags = {key: outliers([row[key] for row in rows], how) for key, how in _WATCHED.items()}
    return [
        {**row, "outliers": [key for key in _WATCHED if i in flags[key]]}
        for i, row in enumerate(rows)
    ]


def _row(job: Job, outcome: Outcome, folder: Path) -> Row:
    numbers = outcome.numbers
    known = {**numbers, **numbers["by_kind"]} if numbers else {}
    values = {key: known.get(key) for key in _MEASURES}
    return {
        "recording": job.name,
        "status": "cleaned" if numbers else "failed",
        **{k: round(v, _DIGITS) if isinstance(v, int | float) else None for k, v in values.items()},
        "repaired_channels": numbers["repaired_channels"] if numbers else [],
        "outliers": [],
        "warnings": numbers["warnings"] if numbers else [],
        "error": outcome.error,
        "output": relative(job.target, folder) if numbers else None,
        "report": relative(job.report, folder) if numbers and job.report else None,
    }


def outliers(values: Sequence[object], how: Watched) -> set[int]:
    """The places of the numbers that lie far from the median of all.

    >>> outliers([0.1, 0.2, None, 0.15, 0.1, 0.9], Watched((1,), 0.05))
    {5}
    """
    numbers = {i: value for i, value in enumerate(values) if isinstance(value, int | float)}
    if len(numbers) < _FEWEST:
        return set()
    middle = statistics.median(numbers.values())
    spread = _MAD_TO_SD * statistics.median(abs(value - middle) for value in numbers.values())
    limit = _FAR * max(spread, how.least_spread)
    return {i for i, v in numbers.items() if any(side * (v - middle) > limit for side in how.sides)}


def write_table(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([list(rows[0]), *(map(_cell, row.values()) for row in rows)])
    write_text(path, text.getvalue())


def _cell(value: object) -> object:
    """Text that a spreadsheet would take for a formula, a number or a date gets an apostrophe."""
    if isinstance(value, int | float):
        return value
    if value is None:
        return "n/a"
    text = printable("; ".join(value) if isinstance(value, list) else str(value))
    return f"'{text}" if _NUMBER_OR_DATE.fullmatch(text) else as_text(text)
