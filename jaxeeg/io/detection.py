"""A file's format, from its first bytes. Only where those say nothing does its name count."""

import contextlib
import gzip
import re
import zlib
from pathlib import Path

import pymatreader

from jaxeeg.io.text import decode

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
ANT = ".ant"  # ANT's files end in .cnt, as Neuroscan's do
_EEGLAB_FIELDS = {"nbchan", "pnts", "srate", "chanlocs"}
_HEAD_BYTES = 1 << 16
_GZIP = b"\x1f\x8b\x08"
_SIGNATURES = {
    rb"\xffBIOSEMI": ".bdf",
    rb"0[ \0]{7}.{176}[ \d]{3}[ \d\0]{5}.{60}[ \d][ \d\0]{3}": ".edf",
    rb"GDF \d": ".gdf",
    rb"\0\0\0\x64\0\0\0\x1f\0\0\0\x14": ".fif",
    rb"XDF:": ".xdf",
    rb"\x93NUMPY": ".npy",
    rb"MATLAB \d|.{124}(\0[\x01\x02]IM|\x01\0MI)": ".mat",
    rb"Version \d\.\d\0": ".cnt",
    rb"RIFF.{4}CNT |RF64.{8}CNT ": ANT,
    rb"\0\0\0[\x02-\x07][\0\x07\x08].\0[\0-\x0c]\0[\0-\x1f]\0[\0-\x18]": ".raw",
}
# Text or headerless, so that their content cannot tell.
_BY_NAME = (
    ".easy",
    ".ahdr",
    ".hdr",
    ".lay",
    ".dap",
    ".rs3",
    ".cdt",
    ".dpa",
    ".cef",
    ".eeg",
    ".fdt",
)


def suffix_of(path: Path) -> str:
    """The name's ending, with the one before if that is `.gz`."""
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() + suffix if suffix == ".gz" else suffix


def is_gzipped(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_GZIP)) == _GZIP


def recognise(path: Path) -> str | None:
    """The usual ending of the format that the content shows, once unpacked."""
    name = suffix_of(path).removesuffix(".gz")
    if not path.is_file():
        return None
    try:
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):  # reading it will say why
        return None
    for signature, suffix in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return _matlab_kind(path, name) if suffix == ".mat" else suffix
    if head.startswith(b"PK\3\4") and b"xl/" in head:
        return ".xlsx"
    if name in _BY_NAME or not head:
        return None
    text = decode(head)
    if title := re.search(r"(?i)Brain ?Vision.* (Header|Marker) File", text[:200]):
        return ".vhdr" if title[1].lower() == "header" else ".vmrk"
    rows = text[len(text) // 2 :]
    if "\n" in rows and len(re.findall(r"[-+\d.,;:\s]", rows)) > 0.8 * len(rows):
        return name if name in TABLE_SUFFIXES else ".txt"
    return None


def format_of(path: Path) -> str:
    """What `recognise` finds, or else the name's ending."""
    return recognise(path) or suffix_of(path).removesuffix(".gz")


def _matlab_kind(path: Path, name: str) -> str:
    """An EEGLAB data set may have been saved as .mat."""
    with contextlib.suppress(Exception):  # reading it will say why
        if name != ".set":
            content = pymatreader.read_mat(path, variable_names=["EEG", *_EEGLAB_FIELDS])
            name = ".set" if set(content.get("EEG", content).keys()) >= _EEGLAB_FIELDS else name
    return ".set" if name == ".set" else ".mat"
