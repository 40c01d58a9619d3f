"""The page that shows a whole study: a table that sorts, worst first, and links to each report."""

import os
import statistics
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from jaxeeg.artifacts.kinds import KINDS
from jaxeeg.reports import figures, html

Row = Mapping[str, str | float | list[str] | None]

# Each column's heading, and the format of its numbers, if it holds numbers. One that is empty or
# zero in every row is left out.
_COLUMNS: dict[str, tuple[str, str]] = {
    "usable_seconds": ("usable seconds", ".0f"),
    "amplitude": ("amplitude", ".1f"),
    "bad_channels": ("bad channels", ""),
    "repaired_channels": ("interpolated channels", ""),
    "alpha_kept": ("alpha kept", ".0%"),
    "alpha_lost_to": ("alpha lost to", ""),
    "corrections": ("corrections", ".0f"),
    "blinks_per_minute": ("blinks a minute", ".1f"),
    "removed": ("removed", ".0%"),
    **{kind: (kind, ".0%") for kind in KINDS},
    "mains": ("line noise", ".0%"),
    "time_affected": ("time changed", ".0%"),
    "channels": ("channels", ".0f"),
}
_WORST_FIRST = ("failed", "poor", "check", "not judged", "good")
_HOW_TO_READ = (
    "The worst come first. A timeline runs from a recording's start to its end, and is red where "
    "it is still bad. Amplitude is that of the cleaned EEG, in µV if the unit is known. Alpha kept "
    "is the percentage of the power at 8 to 13 Hz that remains. Removed and the kinds are "
    "percentages of the power too. "
    "A value with ▲ lies far from the study's median. Click a heading to sort."
)


def write_study_page(
    path: Path, title: str, rows: Sequence[Row], made_by: Sequence[str], methods: Sequence[str] = ()
) -> None:
    """A row's report is a path from the page's folder. `made_by` has each line of settings."""
    grades = [_grade(row) for row in rows]
    counts = ", ".join(f"{grades.count(g)} {g}" for g in reversed(_WORST_FIRST) if g in grades)
    flagged = sum(bool(row["flags"] or row["error"]) for row in rows)
    columns = [key for key in _COLUMNS if any(row[key] for row in rows)]
    headings = [_heading("recording"), _heading("quality"), _heading("usable", "number")]
    headings += [_heading("timeline"), _heading("why to look at it")]
    headings += [_heading(_COLUMNS[key][0], "number" * bool(_COLUMNS[key][1])) for key in columns]
    lines = (_line(row, columns) for row in sorted(rows, key=_badness, reverse=True))
    parts = [
        html.style("study.css"),
        html.paragraph(
            f"{len(rows) - grades.count('failed')} of {len(rows)} recordings cleaned: {counts}. "
            f"To look at: {flagged}."
        ),
        html.warning("These were not all cleaned alike: see the settings.") * (len(made_by) > 1),
        html.paragraph(_HOW_TO_READ),
        '<input type="checkbox" id="only"> <label for="only">Only those to look at</label>',
        f"<table><thead><tr>{''.join(headings)}</tr></thead><tbody>{''.join(lines)}</tbody>",
        f"<tfoot>{_medians(rows, columns)}</tfoot></table>",
        *(html.paragraph(f"Settings: {line}") for line in made_by),
        *((html.heading("Methods"), html.quotation(methods)) if methods else ()),
        html.script("study.js"),
    ]
    html.write_page(path, title, parts)


def _grade(row: Row) -> str:
    return "failed" if row["error"] else str(row["grade"] or "not judged")


def _badness(row: Row) -> float:
    """By grade, then by whether it has a flag, then by the time that is lost."""
    usable = share if isinstance(share := row["usable_share"], int | float) else 0
    return 4 * _WORST_FIRST[::-1].index(_grade(row)) + 2 * bool(row["flags"]) + 1 - usable


def _heading(text: str, style: str = "") -> str:
    return f'<th scope="col" class="{style}"><button>{escape(text)}</button></th>'


def _cell(markup: str, key: object, style: str = "") -> str:
    return f'<td class="{style}" data-key="{escape(str(key))}">{markup}</td>'


def _number(value: object, form: str, is_outlier: bool = False) -> str:
    if value is None:
        return _cell("–", "", "number")
    return _cell(f"{'▲ ' * is_outlier}{value:{form}}", value, "number" + " outlier" * is_outlier)


def as_list(value: object) -> list[str]:
    return value if isinstance(value, list) else [str(value)] if value else []


def _value(row: Row, key: str) -> str:
    if form := _COLUMNS[key][1]:
        return _number(row[key], form, key in as_list(row["outliers"]))
    return _cell(escape(", ".join(as_list(row[key]))), len(as_list(row[key])))


def _line(row: Row, columns: Sequence[str]) -> str:
    name, grade, badness = escape(str(row["recording"])), _grade(row), _badness(row)
    if isinstance(report := row["report"], str):
        name = f'<a href="{quote(os.fsencode(report))}">{name}</a>'
    flags = as_list(row["error"] or row["flags"])
    cells = [
        _cell(name, row["recording"]),
        _cell(grade, badness, grade),
        _number(row["usable_share"], ".0%"),
        _cell(figures.timeline(str(row["timeline"])) if row["timeline"] else "", badness),
        _cell("<br>".join(map(escape, flags)), badness, "flags"),
        *(_value(row, key) for key in columns),
    ]
    style = "failed" if row["error"] else "" if flags else "fine"
    return f'<tr class="{style}">{"".join(cells)}</tr>'


def _medians(rows: Sequence[Row], columns: Sequence[str]) -> str:
    def median(key: str, form: str) -> str:
        values = [value for row in rows if isinstance(value := row[key], int | float)]
        return _number(statistics.median(values) if values else None, form)

    numbers = "".join(median(key, _COLUMNS[key][1]) for key in columns)
    usable = median("usable_share", ".0%")
    return f"<tr><td>median</td><td></td>{usable}<td></td><td></td>{numbers}</tr>"
