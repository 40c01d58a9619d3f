"""A BrainVision recording, and a copy of its three files with new samples.

MNE reads only the header's positions and filters. It would overlook byte order and offsets, rescale
other units, and lose the markers' channels.
"""

import contextlib
import copy
import tempfile
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath

import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.io import provenance
from jaxeeg.io.formats.brainvision.header import (
    BINARY,
    CHANNELS,
    COMMON,
    DATA_FILE,
    EXPORTED_DATA_FILE,
    MARKER_FILE,
    Sections,
    fields,
)
from jaxeeg.io.formats.brainvision.samples import read_stored, write_stored
from jaxeeg.io.marks import annotate
from jaxeeg.io.recording import Mark, Recording
from jaxeeg.io.scaling import apply_units
from jaxeeg.signals import limits
from jaxeeg.signals.raw import listed, samples_of, watch

MARKERS = "Marker Infos"


def read_brainvision(path: Path) -> Recording:
    header, notes = Sections(path), list[str]()
    if header.get(COMMON, "DataType", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise JaxeegError("It holds spectra or complex numbers. Give the recording itself.")
    count = int(_number(header.get(COMMON, "NumberOfChannels"), "NumberOfChannels"))
    sfreq = 1e6 / _number(header.get(COMMON, "SamplingInterval"), "SamplingInterval")
    entries = header.entries(CHANNELS)
    if missing := next((n for n in range(1, count + 1) if f"ch{n}" not in entries), None):
        raise JaxeegError(f"Its header is truncated: it lacks Ch{missing}. Export it again.")
    channels = [fields(entries[f"ch{n}"], 4) for n in range(1, count + 1)]
    steps = np.array([_number(c[2] or "1", f"the resolution of {c[0]}") for c in channels])
    data_file = _part(path, header.get(COMMON, "DataFile"), (DATA_FILE, EXPORTED_DATA_FILE), notes)
    if data_file is None:
        raise JaxeegError(
            f"Its data file, {header.get(COMMON, 'DataFile', path.stem + DATA_FILE)}, is missing. "
            "Keep its parts together."
        )
    info, stored = _read_info(header, channels, sfreq), read_stored(header, data_file, count)
    data = np.multiply(stored, steps[:, None], dtype=np.float64, order="C")
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.orig_format = "single" if np.can_cast(stored.dtype, np.float32) else "double"
    limits.check_signal(raw)

    recording = Recording(raw, path, notes=notes, provenance=provenance.find(header.comment))
    recording.units = {n: c[3].strip() or "µV" for n, c in zip(raw.ch_names, channels, strict=True)}
    if any(c[1].strip() for c in channels) or "Impedance" in header.comment:
        recording.conversion_notes.append("The header's references and comments are left out.")
    stated = header.get(COMMON, "MarkerFile")
    marker_file = _part(path, stated, (MARKER_FILE,), notes) if stated else None
    markers = Sections(marker_file) if marker_file and marker_file.stat().st_size else None
    if markers:
        _add_markers(markers, recording)
    elif stated:
        notes.append(
            f"Warning: its marker file, {stated}, is missing or empty, so it has no events."
        )
    if header.is_guessed or (markers and markers.is_guessed):
        recording.conversion_notes.append(
            "Its text is not UTF-8, and was read as Windows-1252. If letters come out wrong, save "
            "the header and marker files as UTF-8."
        )
    scales, changed = apply_units(recording) * steps, watch(raw)

    def rewrite(target: Path, line: str | None) -> list[str]:
        new, stored = copy.deepcopy(header), read_stored(header, data_file, count)
        data = samples_of(raw)
        coarser = [channels[c][0] for c in changed() if _store(new, stored, c, data[c] / scales[c])]
        notes = write_stored(new, data_file, stored, target.with_suffix(DATA_FILE))
        if coarser:
            notes.append(f"The resolution of {listed(coarser)} is coarser, to hold the new values.")
        _write_texts(new, copy.deepcopy(markers), line, target)
        return notes

    recording.rewrite = rewrite
    return recording


def add_provenance(header: Sections, line: str | None) -> None:
    if line and provenance.find(header.comment) != line:
        header.comment = provenance.added(header.comment or "[Comment]", line) + "\n"


def _number(text: str, what: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < abs(value := float(text.replace(",", "."))) < np.inf:
            return value
    raise JaxeegError(
        f"Its header is truncated or wrong: {what} is {text!r}. Fix it, or export the file again."
    )


def _part(header: Path, stated: str, suffixes: tuple[str, ...], notes: list[str]) -> Path | None:
    """The file that the header names, or else the one that shares its name."""
    named = PureWindowsPath(stated.strip('"').replace("$b", header.stem))
    if (path := header.parent / named.as_posix()).is_file():
        return path
    beside = {path.name.lower(): path for path in header.parent.iterdir() if path != header}
    for name in (named.name, *(header.stem + s for s in (named.suffix, *suffixes) if s)):
        if found := beside.get(name.lower()):
            notes.append(f"The header names {stated or 'no file'}, not found. Used {found.name}.")
            return found
    return None


def _read_info(header: Sections, channels: list[list[str]], sfreq: float) -> mne.Info:
    """What MNE makes of a plain header with these channels, given one empty sample."""
    names = [c[0].strip().replace(",", r"\1") or f"Ch{n}" for n, c in enumerate(channels, 1)]
    plain = [
        "Brain Vision Data Exchange Header File Version 1.0",
        f"[{COMMON}]\nDataFile=x.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(names)}\nSamplingInterval={1e6 / sfreq!r}\nMarkerFile=",
        f"[{BINARY}]\nBinaryFormat=INT_16\n[{CHANNELS}]",
        *(f"Ch{n}={name},,1,V" for n, name in enumerate(names, 1)),
    ]
    places = [f"{key}={value}" for key, value in header.entries("Coordinates").items()]
    places = ["[Coordinates]", *places] if places else []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "x.vhdr"
        path.with_suffix(DATA_FILE).write_bytes(bytes(2 * len(names)))

        def read(*more: str) -> mne.Info:
            path.write_text("\n".join([*plain, *more, ""]), encoding="utf-8")
            return mne.io.read_raw_brainvision(path, eog=(), verbose="error").info

        for optional in ([*places, header.comment], places):
            with contextlib.suppress(Exception):  # free text trips MNE up in many ways
                return read(*optional)
        return read()


def _add_markers(markers: Sections, recording: Recording) -> None:
    raw, marks = recording.signal, []
    sfreq = raw.info["sfreq"]
    for _, key, value in markers.numbered(MARKERS):
        kind, label, *numbers, date = fields(value, 6)
        try:
            position, size, channel = (int(float(number.strip() or 0)) for number in numbers)
        except ValueError:
            raise JaxeegError(
                f"Its marker {key.capitalize()}={value} has no valid position. Fix that line."
            ) from None
        if position > raw.n_times + sfreq:
            raise JaxeegError(
                "It is truncated: its markers go on after its data ends. Copy or export it again."
            )
        if kind.split() == ["New", "Segment"] and position <= 1:
            with contextlib.suppress(ValueError):  # no date, or zeros
                start = datetime.strptime(date.strip(), "%Y%m%d%H%M%S%f")
                raw.set_meas_date(start.replace(tzinfo=UTC))
            continue
        about = (raw.ch_names[channel - 1],) if 0 < channel <= len(raw.ch_names) else ()
        marks.append(Mark(max(position - 1, 0) / sfreq, size / sfreq, f"{kind}/{label}", about))
    annotate(recording, marks)
    if any(mark.text.startswith("New Segment") for mark in marks):
        recording.conversion_notes.append("Later segments keep their marks, but not their dates.")


def _store(header: Sections, stored: np.ndarray, channel: int, x: np.ndarray) -> bool:
    """Put `x`, in the channel's steps, into `stored`. True if the steps had to grow for that."""
    if stored.dtype.kind == "f":
        stored[channel] = x
        return False
    reach, whole = np.iinfo(stored.dtype), np.round(x)
    factor = np.ceil(max(whole.max() / reach.max, whole.min() / (reach.min or -np.inf), 1))
    stored[channel] = np.clip(np.round(x / factor), reach.min, reach.max)
    if factor > 1:
        parts = [*header.get(CHANNELS, f"Ch{channel + 1}").split(","), "", ""]
        parts[2] = f"{float(parts[2] or 1) * factor:.12g}"
        header.set(CHANNELS, f"Ch{channel + 1}", ",".join(parts).rstrip(","))
    return bool(factor > 1)


def _write_texts(header: Sections, markers: Sections | None, line: str | None, path: Path) -> None:
    data_name, marker_path = path.with_suffix(DATA_FILE).name, path.with_suffix(MARKER_FILE)
    header.set(COMMON, "DataFile", data_name)
    header.set(COMMON, "MarkerFile", marker_path.name)
    add_provenance(header, line)
    header.save(path)
    if markers is None:
        marker_path.write_text(f"Brain Vision Data Exchange Marker File, Version 1.0\n[{MARKERS}]")
        markers = Sections(marker_path)
    markers.set(COMMON, "DataFile", data_name)
    markers.save(marker_path)
