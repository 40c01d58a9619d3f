"""A `Recording` into a file, whole or not at all."""

import dataclasses
import os
import tempfile
from pathlib import Path

import mne

from jaxeeg.errors import JaxeegError, cannot_write, unknown
from jaxeeg.io.detection import format_of, suffix_of
from jaxeeg.io.format_table import (
    BRAINVISION,
    EDF,
    FIF,
    GZIP,
    OUTPUT_SUFFIXES,
    TEXT_TABLE,
    WORKBOOK,
    format_for,
)
from jaxeeg.io.losses import losses, losses_in_a_copy
from jaxeeg.io.recording import Recording
from jaxeeg.io.unpacking import pack
from jaxeeg.system.files import check_free
from jaxeeg.system.runtime import uninterrupted


def default_name(source: Path) -> str:
    """NAME_clean in the format of the source's content, or in FIF where that cannot be written."""
    named, suffix = suffix_of(source), format_of(source)
    stem = source.name[: len(source.name) - len(named)]
    if suffix not in OUTPUT_SUFFIXES:
        return f"{stem}_clean_raw{FIF.suffix}"
    if named in EDF.suffixes and suffix in EDF.suffixes:
        suffix = named
    if named.endswith(GZIP) and suffix + GZIP in OUTPUT_SUFFIXES:
        suffix += GZIP
    # MNE expects these endings on a FIF's name.
    ending = next((e for e in ("_raw", "-raw", "_epo", "-epo", "_eeg") if stem.endswith(e)), "")
    ending = ending if format_for(suffix) is FIF else ""
    return f"{stem.removesuffix(ending)}_clean{ending}{suffix}"


def parts_of(target: Path) -> list[Path]:
    """The files that are always written for `target`."""
    return files_of(target) if format_for(suffix_of(target)) is BRAINVISION else [target]


def files_of(path: Path) -> list[Path]:
    """The files that may belong to the recording at `path`, and lastly `path` itself."""
    return [*map(path.with_suffix, format_for(suffix_of(path)).companions), path]


def check_target(target: Path, overwrite: bool) -> None:
    if suffix_of(target) not in OUTPUT_SUFFIXES:
        raise unknown("output format", suffix_of(target), OUTPUT_SUFFIXES)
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
            if target.suffix.lower() == GZIP and format_for(suffix_of(target)) is not FIF:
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
    suffix = suffix_of(path).removesuffix(GZIP)
    source, target = format_for(recording.suffix), format_for(suffix)
    if recording.rewrite and (target is source or (source, target) == (WORKBOOK, TEXT_TABLE)):
        notes = recording.rewrite(path, recording.provenance, recording.added_marks) or []
        return notes + losses_in_a_copy(recording, suffix)
    if target.write is None:
        raise JaxeegError(f"{suffix} is written only as a copy of its like. Write .fif or .csv.")
    if not isinstance(recording.signal, mne.io.BaseRaw) and target is not FIF:
        raise JaxeegError("Epochs are written as FIF or in their own format. Give -o NAME-epo.fif.")
    try:
        with mne.use_log_level("error"):
            notes = target.write(recording, path)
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
