"""Where a table's titles, column names and samples are."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from jaxeeg.channels.names import is_other_signal
from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.tables.grid import SAMPLE_ROWS, Grid
from jaxeeg.io.formats.tables.numbers import MISSING, is_number, is_text, parse
from jaxeeg.signals.units import volts_in

_REMARKS = re.compile(r"note|comment|remark|description|message", re.IGNORECASE)
_GAP_ROWS = 3  # this many rows of empty cells are missing samples; fewer are blank lines
_RAGGED_ROWS = 3  # this many rows of another length are meant to be so; fewer are damaged


@dataclass(frozen=True)
class Layout:
    """`numeric` are the columns of numbers, and `start` is the first row of samples."""

    grid: Grid
    start: int
    names: list[str]  # empty text where the file has none
    numeric: list[int]
    filled: list[int]  # those of `numeric` that are not blank at first
    preamble: str
    lengths: Counter[int]  # how many rows have each number of cells
    unit: str = ""  # of the EEG, if the format fixes it

    @property
    def text(self) -> list[int]:
        others = {*self.numeric, self.grid.message_column}
        return [column for column in range(len(self.names)) if column not in others]


@dataclass(frozen=True)
class Body:
    values: np.ndarray  # (numeric columns, samples)
    texts: dict[int, list[str]]  # by column, one per sample
    rows: np.ndarray  # each sample's row in the grid
    events: list[tuple[int, str]]  # text on rows without a sample, by the next sample
    misfits: dict[int, str]  # by numeric column, its first cell that is no number


def find_layout(grid: Grid) -> Layout:
    rows = list(itertools.islice(grid.eeg_rows(), 2 * SAMPLE_ROWS))
    numbered = [row for row in rows if any(is_number(cell, grid.decimal) for cell in row)]
    body = numbered[len(numbered) // 2 :][:60]
    if not body:
        raise JaxeegError("It holds no table of numbers. Export the EEG samples as CSV.")
    width = Counter(map(len, body)).most_common(1)[0][0]
    body = [row for row in body if len(row) == width]
    columns = list(zip(*body, strict=True))
    numeric = [i for i, cells in enumerate(columns) if 2 * _texts(cells, grid) < len(cells)]
    filled = [i for i in numeric if any(is_number(cell, grid.decimal) for cell in columns[i])]
    start = _first_sample(grid, rows, width, filled)
    lengths = Counter(map(len, itertools.islice(grid.eeg_rows(), start, None)))
    widest = max([width, *(length for length, n in lengths.items() if n >= _RAGGED_ROWS)])
    # The names may lack the columns that the first samples lack.
    first = next(filter(None, map(len, rows[start:])), width)
    names = _names(rows[:start], width, widest, [i for i in filled if i < first] or filled)
    # A column that is blank so far may hold a remark later.
    remarks = {i for i in numeric if is_other_signal(names[i]) or _REMARKS.search(names[i])}
    numeric = [i for i in numeric if i in filled or i not in remarks]
    preamble = "\n".join(grid.separator.join(row) for row in (*grid.titles(), *rows[:start]))
    return Layout(grid, start, names, [*numeric, *range(width, widest)], filled, preamble, lengths)


def _texts(cells: Iterable[str], grid: Grid) -> int:
    return sum(is_text(cell, grid.decimal) for cell in cells)


def _first_sample(grid: Grid, rows: list[list[str]], width: int, used: list[int]) -> int:
    """Its place in `rows`, whose usual length is `width` and whose numbers are in `used`."""

    def is_sample(i: int, row: list[str]) -> bool:
        cells = [row[column] for column in used if column < len(row)]
        # Mostly numbers: a damaged first sample must not pass for the names.
        given = [cell for cell in cells if cell.strip().lower() not in MISSING - {"nan"}]
        texts = _texts(given, grid)
        gaps_only = given and not texts and len(row) == width and i > 0
        # A marker column may begin later; then the row before or after is as short.
        paired = sum(len(other) == len(row) for other in rows[max(i - 1, 0) : i + 2]) > 1
        complete = len(cells) == len(used) or (paired and not texts)
        return complete and (2 * (len(given) - texts) > len(used) or bool(gaps_only))

    start = next((i for i, row in enumerate(rows) if is_sample(i, row)), None)
    if start is None or not used:
        raise JaxeegError("It holds no table of numbers. Export the EEG samples as CSV.")
    # Titles can hold numbers too: the names are the last full row of text near the top.
    for i, row in enumerate(rows[start : start + 8], start):
        if len(row) > used[-1] and _texts((row[c] for c in used), grid) == len(used):
            start = i + 1
    pair = rows[start : start + 2]
    return start + (not grid.channel_rows and len(pair) == 2 and _numbers_columns(*pair))


def _numbers_columns(row: list[str], following: list[str]) -> bool:
    """Whether a row such as 0,1,2 is a header, as pandas writes for unnamed columns."""
    cells = [cell.strip() for cell in row if cell.strip()]
    counting = any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))
    fractions = not all(cell.strip().lstrip("-").isdigit() for cell in following)
    return counting and (len(cells) > 2 or (cells[:1] == ["0"] and fractions and len(row) > 1))


def _names(rows: list[list[str]], width: int, widest: int, used: list[int]) -> list[str]:
    """The last row that names nearly every column, with the units of a row below it."""
    names = [""] * widest
    for row in rows:
        cells = [cell.strip().lstrip("'").strip() for cell in row]
        commented = bool(cells) and cells[0].startswith(("#", "%"))
        if commented:
            cells[0] = cells[0].lstrip("#% ")
            cells = cells[1:] if len(cells) > width and not cells[0] else cells
        if commented and (len(cells) != width or re.search("[=:]", cells[0])):
            continue
        cells = (cells + [""] * widest)[:widest]
        named = [cells[i] for i in used if cells[i].lower() not in MISSING]
        if 2 * sum(bool(volts_in(cell)) for cell in named) >= len(used):
            units = (cell.strip("[]()") for cell in cells)
            names = [f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=True)]
        elif len(named) >= max(len(used) - 1, len(used) // 2 + 1):
            names = cells
    return names


def read_body(layout: Layout) -> Body:
    numeric, decimal = layout.numeric, layout.grid.decimal
    texts: dict[int, list[str]] = {column: [] for column in layout.text}
    chunks, pending, numbers, events, misfits = [], [], [], [], {}  # type: ignore[var-annotated]
    for number, row in _sample_rows(layout):
        cells = [row[column] for column in numeric]
        try:
            if decimal != ".":
                raise ValueError
            values = list(map(float, cells))
        except ValueError:
            parsed = [parse(cell, decimal) for cell in cells]
            values = [math.nan if value is None else value for value in parsed]
            words = {c: row[c] for c, v in zip(numeric, parsed, strict=True) if v is None}
            remarks = [*words.values(), *(row[c] for c in layout.text[1:] if row[c].strip())]
            meant = sum(not is_text(word, decimal) for word in words.values())
            if remarks and meant + sum(not math.isnan(v) for v in values) <= (len(values) > 2):
                if len(words) <= 1:  # more words make a repeated header
                    events.append((len(numbers), remarks[-1].strip()))
                continue
            for column, cell in words.items():
                misfits.setdefault(column, f"{_place(layout, number)} has {cell.strip()!r}")
        pending.append(values)
        numbers.append(number)
        for column, column_texts in texts.items():
            column_texts.append(row[column].strip())
        if len(pending) == 4096:
            chunks.append(np.array(pending).T)
            pending = []
    chunks.append(np.array(pending).reshape(-1, len(numeric)).T)
    return Body(np.concatenate(chunks, 1), texts, np.array(numbers), events, misfits)


def _place(layout: Layout, number: int) -> str:
    return f"{'column' if layout.grid.channel_rows else 'line'} {number + 1}"


def _fits(layout: Layout, row: list[str]) -> bool:
    """Whether a row of another length is meant so: it lacks only markers, or adds only text."""
    if any(is_number(cell, layout.grid.decimal) for cell in row[len(layout.names) :]):
        return False
    lost = [layout.names[column] for column in layout.numeric if column >= len(row)]
    if layout.lengths[len(row)] >= _RAGGED_ROWS:
        return all(not name or is_other_signal(name) for name in lost)
    return not lost or (any(layout.names) and not any(lost))


def _sample_rows(layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Rows at full width, without comments, blank lines and footers."""
    width, decimal = len(layout.names), layout.grid.decimal
    usual = max((n for n in layout.lengths if n), key=layout.lengths.__getitem__, default=width)
    empty: list[int] = []
    for number, row in itertools.islice(enumerate(layout.grid.eeg_rows()), layout.start, None):
        if not any(map(str.strip, row)):
            empty += [number] * (len(row) >= usual)
            continue
        if re.match(
            r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|(total|sum|mean|average)s?\b)", row[0], re.IGNORECASE
        ):
            continue
        if len(row) != width:
            count = sum(is_number(cell, decimal) for cell in row)
            if count == 0 or (len(row) < width and parse(row[0], decimal) is None and count < 2):
                continue
            if not _fits(layout, row):
                raise JaxeegError(
                    f"{_place(layout, number).capitalize()} has {len(row)} values where the others "
                    f"have {usual}: the file is truncated or damaged. Fix or delete that line."
                )
            row = row + [""] * (width - len(row))
        if len(empty) >= _GAP_ROWS:
            yield from ((blank, [""] * width) for blank in empty)
        empty = []
        yield number, row
