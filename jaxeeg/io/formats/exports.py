"""A new file from any recording, for the formats other than EDF. Each returns its notes."""

import copy
import csv
import errno
import os
import warnings
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np

from jaxeeg.io import provenance
from jaxeeg.io.formats import matlab
from jaxeeg.io.formats.arrays import save_npy
from jaxeeg.io.formats.brainvision.header import Sections
from jaxeeg.io.formats.brainvision.reader import MARKERS, add_provenance
from jaxeeg.io.formats.eeglab import HISTORY_SEPARATOR
from jaxeeg.io.marks import marks_of
from jaxeeg.io.recording import Recording, as_text
from jaxeeg.io.text import as_ascii
from jaxeeg.signals import units
from jaxeeg.signals.raw import listed, samples_of

_FIF_SECONDS = 2**31  # before or after 1970


def places_of(info: mne.Info) -> np.ndarray:
    """(channels, 3) in metres, with zeros for a channel that has no position."""
    return np.nan_to_num([channel["loc"][:3] for channel in info["chs"]])


def write_fif(recording: Recording, path: Path) -> list[str]:
    data, notes = samples_of(recording.signal), []
    signal = copy.deepcopy(recording.signal, {id(data): data})  # all but the samples
    if (date := signal.info["meas_date"]) and abs(date.timestamp()) >= _FIF_SECONDS:
        signal.set_meas_date(None)
        signal.info["description"] = f"Recorded {date.isoformat()}"
        notes.append(f"FIF holds dates from 1902 to 2037, so {date.date()} is in its description.")
    if names := {name: as_ascii(name) for name in signal.ch_names if not name.isascii()}:
        signal.rename_channels(names, allow_duplicates=True)
        notes.append(f"FIF holds only ASCII names, so these changed: {listed(list(names))}.")
    if signal.annotations and max("".join(signal.annotations.description), default="") > "\xff":
        notes.append("MNE writes an annotation's letters beyond Latin-1 as codes, such as &#1046;.")
    signal.info["description"] = (
        provenance.added(signal.info["description"], recording.provenance) or None
    )
    if (in_volts := units.voltages(signal.info)).any():  # readers call EEG what they do not know
        kinds = zip(signal.ch_names, signal.get_channel_types(), in_volts, strict=True)
        others = {name: "misc" for name, kind, volts in kinds if kind == "eeg" and not volts}
        signal.set_channel_types(others)
    single = getattr(signal, "orig_format", "double") in ("single", "short")
    signal.save(path, fmt="single" if single else "double")
    return notes


def write_eeglab(recording: Recording, path: Path) -> list[str]:
    import eeglabio.raw

    raw, notes = recording.signal, []
    kinds, places, marks = raw.get_channel_types(), places_of(raw.info), marks_of(raw)
    is_trigger = np.array(kinds) == "stim"
    is_other = ~units.voltages(raw.info) & ~is_trigger
    if is_other.any():
        names = listed(np.array(raw.ch_names)[is_other].tolist())
        notes.append(f"{names}: each is in its own unit, which MNE will take for µV.")
    if is_trigger.any():
        notes.append("Trigger codes are stored times a million, as MNE expects of this format.")
    onsets, durations = (np.array([mark[field] for mark in marks]) for field in (0, 1))
    # Called directly, since MNE's exporter drops the trigger channel.
    eeglabio.raw.export_set(
        str(path),
        samples_of(raw) * np.where(is_other, units.MICROVOLT, 1.0)[:, None],
        raw.info["sfreq"],
        raw.ch_names,
        ch_locs=places[:, [1, 0, 2]] * [1, -1, 1] if places.any() else None,
        annotations=[[mark.text for mark in marks], onsets, durations] if marks else None,
        ch_types=[kind.upper() for kind in np.where(is_other, "misc", kinds)],
        precision="single" if _fits_single(samples_of(raw)[is_trigger] * 1e6) else "double",
    )
    if history := provenance.added("", recording.provenance, HISTORY_SEPARATOR):
        matlab.copy_with(path, path, {"history": history})
    return notes


def write_brainvision(recording: Recording, path: Path) -> list[str]:
    import pybv

    raw = recording.signal
    data, sfreq, date = samples_of(raw), raw.info["sfreq"], raw.info["meas_date"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the channels that are not voltages
        pybv.write_brainvision(
            data=data,
            sfreq=sfreq,
            ch_names=raw.ch_names,
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=1.0,
            unit=[unit or "n/a" for unit in units.for_export(raw.info, recording.units)[0]],
            meas_date=date and date + timedelta(seconds=raw.first_time),
        )
    if path.with_suffix(".eeg").stat().st_size < 4 * data.size:  # pybv overlooks a late failure
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    # pybv knows three marker types and no positions, so we add both.
    markers = Sections(path.with_suffix(".vmrk"))
    lines = []
    for onset, duration, text, channels in marks_of(raw):
        kind, label = text.split("/", 1) if "/" in text else ("Comment", text)
        texts = ",".join(part.replace(",", r"\1") for part in (kind, label))
        position = min(round(onset * sfreq) + 1, raw.n_times)
        for channel in [raw.ch_names.index(name) + 1 for name in channels] or [0]:
            lines.append(f"{texts},{position},{round(duration * sfreq)},{channel}")
    first = len(markers.entries(MARKERS)) + 1
    markers.lines += [f"Mk{number}={line}" for number, line in enumerate(lines, first)]
    markers.save(path.with_suffix(".vmrk"))
    header = Sections(written := path.with_suffix(".vhdr"))
    if (places := places_of(raw.info)).any():
        header.lines.append("[Coordinates]")
        for number, (x, y, z) in enumerate(places * 1000, 1):
            theta, phi = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
            header.lines.append(f"Ch{number}={np.linalg.norm([x, y, z]):.4f},{theta:.4f},{phi:.4f}")
    add_provenance(header, recording.provenance)
    written.unlink()  # `path` may end in capitals
    header.save(path)
    if _fits_single(data[np.array(raw.get_channel_types()) == "stim"]):
        return []
    return ["The format rounds trigger codes beyond 24 bits. FIF would not."]


def write_table(recording: Recording, path: Path) -> list[str]:
    """A row per sample: seconds, the channels with voltages in microvolts, and annotations."""
    raw = recording.signal
    sfreq, data = raw.info["sfreq"], samples_of(raw)
    names, scale = units.for_export(raw.info, recording.units)
    remarks: dict[int, list[str]] = {}
    for mark in marks_of(raw):
        remarks.setdefault(min(round(mark.onset * sfreq), raw.n_times - 1), []).append(mark.text)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="," if path.suffix.lower() == ".csv" else "\t")
        writer.writerow(["time (s)", *map(as_text, raw.ch_names), *["annotation"] * bool(remarks)])
        for sample in range(raw.n_times):
            cells = [f"{value:.10g}" for value in (data[:, sample] * scale).tolist()]
            remark = [as_text("; ".join(remarks.get(sample, ())))] if remarks else []
            writer.writerow([f"{sample / sfreq:.8f}", *cells, *remark])
    return ["Voltages are in µV."] if "µV" in names else []


def write_npy(recording: Recording, path: Path) -> list[str]:
    save_npy(samples_of(recording.signal), path)
    return [f"The array is (channels, time) at {recording.signal.info['sfreq']:g} Hz, in volts."]


def _fits_single(x: np.ndarray) -> bool:
    return bool((x.astype(np.float32) == x).all())
