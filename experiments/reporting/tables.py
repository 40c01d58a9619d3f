"""Tables hold numbers. They become text only when they are shown."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

from numpy.typing import ArrayLike

from jaxeeg.metrics.statistics import Bounds, summarise

INTERVALS = "± is a 95% interval over groups."


@dataclass(frozen=True)
class Interval:
    """A mean, and half the width of its 95% interval, which a single group does not have."""

    mean: float
    margin: float | None = None

    @classmethod
    def from_bounds(cls, bounds: Bounds) -> Self:
        """From one entry of `jaxeeg.metrics.summarise`."""
        mean, high = bounds["mean"], bounds["high"]
        return cls(mean, None if high is None else high - mean)

    @classmethod
    def from_values(cls, values: ArrayLike, groups: ArrayLike | None = None) -> Self:
        return cls.from_bounds(summarise({"values": values}, groups=groups)["values"])


Cell = str | int | float | Interval | None
Row = Mapping[str, Cell]
Style = Literal["tenths", "short", "scientific", "percent", "times", "p"]
_STYLES: dict[Style, Callable[[float], str]] = {
    "tenths": lambda x: f"{x:.1f}",
    "short": lambda x: f"{x:g}",
    "scientific": lambda x: f"{x:.1e}",
    "percent": lambda x: f"{100 * x:.3g}%",
    "times": lambda x: f"{x:.3g}×",
    "p": lambda x: f"{x:.3f}" if x >= 0.001 else "< 0.001",
}


@dataclass(frozen=True)
class Table:
    """`caption` says what the numbers are, and `protocol` on what data and at what budget.

    `styles` are for the columns that are not to show three decimals. A table that is not `ours`
    quotes papers, so our hardware is never named beside it.
    """

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    styles: Mapping[str, Style] = field(default_factory=dict)
    protocol: str = ""
    ours: bool = True

    @classmethod
    def from_records(
        cls,
        caption: str,
        records: Sequence[Row],
        styles: Mapping[str, Style] | None = None,
        protocol: str = "",
    ) -> Self:
        """A column for every key. A record without that key has an empty cell there."""
        columns = list(dict.fromkeys(key for record in records for key in record))
        rows = [[record.get(key) for key in columns] for record in records]
        used = {column: style for column, style in (styles or {}).items() if column in columns}
        return cls(caption, columns, rows, used, protocol)

    def records(self) -> list[dict[str, Cell]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def number(self, label: Cell, column: str) -> float:
        """The number or mean under `column`, in the first row that starts with `label`."""
        row = next(row for row in self.rows if row[0] == label)
        return as_number(row[self.columns.index(column)])

    @property
    def legend(self) -> str:
        return f"{self.caption} {self.protocol}".strip()

    def text_rows(self) -> list[list[str]]:
        styles = [self.styles.get(column) for column in self.columns]
        return [list(map(_text, row, styles)) for row in self.rows]

    def plain(self) -> str:
        lines = [self.columns, *self.text_rows()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns), *self.text_rows()]
        return "\n".join(f"| {' | '.join(c.replace('|', '/') for c in line)} |" for line in lines)

    def html(self) -> str:
        from jaxeeg.reports import html

        rows = [[cell.replace(" ± ", "\xa0±\xa0") for cell in row] for row in self.text_rows()]
        return html.paragraph(self.legend.replace("`", "")) + html.table(self.columns, rows)

    _repr_html_ = html  # for notebooks

    def latex(self) -> str:
        from jaxeeg.reports import latex

        numeric = [
            not any(isinstance(row[place], str) for row in self.rows)
            for place in range(len(self.columns))
        ]
        return latex.table(self.legend, self.columns, self.text_rows(), numeric)

    def csv(self) -> str:
        """Unrounded. A column of intervals becomes two: "eog" and "eog margin"."""
        columns: list[list[Cell]] = []
        for place, name in enumerate(self.columns):
            cells = [row[place] for row in self.rows]
            columns.append([name, *(c.mean if isinstance(c, Interval) else c for c in cells)])
            if any(isinstance(cell, Interval) for cell in cells):
                margins = (c.margin if isinstance(c, Interval) else None for c in cells)
                columns.append([f"{name} margin", *margins])
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(zip(*columns, strict=True))
        return text.getvalue()


def as_number(cell: Cell) -> float:
    if cell is None or isinstance(cell, str):
        raise TypeError(f"Expected a number, got {cell!r}.")
    return cell.mean if isinstance(cell, Interval) else cell


def _text(cell: Cell, style: Style | None) -> str:
    if cell is None:
        return "–"
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Interval):
        ends = [end for end in (cell.mean, cell.margin) if end is not None]
        return " ± ".join(_STYLES[style](end) if style else f"{end:.3f}" for end in ends)
    if style:
        return _STYLES[style](cell)
    if isinstance(cell, int):
        return f"{cell:,}"
    decimals = 3 if abs(cell) < 10 else 1 if abs(cell) < 1000 else 0
    return f"{cell:,.{decimals}f}"
