"""The line that says how a file was cleaned, in a header's free text."""

import re

_LINE = re.compile(r"(?:^|; |% )(jaxeeg .*?)\s*(?=; jaxeeg |$)", re.MULTILINE)


def find(*texts: str | None) -> str | None:
    """The last such line in `texts`.

    >>> find("HP:0.1Hz; jaxeeg 0.1 a; jaxeeg 0.2 b  ", None)
    'jaxeeg 0.2 b'
    """
    lines = [line for text in texts for line in _LINE.findall(text or "")]
    return lines[-1] if lines else None


def added(text: str | None, line: str | None, separator: str = "\n") -> str:
    """`text` followed by `line`, unless that is its last such line already."""
    if not line or find(text) == line:
        return text or ""
    kept = (text or "").rstrip()
    return kept + (separator if kept else separator.lstrip("\r\n; ")) + line


def removed(text: str) -> str:
    return _LINE.sub("", text)
