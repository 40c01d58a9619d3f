"""A BrainVision recording, and a copy of its three files with new samples.

MNE reads only the header's positions and filters. It would overlook byte order and offsets, rescale
other units, and lose the markers' channels.
"""

import contextlib
import copy
import tempfile
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import mne
import numpy as np

from jaxeeg.channels.names import eeg_channels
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
    escaped,
    fields,
)
from jaxeeg.io.formats.brainvision.markers import MARKERS, add_markers, read_markers
from jaxeeg.io.formats.brainvision.samples import DataFile
from jaxeeg.io.recording import Mark, Recording
from jaxeeg.io.scaling import apply_units
from jaxeeg.signals import limits
from jaxeeg.signals.info import state_reference
from jaxeeg.signals.raw import current_samples, listed, spans, watch
from jaxeeg.signals.streamed import Stream, StreamedRaw, is_too_long


def read_brainvision(path: Path, scratch: Path | None = None) -> Recording:
    """With a `scratch` folder, a long file is streamed and not loaded."""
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
    info, data = _read_info(header, channels, sfreq), DataFile(header, data_file, count)

    def read(start: int, stop: int) -> np.ndarray:
        return np.multiply(data.read(start, stop), steps[:, None], dtype=np.float64, order="C")

    if scratch and is_too_long(count, data.length):
        raw = StreamedRaw(info, Stream(read, count, data.length, scratch, data.dtype.kind == "f"))
    else:
        raw = mne.io.RawArray(read(0, data.length), info, verbose="error")
    raw.orig_format = "single" if np.can_cast(data.dtype, np.float32) else "double"
    limits.check_signal(raw)

    recording = Recording(raw, path, notes=notes, provenance=provenance.find(header.comment))
    recording.units = {n: c[3].strip() or "µV" for n, c in zip(raw.ch_names, channels, strict=True)}
    references = {channels[c][1].strip() for c in eeg_channels(raw.info)}
    if len(references) == 1 and all(references):
        state_reference(raw.info, references.pop())
    if any(references) or "Impedance" in header.comment:
        recording.conversion_notes.append(
            "The header's comments, and any channel's own reference, are left out."
        )
    stated = header.get(COMMON, "MarkerFile")
    marker_file = _part(path, stated, (MARKER_FILE,), notes) if stated else None
    markers = Sections(marker_file) if marker_file and marker_file.stat().st_size else None
    if markers:
        read_markers(markers, recording)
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

    def rewrite(target: Path, line: str | None, marks: list[Mark]) -> list[str]:
        new, rows = copy.deepcopy(header), changed()

        def values(span: tuple[int, int]) -> np.ndarray:
            return current_samples(raw, *span)[rows] / scales[rows, None]

        factors = _widen_steps(new, data.dtype, rows, map(values, spans(raw)))

        def part(span: tuple[int, int]) -> tuple[int, np.ndarray]:
            stored = data.read(*span)
            stored[rows] = _as_stored(values(span) / factors[:, None], data.dtype)
            return span[0], stored

        notes = data.write_copy(new, map(part, spans(raw)), target.with_suffix(DATA_FILE))
        if coarser := [channels[c][0] for c in np.compress(factors > 1, rows)]:
            notes.append(f"The resolution of {listed(coarser)} is coarser, to hold the new values.")
        new_markers = copy.deepcopy(markers) or _empty_markers(target.with_suffix(MARKER_FILE))
        add_markers(new_markers, marks, raw)
        _write_texts(new, new_markers, line, target)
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
    names = [escaped(c[0].strip()) or f"Ch{n}" for n, c in enumerate(channels, 1)]
    plain = [
        "Brain Vision Data Exchange Header File Version 1.0",
        f"[{COMMON}]\nDataFile=x.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(names)}\nSamplingInterval={1e6 / sfreq!r}\nMarkerFile=",
        f"[{BINARY}]\nBinaryFormat=INT_16\n[{CHANNELS}]",
        *(f"Ch{n}={name},,1,V" for n, name in enumerate(names, 1)),
    ]
    coordinates = [f"{key}={value}" for key, value in header.entries("Coordinates").items()]
    coordinates = ["[Coordinates]", *coordinates] if coordinates else []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "x.vhdr"
        path.with_suffix(DATA_FILE).write_bytes(bytes(2 * len(names)))

        def read(*more: str) -> mne.Info:
            path.write_text("\n".join([*plain, *more, ""]), encoding="utf-8")
            return mne.io.read_raw_brainvision(path, eog=(), verbose="error").info

        for optional in ([*coordinates, header.comment], coordinates):
            with contextlib.suppress(Exception):  # free text trips MNE up in many ways
                return read(*optional)
        return read()


def _widen_steps(
    header: Sections, dtype: np.dtype, channels: list[int], parts: Iterator[np.ndarray]
) -> np.ndarray:
    """The factors by which the resolutions of `channels` must grow, as `header` then says.

    `parts` are their new values in the old steps, as (channels, time).
    """
    if dtype.kind == "f":
        return np.ones(len(channels))
    reach = np.iinfo(dtype)
    needs = [
        np.maximum(x.max(1) / reach.max, x.min(1) / (reach.min or -np.inf))
        for x in map(np.round, parts)
    ]
    factors = np.ceil(np.max(needs, 0, initial=1))
    for channel, factor in zip(channels, factors, strict=True):
        if factor > 1:
            entry = [*header.get(CHANNELS, f"Ch{channel + 1}").split(","), "", ""]
            entry[2] = f"{float(entry[2] or 1) * factor:.12g}"
            header.set(CHANNELS, f"Ch{channel + 1}", ",".join(entry).rstrip(","))
    return factors


def _as_stored(x: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if dtype.kind == "f":
        return x
    return np.clip(np.round(x), np.iinfo(dtype).min, np.iinfo(dtype).max)


def _empty_markers(path: Path) -> Sections:
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", f"[{COMMON}]", f"[{MARKERS}]"]
    path.write_text("\n".join(lines))
    return Sections(path)


def _write_texts(header: Sections, markers: Sections, line: str | None, path: Path) -> None:
    data_name, marker_path = path.with_suffix(DATA_FILE).name, path.with_suffix(MARKER_FILE)
    header.set(COMMON, "DataFile", data_name)
    header.set(COMMON, "MarkerFile", marker_path.name)
    add_provenance(header, line)
    header.save(path)
    markers.set(COMMON, "DataFile", data_name)
    markers.save(marker_path)
