"""A copy of a table in which only the cleaned cells differ."""

import csv
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jaxeeg.io.formats.tables import workbook
from jaxeeg.io.formats.tables.devices import EASY_FILE, EASY_INFO_FILE, info_file
from jaxeeg.io.formats.tables.grid import Grid, split
from jaxeeg.io.formats.tables.layout import Layout
from jaxeeg.io.formats.tables.numbers import is_number, parse
from jaxeeg.io.recording import as_text

SEPARATOR_OF = {".csv": ",", ".tsv": "\t"}


def write_copy(
    layout: Layout, rows: np.ndarray, columns: dict[int, np.ndarray], target: Path
) -> list[str]:
    """`columns` hold the cleaned samples in the file's unit, and `rows` says where each lies."""
    grid, suffix = layout.grid, target.suffix.lower()
    cleaned = grid.as_in_file(_cleaned_rows(layout, rows, columns, whole=suffix == EASY_FILE))
    if grid.sheet and suffix not in (*SEPARATOR_OF, ".txt"):
        workbook.write_copy(grid.sheet, target, _changes(grid, cleaned))
        return []
    converted = grid.sheet or suffix != grid.path.suffix.lower()
    separator = SEPARATOR_OF.get(suffix, grid.separator) if converted else grid.separator
    with target.open("w", encoding=grid.encoding, errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter=separator, lineterminator=grid.newline)
        for line, row in zip(grid.lines(), cleaned, strict=True):
            row = list(map(_safe, row))
            if separator == grid.separator and row == split(line, separator):
                file.write(line + grid.newline)
            else:
                writer.writerow(row)
    if (info := info_file(grid.path)) and suffix == EASY_FILE:
        shutil.copyfile(info, target.with_suffix(EASY_INFO_FILE))
    if grid.sheet and grid.sheet.others:
        return [f"{suffix} has no place for the other sheets; .xlsx has."]
    return []


def _changes(grid: Grid, cleaned: Iterator[list[str]]) -> Iterator[dict[int, float]]:
    for old, new in zip(grid.file_rows(), cleaned, strict=True):
        yield {i: float(cell.replace(",", ".")) for i, cell in enumerate(new) if cell != old[i]}


def _safe(cell: str) -> str:
    text = as_text(cell)
    return cell if text is cell or cell.strip() == "-" or is_number(cell) else text


def _cleaned_rows(
    layout: Layout, rows: np.ndarray, columns: dict[int, np.ndarray], whole: bool
) -> Iterator[list[str]]:
    """The table's rows, with new values in the cells that changed."""
    decimal, sample, form = layout.grid.decimal, 0, ".0f" if whole else ".9g"
    values = np.array(list(columns.values())).reshape(len(columns), len(rows))
    for number, row in enumerate(layout.grid.rows()):
        if sample < len(rows) and number == rows[sample]:
            for column, value in zip(columns, values[:, sample].tolist(), strict=True):
                old = parse(row[column], decimal) if column < len(row) else None
                if old is not None and abs(value - old) > 1e-12 * abs(old):
                    row[column] = format(value, form).replace(".", decimal)
            sample += 1
        yield row
