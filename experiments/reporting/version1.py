"""Results of format version 1, which stored many numbers as text such as "0.878 ± 0.185"."""

import re
from collections.abc import Sequence

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]\d+)?"
# How each style was written, in the order to try them.
_WRITTEN_AS = {
    None: r"-?\d+\.\d{3}( ± \d+\.\d{3})?",
    "tenths": r"-?\d+\.\d ± \d+\.\d",
    "scientific": r"\d\.\de[+-]\d+",
    "percent": rf"{_NUMBER}%",
    "times": rf"{_NUMBER}×",
    "short": _NUMBER,
}


def as_numbers(
    columns: Sequence[str], rows: Sequence[Sequence[object]]
) -> tuple[list[list[object]], dict[str, str]]:
    """The rows and styles of version 2. A column with any other text stays as it is."""
    converted, styles = [list(row) for row in rows], {}
    for place, column in enumerate(columns):
        texts = {i: cell for i, row in enumerate(rows) if isinstance(cell := row[place], str)}
        for style, pattern in _WRITTEN_AS.items():
            if texts and all(re.fullmatch(pattern, text) for text in texts.values()):
                for i, text in texts.items():
                    converted[i][place] = _parse(text)
                if style:
                    styles[column] = style
                break
    return converted, styles


def _parse(text: str) -> object:
    mean, *margin = map(float, re.findall(_NUMBER, text))
    if margin:
        return {"mean": mean, "margin": margin[0]}
    return mean / 100 if text.endswith("%") else mean
