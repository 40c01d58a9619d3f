"""A file's format, from its first bytes. Only where those say nothing does its name count."""

import contextlib
import gzip
import re
import zlib
from pathlib import Path

from jaxeeg.io.format_table import (
    BRAINVISION,
    CURRY,
    CURRY_PARTS,
    EASY,
    EEGLAB,
    FORMATS,
    GZIP,
    MATLAB,
    OTHER,
    TEXT_TABLE,
)
from jaxeeg.io.formats.brainvision.header import DATA_FILE, MARKER_FILE
from jaxeeg.io.formats.matlab import file as matlab
from jaxeeg.io.text import decode

_EEGLAB_FIELDS = {"nbchan", "pnts", "srate", "chanlocs"}
_HEAD_BYTES = 1 << 16
_GZIP = b"\x1f\x8b\x08"
# Text or headerless, so that their content cannot tell.
_BY_NAME = (
    *EASY.suffixes,
    *OTHER.suffixes,
    *CURRY.suffixes,
    *CURRY_PARTS.suffixes,
    *EEGLAB.companions,
    DATA_FILE,
)


def suffix_of(path: Path) -> str:
    """The name's ending, with the one before if that is `.gz`."""
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() + suffix if suffix == GZIP else suffix


def is_gzipped(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_GZIP)) == _GZIP


def recognise(path: Path) -> str | None:
    """The usual ending of the format that the content shows, once unpacked."""
    name = suffix_of(path).removesuffix(GZIP)
    if not path.is_file():
        return None
    try:
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):  # reading it will say why
        return None
    for one in FORMATS:
        if one.signature and re.match(one.signature, head, re.DOTALL):
            return (EEGLAB if one is MATLAB and _is_eeglab(path, name) else one).suffix
    if name in _BY_NAME or not head:
        return None
    text = decode(head)
    if title := re.search(r"(?i)Brain ?Vision.* (Header|Marker) File", text[:200]):
        return BRAINVISION.suffix if title[1].lower() == "header" else MARKER_FILE
    rows = text[len(text) // 2 :]
    if "\n" in rows and len(re.findall(r"[-+\d.,;:\s]", rows)) > 0.8 * len(rows):
        return name if name in TEXT_TABLE.suffixes else TEXT_TABLE.suffix
    return None


def format_of(path: Path) -> str:
    """What `recognise` finds, or else the name's ending."""
    return recognise(path) or suffix_of(path).removesuffix(GZIP)


def _is_eeglab(path: Path, name: str) -> bool:
    """An EEGLAB data set may have been saved as .mat."""

    if name == EEGLAB.suffix:
        return True
    with contextlib.suppress(Exception):  # reading it will say why
        content = matlab.read(path, ["EEG", *_EEGLAB_FIELDS])
        return set(content.get("EEG", content).keys()) >= _EEGLAB_FIELDS
    return False
