"""Any supported file as a `Recording`."""

import contextlib
import functools
import io
import re
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.recordings import limits
from jaxeeg.recordings.edf import EdfFile
from jaxeeg.recordings.recording import Recording, samples_of, volts_per_unit
from jaxeeg.recordings.tables.table import read_table

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
# MNE only warns, and goes on with what is left.
_TRUNCATION = re.compile(r"Invalid tag with only|FIF tag directory missing|Split raw file detected")


def read_recording(path: Path, sfreq: float | None = None, stream: str | None = None) -> Recording:
    """`sfreq` is for files that do not give their rate, and `stream` for XDF files."""
    if not path.exists():
        raise JaxeegError("No such file. Check the path.")
    if path.is_dir() and not path.suffix:
        raise JaxeegError("It is a folder. Name the recordings in it, as in folder/*.edf.")
    if path.is_file() and path.stat().st_size == 0:
        raise JaxeegError("The file is empty. Copy or export it again.")
    suffix = path.suffix.lower()
    if suffix in (*TABLE_SUFFIXES, ".easy", ".xlsx"):
        recording = read_table(path, sfreq)
    elif suffix == ".npy":
        recording = _read_array(path, sfreq)
    else:
        recording = _read_with_mne(path)
    if sfreq not in (None, found := recording.signal.info["sfreq"]):
        recording.notes.append(f"Used the file's own rate, {found:g} Hz, and not --sfreq.")
    return recording


def _read_array(path: Path, sfreq: float | None) -> Recording:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise JaxeegError("It is truncated, or not an array of numbers. Save it again.") from error
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiu":
        raise JaxeegError(f"Expected real numbers in 1 or 2 axes, got {array.dtype} {array.shape}.")
    if sfreq is None:
        raise JaxeegError("An array states no sampling rate. Give it with --sfreq.")
    upright = array.ndim == 2 and array.shape[0] > array.shape[1]
    rows = array.T if upright else np.atleast_2d(array)
    limits.check_size(len(rows), rows.shape[1], sfreq)
    unit = volts_per_unit(rows)
    info = mne.create_info([f"Ch{i + 1}" for i in range(len(rows))], sfreq, "eeg")
    raw = mne.io.RawArray(
        np.multiply(rows, unit, dtype=np.float64, order="C"), info, verbose="error"
    )

    def rewrite(target: Path) -> None:
        result = np.empty(rows.shape, array.dtype if array.dtype.kind == "f" else np.float64)
        for out, old, new in zip(result, rows, samples_of(raw), strict=True):
            out[:] = old + np.nan_to_num(new - old.astype(np.float64) * unit) / unit
        with target.open("wb") as file:
            np.save(file, result.T if upright else result.reshape(array.shape))

    return Recording(raw, path, rewrite)


def _read_with_mne(path: Path) -> Recording:
    suffix = path.suffix.lower()
    if suffix in (".vmrk", ".fdt") or (suffix == ".eeg" and path.with_suffix(".vhdr").exists()):
        header = path.with_suffix(".set" if suffix == ".fdt" else ".vhdr")
        raise JaxeegError(f"It is one part of a recording. Give {header.name} instead.")
    edf = EdfFile(path) if suffix in (".edf", ".bdf") else None
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # MNE may log each warning too
                signal = _open(path)
            if any(_TRUNCATION.search(str(warning.message)) for warning in caught):
                raise EOFError("its end is missing")
            limits.check_signal(signal)
            if suffix == ".vhdr":
                _check_brainvision(path, signal)
            signal.load_data()
        except (JaxeegError, MemoryError, PermissionError):
            raise
        except Exception as error:  # each of MNE's readers fails in its own way
            raise JaxeegError(_explain(error)) from error
    recording = Recording(signal, path)
    if edf:
        pauses = edf.pauses()
        signal.annotations.append(pauses, [0] * len(pauses), ["EDGE boundary"] * len(pauses))
        spans = np.ptp(samples_of(signal), axis=1)
        recording.rewrite = functools.partial(edf.rewrite, signal, spans)
    return recording


def _open(path: Path) -> Any:
    try:
        return mne.io.read_raw(path)
    except Exception as error:
        if "latin1" in str(error):  # annotations that are not UTF-8
            return mne.io.read_raw(path, encoding="latin1")
        if "number of trials" in str(error).lower():
            return mne.read_epochs_eeglab(path)
        if "No raw data" in str(error) and mne.what(path) == "epochs":
            return mne.read_epochs(path)
        raise


def _check_brainvision(header: Path, raw: mne.io.BaseRaw) -> None:
    """MNE takes the length from the data file's size, so it cannot notice a cut."""
    text = header.read_text(encoding="latin-1")
    stated = re.search(r"^DataPoints=(\d+)", text, re.MULTILINE)
    binary = re.search(r"^BinaryFormat=\D+(\d+)", text, re.MULTILINE)
    frame = int(binary[1]) // 8 * raw.info["nchan"] if binary else 1
    markers = re.search(r"^MarkerFile=(.+)", text, re.MULTILINE)
    last = 0.0
    if markers and (file := header.with_name(markers[1].strip())).is_file():
        last = max(mne.read_annotations(file, raw.info["sfreq"]).onset, default=0)
    cut = Path(raw.filenames[0]).stat().st_size % frame or last > raw.duration + 1
    if cut or (stated and int(stated[1]) > raw.n_times):
        raise EOFError("its data file ends early")


def _explain(error: Exception) -> str:
    reason = " ".join(str(error).split())[:160] or type(error).__name__
    if "Unsupported file type" in reason:
        return (
            "Unknown file type. Give a format that MNE reads, a .csv, .tsv or .txt table, or .npy."
        )
    if isinstance(error, FileNotFoundError):
        return f"A file that belongs to it is missing ({reason}). Keep its parts together."
    if isinstance(error, ImportError) or "to work, the module" in reason:
        return f"MNE needs another package for this format ({reason}). Install it."
    return f"It is truncated or damaged ({reason}). Copy or export it again."
