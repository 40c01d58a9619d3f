"""The encoding of a text file, from its bytes."""

import codecs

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
