"""The table of a user's corrections: how it is named, found and read."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple, get_args

from jaxeeg.errors import JaxeegError
from jaxeeg.io.text import decode

Action = Literal["keep", "bad"]
COLUMNS = ("onset", "duration", "channel", "action")

_ENDING = "_corrections"
_SUFFIXES = (".tsv", ".csv", ".txt")  # a spreadsheet may save it as any of these
_DELIMITERS = "\t;,"
_NOT_GIVEN = ("", "n/a")


class Correction(NamedTuple):
    """One row. Times are in seconds from the first sample, and a `channel` of None means all."""

    start: float
    stop: float  # infinite for "to the end"
    channel: str | None
    action: Action
    line: int


def table_name(recording: str) -> str:
    """The name under which a report saves the table of a recording, given as a relative path.

    >>> table_name("day2/anna_raw.fif.gz")
    'day2_anna_raw_corrections.tsv'
    """
    path = PurePosixPath(recording.removesuffix(".gz"))
    folders = [part for part in path.parent.parts if part not in ("..", "/")]
    return "_".join([*folders, path.stem]) + _ENDING + _SUFFIXES[0]


def find_table(folder: Path, recording: str) -> Path | None:
    """The table in `folder` that has this recording's name."""
    found = [path for path in _candidates(folder, recording) if path.is_file()]
    if len(found) > 1:
        raise JaxeegError(f"{found[0]} and {found[1].name} are both for {recording}. Delete one.")
    return found[0] if found else None


def unmatched_tables(folder: Path, recordings: Iterable[str]) -> list[Path]:
    """What looks like a table of corrections in `folder`, but has no recording's name."""
    sought = {path for recording in recordings for path in _candidates(folder, recording)}
    return sorted(set(folder.glob(f"[!.]*{_ENDING}*")) - sought)


def _candidates(folder: Path, recording: str) -> list[Path]:
    return [(folder / table_name(recording)).with_suffix(suffix) for suffix in _SUFFIXES]


def read_table(path: str | os.PathLike[str]) -> list[Correction]:
    """Read it in any encoding, delimiter and decimal mark that a spreadsheet may have chosen."""
    path = Path(path).expanduser()
    try:
        content = path.read_bytes()
    except OSError as error:
        raise JaxeegError(f"Cannot read the corrections in {path}: {error.strerror}.") from error
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise JaxeegError(f"{path} is a workbook. Save it as CSV or as tab-separated text.")
    # Excel may name the delimiter in a line of its own, which must still count as a line.
    text = re.sub(r'\A"?sep=."?', "", decode(content))
    delimiter = max(_DELIMITERS, key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
    header: list[str] = []
    corrections = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and header:
                corrections.append(_correction(header, cells, reader.line_num))
            elif any(cells):
                header = _header(cells)
    except (ValueError, csv.Error) as error:
        raise wrong_row(path, reader.line_num, str(error)) from error
    if not header:
        raise JaxeegError(f"{path} is empty. It needs the columns {', '.join(COLUMNS)}.")
    return corrections


def wrong_row(path: str | os.PathLike[str], line: int, problem: str) -> JaxeegError:
    return JaxeegError(f"{path}, line {line}: {problem}")


def _header(cells: list[str]) -> list[str]:
    header = [cell.lower() for cell in cells]
    if any(header.count(column) != 1 for column in COLUMNS):
        raise ValueError(f"the first row must name the columns {', '.join(COLUMNS)}, each once.")
    return header


def _correction(header: list[str], cells: list[str], line: int) -> Correction:
    if any(cells[len(header) :]):
        raise ValueError("it has more cells than there are columns. Write 1.5, not 1,5.")
    row = dict(zip(header, cells, strict=False))
    onset, duration, channel, action = (row.get(column, "") for column in COLUMNS)
    known = [choice for choice in get_args(Action) if choice == action.lower()]
    if not known:
        raise ValueError(f'the action must be "keep" or "bad", not {action!r}.')
    start, length = _seconds(onset, "onset"), _seconds(duration, "duration")
    whole = start is None and length is None
    if not whole and (start is None or length is None):
        raise ValueError("give both the onset and the duration, or n/a for both to mean always.")
    name = None if channel.lower() in _NOT_GIVEN else channel
    if length == 0:
        raise ValueError("the duration must be more than 0, or n/a with the onset for always.")
    first = start or 0.0
    return Correction(first, first + (length or math.inf), name, known[0], line)


def _seconds(cell: str, column: str) -> float | None:
    if cell.lower() in _NOT_GIVEN:
        return None
    try:
        seconds = float(cell.replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise ValueError(f"the {column} must be a number of seconds from 0 up, not {cell!r}.")
    return seconds
