"""One row for each recording of a study, with its quality and why to look at it."""

import csv
import io
import math
import re
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jaxeeg.artifacts.kinds import KINDS
from jaxeeg.batch.jobs import Job, Outcome, printable
from jaxeeg.batch.records import relative
from jaxeeg.cleaning.grading import MUCH_IS_LEFT, POOR
from jaxeeg.cleaning.powers import OWN_ALPHA
from jaxeeg.io.recording import as_text
from jaxeeg.reports.study import Row, as_list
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


# How much was removed is not watched: a recording whose many blinks went well is a good one.
_ALPHA, _LOG_AMPLITUDE = Watched((-1,), 0.03), Watched((-1, 1), 0.2)
_LITTLE_ALPHA = 0.6
_QUALITY = (
    "grade",
    "usable_share",
    "usable_seconds",
    "bad_channels",
    "amplitude",
    "amplitude_unit",
)
_MEASURES = ("seconds", "channels", "removed", *KINDS)
_MEASURES += ("blinks_per_minute", "time_affected", "alpha_kept", "alpha_lost_to")
_ONLY_ON_THE_PAGE = "timeline"


def make_rows(results: Sequence[tuple[Job, Outcome]], folder: Path) -> list[Row]:
    """Paths are given as seen from `folder`."""
    rows = [_row(job, outcome, folder) for job, outcome in results]
    amplitudes = [a if isinstance(a := row["amplitude"], float) else 0 for row in rows]
    odd = {"alpha_kept": outliers([row["alpha_kept"] for row in rows], _ALPHA), "amplitude": set()}
    for unit in {str(row["amplitude_unit"]) for row in rows}:
        alike = [
            a * (row["amplitude_unit"] == unit) for a, row in zip(amplitudes, rows, strict=True)
        ]
        odd["amplitude"] |= outliers([math.log(a) if a else None for a in alike], _LOG_AMPLITUDE)
    rows = [{**row, "outliers": [k for k in odd if i in odd[k]]} for i, row in enumerate(rows)]
    return [{**row, "flags": _flags(row)} for row in rows]


def _row(job: Job, outcome: Outcome, folder: Path) -> Row:
    """What a record of an earlier version lacks is None."""
    numbers = outcome.numbers
    known: dict[str, Any] = {**numbers, **numbers["by_kind"]} if numbers else {}
    known |= known.get("quality", {})
    values = {key: known.get(key) for key in (*_QUALITY, *_MEASURES)}
    return {
        "recording": job.name,
        "status": "cleaned" if numbers else "failed",
        **{k: round(v, _DIGITS) if isinstance(v, float) else v for k, v in values.items()},
        "repaired_channels": known.get("repaired_channels", []),
        "corrections": known.get("corrections", {}).get("rows"),
        "outliers": [],
        "reason": known.get("reason"),
        "flags": [],
        "warnings": known.get("warnings", []),
        "error": outcome.error,
        "output": relative(job.target, folder) if numbers else None,
        "report": relative(job.report, folder) if numbers and job.report else None,
        _ONLY_ON_THE_PAGE: known.get("timeline"),
    }


def _flags(row: Row) -> list[str]:
    """Why someone should open this recording's report."""
    odd, warnings = as_list(row["outliers"]), as_list(row["warnings"])
    flags = [str(row["reason"])] if row["grade"] in ("poor", "check") else []
    flags += [text for text in warnings if not text.startswith((POOR, MUCH_IS_LEFT))]
    if "amplitude" in odd:
        flags.append("Its amplitude is far from that of the other recordings.")
    kept, kind = row["alpha_kept"], row["alpha_lost_to"]
    # Many blinks take alpha of their own along, so standing out for that is no fault.
    stands_out = "alpha_kept" in odd and kind not in OWN_ALPHA
    if stands_out or (isinstance(kept, float) and kept < _LITTLE_ALPHA):
        taken = f"; {kind} took most of the rest" if kind else ""
        flags.append(f"The median channel kept {kept:.0%} of its alpha{taken}.")
    return flags


def outliers(values: Sequence[object], how: Watched) -> set[int]:
    """The indices of the numbers that lie far from the median of all.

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
    columns = [key for key in rows[0] if key != _ONLY_ON_THE_PAGE]
    writer.writerows([columns, *([_cell(row[key]) for key in columns] for row in rows)])
    write_text(path, text.getvalue())


def _cell(value: object) -> object:
    """Text that a spreadsheet would take for a formula, a number or a date gets an apostrophe."""
    if isinstance(value, int | float):
        return value
    if value is None:
        return "n/a"
    text = printable("; ".join(value) if isinstance(value, list) else str(value))
    return f"'{text}" if _NUMBER_OR_DATE.fullmatch(text) else as_text(text)
