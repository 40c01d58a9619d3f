"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from jaxeeg.errors import JaxeegError

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "#num!"))
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "’": "'"})
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)")
_MISWRITTEN = re.compile(r"\s*[(+-]?\d[\d.,]*[)-]?( ?[uµμmn]?V)?\s*")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}


def parse(cell: str, decimal: str) -> float | None:
    """The cell's value; NaN if it is missing, and None if it is text."""
    if decimal == "." and "_" not in cell:
        try:  # nearly every cell is plain, and this is ten times faster
            return float(cell)
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY).strip().lstrip("'").lower()
    if text in MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d{decimal}+-]", "", text)
    elif decimal == "," and "." in text:
        return None
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(cell: str, decimals: str = ".,") -> bool:
    values = (parse(cell, decimal) for decimal in decimals)
    return any(value is not None and not math.isnan(value) for value in values)


def is_text(cell: str, decimal: str) -> bool:
    """Whether it is not even meant as a number, as (1.5), 1.5 µV and the other decimal mark are."""
    return parse(cell, decimal) is None and not _MISWRITTEN.fullmatch(cell)


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark under which more cells are numbers. A lone 1,234 or 1.234 is a fraction."""
    only, either = Counter[str](), Counter[str]()
    for cell in cells:
        fits = [mark for mark in ".," if is_number(cell, mark)]
        if len(fits) == 1:
            only[fits[0]] += 1
        elif fits:
            either.update(set(cell) & set(".,"))
    mark = max(".,", key=(only or either).__getitem__)
    # Cells such as 1.234 beside 1,5 hold thousands, unless they are the majority.
    doubtful = either.total() - either[mark]
    if doubtful > (only[mark] + either[mark] if only else 0):
        raise JaxeegError(
            "Its numbers use both 1.234 and 1,234, so the decimal mark is unclear. "
            "Save them without thousands separators."
        )
    return mark
