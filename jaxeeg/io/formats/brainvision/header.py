"""BrainVision's header and marker files: sections of `Key=value` lines, edited in place."""

import re
from pathlib import Path

from jaxeeg.io.text import encoding_of, is_wide

HEADER_FILE, MARKER_FILE, DATA_FILE, EXPORTED_DATA_FILE = ".vhdr", ".vmrk", ".eeg", ".dat"
COMMON, BINARY, CHANNELS = "Common Infos", "Binary Infos", "Channel Infos"
_SECTION = re.compile(r"\s*\[([^\]]+)\]\s*")
_ENTRY = re.compile(r"\s*([^;=]+?)\s*=(.*)")


def _encoding(content: bytes) -> str:
    """The bytes count for more than `Codepage`, which editors ignore."""
    encoding, as_utf8 = encoding_of(content), content.decode(errors="replace")
    if content.isascii() and re.search(r"(?i)Codepage\s*=\s*ANSI", as_utf8):
        return "cp1252"
    has_stray_bytes = 2 * as_utf8.count("\ufffd") < sum(not c.isascii() for c in as_utf8)
    return "utf-8" if has_stray_bytes and not encoding.startswith("utf") else encoding


class Sections:
    """`lines` come before `[Comment]`, and `comment` is the free text from that title on."""

    def __init__(self, path: Path) -> None:
        self.encoding = _encoding(content := path.read_bytes())
        text = content.decode(self.encoding, "replace")
        # Every legacy code page would do for a text whose only such letters are in units.
        self.is_guessed = not (
            self.encoding.startswith("utf") or re.sub("[µ°]", "", text).isascii()
        )
        self.newline = "\r\n" if "\r\n" in text else "\n"
        text = re.sub(r"\r*\n|\r", "\n", text).rstrip("\0\x1a")
        start = re.search(r"(?im)^[ \t]*\[Comment\]", text)
        end = start.start() if start else len(text)
        self.lines, self.comment = text[:end].removesuffix("\n").split("\n"), text[end:]

    def entries(self, section: str) -> dict[str, str]:
        """Keys are in lower case."""
        return {key: value for _, key, value in self.numbered(section)}

    def get(self, section: str, key: str, default: str = "") -> str:
        return self.entries(section).get(key.lower()) or default

    def set(self, section: str, key: str, value: str) -> None:
        line = f"{key}={value}"
        for number, found, _ in self.numbered(section):
            if found == key.lower():
                self.lines[number] = line
                return
        self.extend(section, [line])

    def extend(self, section: str, lines: list[str]) -> None:
        """Add `lines` at the end of a section, before any empty ones."""
        titles = {n: t[1].lower() for n, x in enumerate(self.lines) if (t := _SECTION.fullmatch(x))}
        start = next((n for n, title in titles.items() if title == section.lower()), None)
        if start is None:
            self.lines += [f"[{section}]", *lines, ""] if lines else []
            return
        end = min((n for n in titles if n > start), default=len(self.lines))
        while not self.lines[end - 1].strip():
            end -= 1
        self.lines[end:end] = lines

    def save(self, path: Path) -> None:
        """In the file's own encoding, if the format allows that one and it can hold the text."""
        if is_wide(self.encoding) or not self._fits():
            self.encoding = "utf-8"
            self.set(COMMON, "Codepage", "UTF-8")
        path.write_text(self._text(), encoding=self.encoding, newline=self.newline)

    def _text(self) -> str:
        return "\n".join(self.lines) + "\n" + self.comment

    def _fits(self) -> bool:
        return self._text().encode(self.encoding, "ignore").decode(self.encoding) == self._text()

    def numbered(self, section: str) -> list[tuple[int, str, str]]:
        """Each entry's line number, key and value, also where a key is repeated."""
        found, inside = [], False
        for number, line in enumerate(self.lines):
            if title := _SECTION.fullmatch(line):
                inside = title[1].lower() == section.lower()
            elif inside and (entry := _ENTRY.match(line)):
                found.append((number, entry[1].lower(), entry[2].strip()))
        return found


def escaped(field: str) -> str:
    return field.replace(",", r"\1")


def fields(value: str, count: int) -> list[str]:
    """An entry's first `count` fields, with omitted ones empty."""
    return [field.replace(r"\1", ",") for field in (value.split(",") + [""] * count)[:count]]
