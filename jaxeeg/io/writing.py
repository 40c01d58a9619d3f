"""A `Recording` into a file, whole or not at all."""

import dataclasses
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import mne

from jaxeeg.errors import JaxeegError, cannot_write, unknown
from jaxeeg.io.detection import TABLE_SUFFIXES, format_of, suffix_of
from jaxeeg.io.formats import exports
from jaxeeg.io.formats.edf import export as edf_export
from jaxeeg.io.losses import losses
from jaxeeg.io.recording import Recording
from jaxeeg.io.unpacking import pack
from jaxeeg.signals.streamed import StreamedRaw
from jaxeeg.system.files import check_free
from jaxeeg.system.runtime import uninterrupted

_COMPANIONS = {".vhdr": (".vmrk", ".eeg")}


def _only_a_copy(recording: Recording, path: Path) -> list[str]:
    raise JaxeegError(f"{path.suffix} is written only as a copy of its like. Write .fif or .csv.")


WRITERS: dict[str, Callable[[Recording, Path], list[str]]] = {
    **dict.fromkeys((".fif", ".fif.gz"), exports.write_fif),
    **dict.fromkeys((".edf", ".bdf", ".rec", ".edf.gz", ".bdf.gz"), edf_export.write),
    ".vhdr": exports.write_brainvision,
    ".set": exports.write_eeglab,
    **{suffix + gz: exports.write_table for gz in ("", ".gz") for suffix in TABLE_SUFFIXES},
    ".npy": exports.write_npy,
    **dict.fromkeys((".mat", ".easy", ".xlsx"), _only_a_copy),
}


def default_name(source: Path) -> str:
    """NAME_clean in the format of the source's content, or in FIF where that cannot be written."""
    named, suffix = suffix_of(source), format_of(source)
    stem = source.name[: len(source.name) - len(named)]
    if suffix not in WRITERS:
        return f"{stem}_clean_raw.fif"
    if (named, suffix) == (".rec", ".edf"):
        suffix = named
    if named.endswith(".gz") and f"{suffix}.gz" in WRITERS:
        suffix += ".gz"
    # MNE expects these endings on a FIF's name.
    ending = next((e for e in ("_raw", "-raw", "_epo", "-epo", "_eeg") if stem.endswith(e)), "")
    ending = ending if suffix.startswith(".fif") else ""
    return f"{stem.removesuffix(ending)}_clean{ending}{suffix}"


def parts_of(target: Path) -> list[Path]:
    return [*(target.with_suffix(s) for s in _COMPANIONS.get(suffix_of(target), ())), target]


def check_target(target: Path, overwrite: bool) -> None:
    if suffix_of(target) not in WRITERS:
        raise unknown("output format", suffix_of(target), WRITERS)
    for part in parts_of(target):
        check_free(part, overwrite)


def write_recording(
    recording: Recording, target: Path, overwrite: bool = False, provenance: str | None = None
) -> list[str]:
    """Write in the format that the name asks for. Returns notes on what it cannot hold.

    `provenance`, a short ASCII line that starts with "jaxeeg ", is added to the header of an EDF,
    BDF, FIF, EEGLAB or BrainVision file.
    """
    check_target(target, overwrite)
    recording = dataclasses.replace(recording, provenance=provenance or recording.provenance)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # A folder, since some formats are several files that name each other.
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as folder:
            scratch = Path(folder) / target.name
            if target.suffix.lower() == ".gz" and suffix_of(target) != ".fif.gz":
                notes = _write(recording, plain := scratch.with_suffix(""))
                pack(plain, scratch)
                plain.unlink()
            else:
                notes = _write(recording, scratch)
            _publish(scratch, target, overwrite)
    except OSError as error:
        raise cannot_write(target, error) from error
    return notes


def _write(recording: Recording, path: Path) -> list[str]:
    suffix, source = suffix_of(path).removesuffix(".gz"), recording.suffix
    is_table_to_text = source in (*TABLE_SUFFIXES, ".xlsx") and suffix in TABLE_SUFFIXES
    is_copy = suffix == source or {suffix, source} == {".edf", ".rec"} or is_table_to_text
    if recording.rewrite and is_copy:
        return recording.rewrite(path, recording.provenance) or []
    if isinstance(recording.signal, StreamedRaw):
        recording = dataclasses.replace(recording, signal=recording.signal.loaded())
    if not isinstance(recording.signal, mne.io.BaseRaw) and suffix != ".fif":
        raise JaxeegError("Epochs are written as FIF or in their own format. Give -o NAME-epo.fif.")
    try:
        with mne.use_log_level("error"):
            notes = WRITERS[suffix](recording, path)
    except JaxeegError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        reason = " ".join(str(error).split())[:160]
        raise JaxeegError(f"{suffix} cannot hold it ({reason}). Write .fif.") from error
    return recording.conversion_notes + notes + losses(recording, suffix)


def _publish(scratch: Path, target: Path, overwrite: bool) -> None:
    """Move the files of `scratch`'s folder beside `target`: all of them, and the header last."""
    parts = sorted(scratch.parent.iterdir(), key=lambda part: part == scratch)
    for part in parts:
        check_free(target.with_name(part.name), overwrite)
        with part.open("r+b") as file:
            os.fsync(file)  # a network drive may say only now that it is full
    with uninterrupted():
        for part in parts:
            part.replace(target.with_name(part.name))
