"""A text file or a sheet as rows of cells: encoding, separator, decimal mark and orientation."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.tables.numbers import decimal_mark, is_number
from jaxeeg.io.formats.tables.workbook import Sheet, is_workbook, read_sheet
from jaxeeg.io.text import encoding_of, is_wide
from jaxeeg.signals.limits import MAX_CHANNELS

SAMPLE_ROWS = 300
_LEAST_SAMPLES = 20  # in a row that is a channel
_SEPARATORS = ("\t", ";", "|", ",", " ")
_ADDRESS = re.compile(r"\s*[\w-]*(/\w+)+/?\s*")  # of a message, as in /muse/acc


@dataclass(frozen=True)
class Grid:
    """Rows come one per sample, whichever way the file lies, and are read anew on each call."""

    path: Path
    encoding: str
    newline: str = "\n"
    separator: str = ","
    decimal: str = "."
    channel_rows: int = 0  # if channels are rows, the number of cells in each
    message_column: int | None = None  # if each row is a message, where its address stands
    sheet: Sheet | None = None

    def lines(self) -> Iterator[str]:
        if self.sheet:
            yield from self.sheet.lines
            return
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            yield from (line.rstrip("\n\x1a").replace("\0", "") for line in file)

    def file_rows(self) -> Iterator[list[str]]:
        return (split(line, self.separator) for line in self.lines())

    def _is_channel(self, row: list[str]) -> bool:
        filled = sum(bool(cell.strip()) for cell in row)
        full = 2 * filled > self.channel_rows or (filled > 1 and row[-1].strip() != "")
        return full and len(row) >= _LEAST_SAMPLES

    def titles(self) -> list[list[str]]:
        """With channels in rows, the file's other rows."""
        rows = self.file_rows() if self.channel_rows else ()
        return [row for row in rows if not self._is_channel(row)]

    def rows(self) -> Iterator[list[str]]:
        if not self.channel_rows:
            return self.file_rows()
        channels = [row for row in self.file_rows() if self._is_channel(row)]
        if len({len(row) for row in channels}) > 1:
            raise JaxeegError("Its rows differ in length: the file is truncated. Export it again.")
        return map(list, zip(*channels, strict=True))

    def eeg_rows(self) -> Iterator[list[str]]:
        """`rows`, in which the messages of other sensors are blank."""
        if (column := self.message_column) is None:
            return self.rows()
        cells = ((row, "".join(row[column : column + 1])) for row in self.rows())
        return ([] if _ADDRESS.fullmatch(c) and not _is_eeg_address(c) else row for row, c in cells)

    def as_in_file(self, rows: Iterator[list[str]]) -> Iterator[list[str]]:
        """`rows` the way this file lies, one for each of its lines."""
        if not self.channel_rows:
            return rows
        channels = map(list, zip(*rows, strict=True))
        return (next(channels) if self._is_channel(row) else row for row in self.file_rows())


def _is_eeg_address(cell: str) -> bool:
    return cell.strip().lower().endswith("/eeg") and bool(_ADDRESS.fullmatch(cell))


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        text = line.strip() if separator == " " else line
        try:
            return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # a stray quote; the cells are judged one by one later
            pass
    return line.split() if separator == " " else line.split(separator) if line else []


def sniff(path: Path) -> Grid:
    sheet = read_sheet(path) if is_workbook(path) else None
    grid = Grid(path, "utf-8" if sheet else _encoding(path), sheet=sheet)
    lines = list(itertools.islice((x for x in grid.lines() if x.strip()), SAMPLE_ROWS))
    # The later half is past any titles; of a very long line, its start will do.
    body = [x for x in lines if not x.lstrip().startswith(("#", "%"))]
    sample = [line[:3000] for line in body[len(body) // 2 :][:60]]
    separator = "\t" if sheet else _separator(sample, body)
    rows = [split(line, separator) for line in sample]
    if not any(is_number(cell) for row in rows for cell in row):
        raise JaxeegError("It holds no table of numbers. Export the EEG samples as CSV.")
    with path.open(encoding=grid.encoding, errors="replace", newline="") as file:
        newline = "\r\n" if not sheet and file.readline().endswith("\r\n") else "\n"
    decimal = decimal_mark(cell for row in rows for cell in row)
    grid = replace(grid, newline=newline, separator=separator, decimal=decimal)
    addressed = [i for row in rows for i, cell in enumerate(row) if _is_eeg_address(cell)]
    if len(addressed) > 1:
        return replace(grid, message_column=addressed[0])
    widest = max((split(line, separator) for line in body[-5:]), key=len)
    height = sum(1 for _ in itertools.islice(grid.lines(), len(widest)))
    # A short table of many columns is wide too, but its names stand in a row.
    first = split(
        next(line for line in body if line.count(separator) * 2 >= len(widest) - 1), separator
    )
    named_across = all(re.search("[a-zA-Z]{2}", cell) and not is_number(cell) for cell in first[:3])
    wide = len(widest) > max(height, _LEAST_SAMPLES, MAX_CHANNELS * named_across)
    return replace(grid, channel_rows=len(widest)) if wide else grid


def _separator(sample: list[str], body: list[str]) -> str:
    """The one under which most of `sample`, some lines of `body`, is numbers."""

    def numbers(separator: str) -> float:
        rows = [split(line, separator) for line in sample]
        if 2 * sum(len(row) > 1 for row in rows) < len(rows):
            return 0
        return sum(len(cell) + 1 for row in rows for cell in row if is_number(cell))

    separator = max(_SEPARATORS, key=numbers)
    one_column = not numbers(separator) or (separator == "," and _one_comma_column(body))
    return ";" if one_column else separator


def _one_comma_column(lines: list[str]) -> bool:
    """Whether lines such as 12,5 are one channel with a decimal comma, and not two columns."""
    values = [line for line in lines if re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line)]
    if len(values) < 0.8 * len(lines):
        return False
    if (first := lines.index(values[0])) > 0:
        return "," not in lines[first - 1]
    whole = [int(line.split(",")[0]) for line in values]
    if all("," in line for line in values) and whole == sorted(set(whole)):
        return False
    raise JaxeegError(
        f"{values[0].strip()!r} could be one number or two. Add a row of channel names."
    )


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1 << 18)
    encoding = encoding_of(start)
    # A program that was cut off may leave zeros in a text.
    has_controls = b"\0" in start and re.search(rb"[\x01-\x08]", start)
    if not start.strip(b"\0") or (has_controls and not is_wide(encoding)):
        raise JaxeegError("It is a binary file, not a text table. Check its extension.")
    return encoding
