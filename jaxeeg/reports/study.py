"""The page that shows a whole study: a table that sorts, and links to each report."""

import os
import statistics
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from jaxeeg.artifacts.kinds import KINDS
from jaxeeg.reports import html

Row = Mapping[str, str | float | list[str] | None]

# Each column's heading, and the format of its numbers.
_NUMBERS: dict[str, tuple[str, str]] = {
    "seconds": ("seconds", ".0f"),
    "channels": ("channels", ".0f"),
    "removed": ("removed", ".0%"),
    **{kind: (kind, ".0%") for kind in KINDS},
    "blinks_per_minute": ("blinks a minute", ".1f"),
    "time_affected": ("time affected", ".0%"),
    "alpha_kept": ("alpha kept", ".0%"),
}
_HOW_TO_READ = (
    "Removed (hum aside) and the kinds are shares of power. Alpha kept is the power at 8 to 13 "
    "Hz after over before. A value with ▲ lies far from the study's median: open that recording's "
    "report before you rely on it. Click a heading to sort."
)
_STYLE = """<style>
body { max-width: 1400px } table { display: table; width: 100% }
thead th { position: sticky; top: 0; background: #fff; vertical-align: bottom }
th button { all: unset; cursor: pointer } th button:focus-visible { outline: 2px solid #2b6cb0 }
[aria-sort=ascending] button::after { content: " ↑" }
[aria-sort=descending] button::after { content: " ↓" }
td { vertical-align: top } td.number { white-space: nowrap } .number { text-align: right }
td:first-child { overflow-wrap: anywhere; min-width: 12em }
.outlier { background: #ffe0b2; font-weight: 600 } .failed { background: #fde4e4 }
tfoot { font-weight: 600 } #only:checked ~ table .fine { display: none }
</style>"""
_SCRIPT = """<script>
const headings = [...document.querySelectorAll("thead th")];
const body = document.querySelector("tbody");
headings.forEach((heading, column) => heading.addEventListener("click", () => {
  const isName = column === 0, now = heading.getAttribute("aria-sort");
  const rising = now ? now === "descending" : isName;
  headings.forEach(other => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const key = row => row.cells[column].dataset.key;
  const order = (a, b) => isName ? a.localeCompare(b, undefined, {numeric: true}) : a - b;
  // What is not known goes last, in either direction.
  body.append(...[...body.rows].sort((a, b) =>
    !key(a) - !key(b) || order(key(a), key(b)) * (rising ? 1 : -1)));
}));
</script>"""


def write_study_page(path: Path, title: str, rows: Sequence[Row], made_by: Sequence[str]) -> None:
    """A row's report is a path from the page's folder. `made_by` has each line of settings."""
    failed = sum(bool(row["error"]) for row in rows)
    counts = (
        f"{len(rows) - failed} of {len(rows)} recordings cleaned. Failed: {failed}. "
        f"With warnings: {sum(bool(row['warnings']) for row in rows)}. "
        f"Outliers: {sum(bool(row['outliers']) for row in rows)}."
    )
    headings = [_heading("recording"), *(_heading(t, "number") for t, _ in _NUMBERS.values())]
    headings += [_heading("repaired channels"), _heading("warnings and failures")]
    parts = [
        _STYLE,
        html.paragraph(counts),
        html.warning("These were not all cleaned alike: see the settings.") * (len(made_by) > 1),
        html.paragraph(_HOW_TO_READ),
        '<input type="checkbox" id="only"> '
        '<label for="only">Only failures, warnings and outliers</label>',
        f"<table><thead><tr>{''.join(headings)}</tr></thead>",
        f"<tbody>{''.join(map(_line, rows))}</tbody><tfoot>{_medians(rows)}</tfoot></table>",
        *(html.paragraph(f"Settings: {line}") for line in made_by),
        _SCRIPT,
    ]
    # A file's name need not be valid text.
    html.write_page(path, title, (part.encode(errors="replace").decode() for part in parts))


def _heading(text: str, style: str = "") -> str:
    return f'<th scope="col" class="{style}"><button>{escape(text)}</button></th>'


def _cell(markup: str, key: object, style: str = "") -> str:
    return f'<td class="{style}" data-key="{escape(str(key))}">{markup}</td>'


def _texts(value: object) -> list[str]:
    return value if isinstance(value, list) else [str(value)] if value else []


def _line(row: Row) -> str:
    name, outliers = escape(str(row["recording"])), _texts(row["outliers"])
    if isinstance(report := row["report"], str):
        name = f'<a href="{quote(os.fsencode(report))}">{name}</a>'
    cells = [_cell(name, row["recording"])]
    for key, (_, form) in _NUMBERS.items():
        if (value := row[key]) is None:
            cells.append(_cell("–", "", "number"))
        elif key in outliers:
            cells.append(_cell(f"▲ {value:{form}}", value, "number outlier"))
        else:
            cells.append(_cell(f"{value:{form}}", value, "number"))
    repaired, problems = _texts(row["repaired_channels"]), _texts(row["error"] or row["warnings"])
    cells.append(_cell(escape(", ".join(repaired)), len(repaired)))
    weight = 1000 if row["error"] else len(problems)  # failures sort first
    cells.append(_cell("<br>".join(map(escape, problems)), weight))
    style = "failed" if row["error"] else "" if problems or outliers else "fine"
    return f'<tr class="{style}">{"".join(cells)}</tr>'


def _medians(rows: Sequence[Row]) -> str:
    cells = []
    for key, (_, form) in _NUMBERS.items():
        values = [value for row in rows if isinstance(value := row[key], int | float)]
        cells.append(_cell(f"{statistics.median(values):{form}}" if values else "–", "", "number"))
    return f"<tr><td>median</td>{''.join(cells)}<td></td><td></td></tr>"
