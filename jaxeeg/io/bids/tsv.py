"""Tables as BIDS keeps them. Cells stay as they are written, since a quotation mark is text."""

import math
import re
from pathlib import Path

from jaxeeg.io.text import decode
from jaxeeg.system.files import check_fetched

MISSING = "n/a"
Row = dict[str, str]
Rows = list[Row]

_CELL = re.compile(r'(?:^|\t)("[^"]*"(?=\t|$)|[^\t]*)')  # quotation marks protect a tab
_BREAKS = re.compile(r"[\t\r\n]")


def read_rows(path: Path | None) -> Rows:
    return read_table(path)[1] if path else []


def read_table(path: Path) -> tuple[list[str], Rows]:
    """The names of its columns, and its rows."""
    check_fetched(path)
    lines = [line for line in re.split(r"\r\n?|\n", decode(path.read_bytes())) if line.strip()]
    header = [name.strip().strip('"') for name in lines[0].split("\t")] if lines else []

    def cells(line: str) -> list[str]:
        plain = line.split("\t")
        return _CELL.findall(line) if len(plain) > len(header) else plain

    return header, [dict(zip(header, cells(line), strict=False)) for line in lines[1:]]


def as_bytes(rows: Rows) -> bytes:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, *([row.get(column) or MISSING for column in columns] for row in rows)]
    return "".join("\t".join(line) + "\n" for line in lines).encode()


def as_cell(text: str) -> str:
    return _BREAKS.sub(" ", text)


def text_in(row: Row, column: str) -> str:
    """The cell without the quotation marks that some programs put around all, or "" if missing."""
    cell = row.get(column, "").strip().strip('"')
    return "" if cell == MISSING else cell


def number_in(row: Row, column: str) -> float:
    """NaN if there is none."""
    try:
        return float(text_in(row, column).replace(",", "."))
    except ValueError:
        return math.nan
