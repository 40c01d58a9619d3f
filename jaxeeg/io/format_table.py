"""Every file format: its names, how it is recognised, read and written, and what it can hold."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial
from pathlib import Path
from typing import NamedTuple

from jaxeeg.io.formats import arrays, eeglab, fif, mne_files
from jaxeeg.io.formats.brainvision import header as brainvision
from jaxeeg.io.formats.brainvision.export import write_brainvision
from jaxeeg.io.formats.brainvision.markers import NEW_SEGMENT
from jaxeeg.io.formats.brainvision.reader import read_brainvision
from jaxeeg.io.formats.edf.export import write_edf
from jaxeeg.io.formats.edf.reader import read_edf
from jaxeeg.io.formats.tables.devices import EASY_FILE, EASY_INFO_FILE
from jaxeeg.io.formats.tables.export import write_table
from jaxeeg.io.formats.tables.table import read_table
from jaxeeg.io.formats.xdf.reader import read_xdf
from jaxeeg.io.recording import Recording

GZIP = ".gz"


class Content(Enum):
    """What a recording may have beside its samples, as a note calls it."""

    NAMES = "channel names"
    TYPES = "channel types"
    UNITS = "the names of units"
    ANNOTATIONS = "annotations"
    DURATIONS = "annotations' durations"
    ANNOTATION_CHANNELS = "annotations' channels"
    EXACT_TIMES = "event times between samples"
    START_TIME = "the start time"
    POSITIONS = "electrode positions"
    FILTERS = "the filter settings"
    REFERENCE = "the reference"
    LINE_FREQUENCY = "the line frequency"
    BAD_CHANNELS = "the list of bad channels"
    PROJECTORS = "projectors"
    SUBJECT = "the subject's details"


class Request(NamedTuple):
    """What `read_recording` was given beside the path. Each reader takes what it needs."""

    sfreq: float | None
    stream: str | None
    scratch: Path | None


Reader = Callable[[Path, Request], Recording]


@dataclass(frozen=True, eq=False)
class Format:
    """One row of the table.

    Attributes:
        suffixes: The endings of its names, in lower case, the usual one first.
        read: Gives the file as a recording.
        write: Makes a new file from any recording, and returns notes on what was changed for it.
        signature: A pattern for its first bytes, where they tell the format.
        companions: The endings of the files that may lie beside it and belong to it.
        holds: What its usual readers find in a file that `write` made.
        boundary_name: What its own programs call a boundary, if not as MNE does.
        is_copied: Whether it is written as a copy of a file of its own format, with new samples.
        is_gzipped: Whether it is also written gzipped.
        is_recording: Whether the ending alone marks a recording, unlike a table's or an array's.
        is_folder: Whether a recording is a folder.
        in_bids: Whether a BIDS data set may hold it.
    """

    suffixes: tuple[str, ...]
    read: Reader
    write: Callable[[Recording, Path], list[str]] | None = None
    signature: bytes | None = None
    companions: tuple[str, ...] = ()
    holds: frozenset[Content] = frozenset()
    boundary_name: str | None = None
    is_copied: bool = False
    is_gzipped: bool = False
    is_recording: bool = True
    is_folder: bool = False
    in_bids: bool = False

    @property
    def suffix(self) -> str:
        return self.suffixes[0]

    @property
    def can_be_marked(self) -> bool:
        """Whether it has room for annotations that last, such as bad stretches."""
        return Content.DURATIONS in self.holds


def _by_mne(open_file: mne_files.Opener | None = None, needs: tuple[str, ...] = ()) -> Reader:
    return lambda path, _: mne_files.read_with_mne(path, open_file, needs)


def _read_edf(path: Path, request: Request) -> Recording:
    return read_edf(path, request.scratch)


def _read_table(path: Path, request: Request) -> Recording:
    return read_table(path, request.sfreq)


_IN_TABLES = frozenset({Content.NAMES, Content.ANNOTATIONS})
_IN_EEG_FILES = _IN_TABLES | {Content.DURATIONS, Content.REFERENCE}
_IN_EDF_AND_BRAINVISION = _IN_EEG_FILES | {
    Content.UNITS,
    Content.ANNOTATION_CHANNELS,
    Content.START_TIME,
    Content.FILTERS,
}

FIF = Format(
    (fif.SUFFIX,),
    lambda path, request: fif.read_fif(path, request.scratch),
    fif.write_fif,
    signature=rb"\0\0\0\x64\0\0\0\x1f\0\0\0\x14",
    holds=frozenset(Content) - {Content.UNITS},
    is_gzipped=True,
    in_bids=True,
)
EDF = Format(
    (".edf", ".rec"),
    _read_edf,
    write_edf,
    signature=rb"0[ \0]{7}.{176}[ \d]{3}[ \d\0]{5}.{60}[ \d][ \d\0]{3}",
    holds=_IN_EDF_AND_BRAINVISION | {Content.EXACT_TIMES},
    is_copied=True,
    is_gzipped=True,
    in_bids=True,
)
BDF = Format(
    (".bdf",),
    _read_edf,
    partial(write_edf, is_bdf=True),
    signature=rb"\xffBIOSEMI",
    holds=EDF.holds,
    is_copied=True,
    is_gzipped=True,
    in_bids=True,
)
BRAINVISION = Format(
    (brainvision.HEADER_FILE,),
    lambda path, request: read_brainvision(path, request.scratch),
    write_brainvision,
    companions=(brainvision.MARKER_FILE, brainvision.DATA_FILE),
    holds=_IN_EDF_AND_BRAINVISION | {Content.POSITIONS},
    boundary_name=NEW_SEGMENT,
    is_copied=True,
    in_bids=True,
)
EEGLAB = Format(
    (".set",),
    lambda path, _: eeglab.read_eeglab(path),
    eeglab.write_eeglab,
    companions=(eeglab.DATA_FILE,),
    holds=_IN_EEG_FILES | {Content.TYPES, Content.EXACT_TIMES, Content.POSITIONS},
    boundary_name=eeglab.EEGLAB_BOUNDARY.name,
    is_copied=True,
    in_bids=True,
)
TEXT_TABLE = Format(
    (".txt", ".csv", ".tsv"),
    _read_table,
    write_table,
    holds=_IN_TABLES,
    is_copied=True,
    is_gzipped=True,
    is_recording=False,
)
WORKBOOK = Format(
    (".xlsx",), _read_table, signature=rb"PK\x03\x04.*xl/", is_copied=True, is_recording=False
)
EASY = Format((EASY_FILE,), _read_table, companions=(EASY_INFO_FILE,), is_copied=True)
MATLAB = Format(
    (".mat",),
    lambda path, request: arrays.read_mat(path, request.sfreq, request.stream),
    signature=rb"MATLAB \d|.{124}(\0[\x01\x02]IM|\x01\0MI)",
    is_copied=True,
    is_recording=False,
)
CURRY = Format((".cdt",), _by_mne(needs=("curryreader",)))
#: Files of Curry that may be given in place of the samples, among them the header of a `.dat`.
CURRY_PARTS = Format((".dap", ".rs3", ".dpa", ".cef"), CURRY.read, is_recording=False)
#: Whatever else MNE may know by its name.
OTHER = Format((".ahdr", ".hdr", ".lay"), _by_mne(), is_recording=False)

FORMATS = (
    FIF,
    EDF,
    BDF,
    BRAINVISION,
    EEGLAB,
    TEXT_TABLE,
    WORKBOOK,
    EASY,
    Format(
        (".npy",),
        lambda path, request: arrays.read_npy(path, request.sfreq),
        arrays.write_npy,
        signature=rb"\x93NUMPY",
        is_copied=True,
        is_recording=False,
    ),
    Format(
        (".xdf", ".xdfz", ".xdf.gz"),
        lambda path, request: read_xdf(path, request.stream),
        signature=rb"XDF:",
    ),
    Format((mne_files.GDF,), _by_mne(mne_files.open_gdf), signature=rb"GDF \d"),
    MATLAB,
    Format((".cnt",), _by_mne(mne_files.open_neuroscan), signature=rb"Version \d\.\d\0"),
    Format(
        (".ant",),  # its files end in .cnt, as Neuroscan's do
        _by_mne(mne_files.open_ant, needs=("antio",)),
        signature=rb"RIFF.{4}CNT |RF64.{8}CNT ",
        is_recording=False,
    ),
    Format(
        (".raw",),
        _by_mne(mne_files.open_egi),
        signature=rb"\0\0\0[\x02-\x07][\0\x07\x08].\0[\0-\x0c]\0[\0-\x1f]\0[\0-\x18]",
    ),
    Format((".mff",), _by_mne(needs=("mffpy", "defusedxml")), is_folder=True),
    Format((".nedf",), _by_mne(needs=("defusedxml",))),
    CURRY,
    CURRY_PARTS,
    Format((".ds", ".mefd"), _by_mne(), is_recording=False, is_folder=True),
    OTHER,
)


def format_for(suffix: str) -> Format:
    """The format with this ending, gzipped or not."""
    plain = suffix.lower().removesuffix(GZIP)
    return next((one for one in FORMATS if plain in one.suffixes), OTHER)


def _endings(one: Format) -> list[str]:
    return [*one.suffixes, *(suffix + GZIP for suffix in one.suffixes if one.is_gzipped)]


RECORDING_SUFFIXES = tuple(s for one in FORMATS if one.is_recording for s in _endings(one))
OUTPUT_SUFFIXES = tuple(s for one in FORMATS if one.write or one.is_copied for s in _endings(one))
