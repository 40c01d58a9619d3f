"""BrainVision's header and marker files: sections of `Key=value` lines, edited in place."""

import codecs
import re
from pathlib import Path

COMMON, BINARY, CHANNELS = "Common Infos", "Binary Infos", "Channel Infos"
_SECTION = re.compile(r"\s*\[([^\]]+)\]\s*")
_ENTRY = re.compile(r"\s*([^;=]+?)\s*=(.*)")
_WIDE = {  # UTF-32's mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


def decode(content: bytes) -> tuple[str, str]:
    """The text and its encoding. The bytes count for more than `Codepage`, which editors ignore."""
    for marks, encoding in _WIDE.items():
        if content.startswith(marks):
            return content.decode(encoding, "replace"), encoding
    if b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
        return content.decode(encoding, "replace"), encoding
    if content.isascii() and re.search(rb"(?i)Codepage\s*=\s*ANSI", content):
        return content.decode(), "cp1252"
    for encoding in ("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8", "cp1252"):
        try:
            return content.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1"), "latin-1"


class Sections:
    """`lines` come before `[Comment]`, and `comment` is the free text from that title on."""

    def __init__(self, path: Path) -> None:
        text, self.encoding = decode(path.read_bytes())
        self.newline = "\r\n" if "\r\n" in text else "\n"
        text = re.sub(r"\r*\n|\r", "\n", text).rstrip("\0\x1a")
        start = re.search(r"(?im)^[ \t]*\[Comment\]", text)
        end = start.start() if start else len(text)
        self.lines, self.comment = text[:end].removesuffix("\n").split("\n"), text[end:]

    def entries(self, section: str) -> dict[str, str]:
        """Keys are in lower case."""
        return {key: value for _, key, value in self._entries(section)}

    def get(self, section: str, key: str, default: str = "") -> str:
        return self.entries(section).get(key.lower()) or default

    def set(self, section: str, key: str, value: str) -> None:
        line = f"{key}={value}"
        for number, found, _ in self._entries(section):
            if found == key.lower():
                self.lines[number] = line
                return
        titles = [text.strip().lower() for text in self.lines]
        if (title := f"[{section.lower()}]") in titles:
            self.lines.insert(titles.index(title) + 1, line)
        else:
            self.lines += [f"[{section}]", line, ""]

    def save(self, path: Path) -> None:
        """In the file's own encoding, if the format allows that one and it can hold the text."""
        if self.encoding.startswith(("utf-16", "utf-32")) or not self._fits():
            self.encoding = "utf-8"
            self.set(COMMON, "Codepage", "UTF-8")
        path.write_text(self._text(), encoding=self.encoding, newline=self.newline)

    def _text(self) -> str:
        return "\n".join(self.lines) + "\n" + self.comment

    def _fits(self) -> bool:
        return self._text().encode(self.encoding, "ignore").decode(self.encoding) == self._text()

    def _entries(self, section: str) -> list[tuple[int, str, str]]:
        found, inside = [], False
        for number, line in enumerate(self.lines):
            if title := _SECTION.fullmatch(line):
                inside = title[1].lower() == section.lower()
            elif inside and (entry := _ENTRY.match(line)):
                found.append((number, entry[1].lower(), entry[2].strip()))
        return found


def fields(value: str, count: int) -> list[str]:
    """An entry's first `count` fields, with omitted ones empty."""
    return [field.replace(r"\1", ",") for field in (value.split(",") + [""] * count)[:count]]
