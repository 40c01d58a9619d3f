"""Encodings: that of a text file, from its bytes, and ASCII for headers that allow no other."""

import codecs
import unicodedata

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_wide(encoding: str) -> bool:
    return encoding.startswith(("utf-16", "utf-32"))


def encoding_of(start: bytes) -> str:
    """Numbers read the same in every legacy code page, and Latin-1 writes any of them back."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    for name, half in (("utf-16-le", start[1::2]), ("utf-16-be", start[0::2])):
        if half.count(0) > 0.9 * len(half):
            return name
    for name in ("utf-8", "cp1252"):
        try:
            codecs.getincrementaldecoder(name)().decode(start)
        except UnicodeDecodeError:
            continue
        return name
    return "latin-1"


def decode(content: bytes) -> str:
    return content.decode(encoding_of(content), "replace")


def as_ascii(text: str) -> str:
    """The nearest printable text.

    >>> as_ascii("Tür in °C, µS, 日")
    'Tur in degC, uS, ?'
    """
    text = text.replace("µ", "u").replace("μ", "u").replace("°", "deg").replace("Ω", "Ohm")
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "?" for c in letters)
