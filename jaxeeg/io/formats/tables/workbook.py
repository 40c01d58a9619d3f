"""An Excel sheet as lines of text, and a copy of its workbook with some new numbers."""

import itertools
import re
import shutil
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.tables.numbers import is_number
from jaxeeg.io.unpacking import check_unpacked

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_MAX_ROWS = 1 << 20  # Excel's own limit
_PROBED_ROWS = 300
_ROW = re.compile(rb"<((?:\w+:)?)row\b([^>]*?)(?:/>|>.*?</\1row>)", re.DOTALL)
_CELL = re.compile(rb"<((?:\w+:)?)c\b([^>]*?)(?:/>|>(.*?)</\1c>)", re.DOTALL)
_PLACE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_TYPE = re.compile(rb"""\st=["']\w+["']""")


@dataclass(frozen=True)
class Sheet:
    path: Path
    title: str
    part: str  # its file in the archive
    lines: list[str]  # one for each row, with tabs between the cells
    others: list[str]  # the titles of the other sheets


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def read_sheet(path: Path) -> Sheet:
    """The sheet with the most numbers in its first rows."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked(sum(part.file_size for part in archive.infolist()), path.stat().st_size)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = max(book.worksheets, key=_count_numbers)
            lines, size, packed = [], 0, path.stat().st_size
            for row in _rows(sheet, _MAX_ROWS):
                lines.append("\t".join(row))
                size += len(lines[-1])  # empty cells take no room in the archive
                check_unpacked(size, packed)
    except (JaxeegError, MemoryError, PermissionError):
        raise
    except Exception as error:  # the archive, the XML and openpyxl each fail in their own way
        raise JaxeegError(
            f"It is not an Excel workbook, or a damaged one ({str(error)[:100]}). "
            "Save it again as .xlsx or CSV."
        ) from error
    others = [title for title in book.sheetnames if title != sheet.title]
    # A row ends with its last value, where a table's row would go on with empty cells.
    width = max((line.count("\t") for line in lines), default=0)
    check_unpacked(width * len(lines), packed)
    lines = [line + "\t" * (width - line.count("\t")) for line in lines]
    return Sheet(path, sheet.title, sheet._worksheet_path, lines, others)


def _rows(sheet: "ReadOnlyWorksheet", most: int) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for row in itertools.islice(sheet.iter_rows(values_only=True), most):
        yield ["" if cell is None else re.sub(r'[\t\r\n"]', " ", str(cell)) for cell in row]


def _count_numbers(sheet: "ReadOnlyWorksheet") -> int:
    return sum(is_number(cell) for row in _rows(sheet, _PROBED_ROWS) for cell in row if cell)


def write_copy(sheet: Sheet, target: Path, changes: Iterable[dict[int, float]]) -> None:
    """`changes` holds, for each row in turn, the new numbers by column.

    The sheet's XML is edited, since saving with openpyxl would drop the results of formulas, and
    whatever else it does not know.
    """
    with (
        zipfile.ZipFile(sheet.path) as old,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            if name == sheet.part:
                new.writestr(name, _edit_rows(old.read(name), iter(changes)))
            else:
                with old.open(name) as source, new.open(name, "w") as copy:
                    shutil.copyfileobj(source, copy)


def _edit_rows(xml: bytes, changes: Iterator[dict[int, float]]) -> bytes:
    number = 0

    def edit(row: re.Match[bytes]) -> bytes:
        nonlocal number
        skipped = int(place[2]) - number - 1 if (place := _PLACE.search(row[2])) else 0
        number += skipped + 1
        values = next(itertools.islice(changes, skipped, None), None)
        return _edit_cells(row[0], number, values) if values else row[0]

    return _ROW.sub(edit, xml)


def _edit_cells(xml: bytes, row: int, values: dict[int, float]) -> bytes:
    from openpyxl.utils import column_index_from_string

    column = -1

    def edit(cell: re.Match[bytes]) -> bytes:
        nonlocal column
        prefix, attributes, content = cell.groups(b"")
        place = _PLACE.search(attributes)
        column = column_index_from_string(place[1].decode()) - 1 if place else column + 1
        if column not in values:
            return cell[0]
        if re.search(rb"<%bf\b" % prefix, content):
            raise JaxeegError(
                f"The EEG in row {row} is a formula, which cleaning would overwrite. "
                "Paste the EEG as values, or write a .csv with -o."
            )
        value = b"<%bv>%r</%bv>" % (prefix, values[column], prefix)
        return b"<%bc%b>%b</%bc>" % (prefix, _TYPE.sub(b"", attributes), value, prefix)

    return _CELL.sub(edit, xml)
