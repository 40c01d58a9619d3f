"""A derivative's `events.tsv`: the source's events, as its readers saw them, and our marks."""

import math
from collections.abc import Mapping, Sequence

from jaxeeg.io.bids import tsv
from jaxeeg.io.recording import Mark

_NAME = "trial_type"
_PADDING = "BAD_ACQ_SKIP"  # the one annotation that MNE-BIDS takes from the file in any case


def as_rows(marks: Sequence[Mark]) -> tsv.Rows:
    return [
        {"onset": f"{onset:.6f}", "duration": f"{duration:.6f}", _NAME: tsv.as_cell(text)}
        for onset, duration, text, _ in marks
        if text != _PADDING
    ]


def with_marks(rows: tsv.Rows, marks: Sequence[Mark], sfreq: float) -> tsv.Rows:
    """Readers name all events by one column, and drop those that have no name in it."""
    if not marks:
        return rows
    column = name_column(rows)
    if not any(tsv.text_in(row, column) for row in rows):
        # The names that readers fell back on must now stand in that column.
        other = next((c for c in ("value", "event_type") if _is_filled(rows, c)), None)
        rows = [{**row, column: row.get(other, "") if other else "event"} for row in rows]
    # MNE-BIDS renames events whose name has more than one value.
    values = {row.get(column): row["value"] for row in rows if "value" in row}
    added = as_rows(marks)
    for row in added:
        row[column] = row.pop(_NAME)
        if row[column] in values:
            row["value"] = values[row[column]]
        if _is_filled(rows, "sample"):
            row["sample"] = str(round(float(row["onset"]) * sfreq))
    columns = dict.fromkeys(rows[0], "") if rows else {}  # the first row gives their order
    return sorted(({**columns, **row} for row in rows + added), key=_onset)


def resampled(rows: tsv.Rows, ratio: float) -> tsv.Rows:
    """`ratio` is the new sampling rate over the old one."""
    samples = [tsv.number_in(row, "sample") for row in rows]
    return [
        {**row, "sample": str(round(sample * ratio))} if math.isfinite(sample) else row
        for row, sample in zip(rows, samples, strict=True)
    ]


def name_column(rows: tsv.Rows) -> str:
    """`stim_type` is an older word for it."""
    return "stim_type" if rows and "stim_type" in rows[0] and _NAME not in rows[0] else _NAME


def with_levels(
    sidecar: Mapping[str, object], rows: tsv.Rows, marks: Sequence[Mark]
) -> dict[str, object]:
    """`events.json`, in which a list of the valid names must also have those that were added."""
    column = name_column(rows)
    about = sidecar.get(column)
    if not (marks and isinstance(about, dict) and isinstance(about.get("Levels"), dict)):
        return dict(sidecar)
    ours = {tsv.as_cell(mark.text) for mark in marks}
    names = sorted({row[column] for row in rows if tsv.text_in(row, column)} - set(about["Levels"]))
    added = {n: "Marked by jaxeeg." if n in ours else "An event of the source." for n in names}
    return {**sidecar, column: {**about, "Levels": about["Levels"] | added}}


def _is_filled(rows: tsv.Rows, column: str) -> bool:
    return any(tsv.text_in(row, column) for row in rows)


def _onset(row: tsv.Row) -> float:
    return math.inf if math.isnan(onset := tsv.number_in(row, "onset")) else onset
