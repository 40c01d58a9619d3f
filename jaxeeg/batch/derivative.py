"""The sidecars of one recording in a BIDS derivative: the source's, and what has changed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jaxeeg.batch import events_table
from jaxeeg.batch.jobs import Job
from jaxeeg.channels.metadata import ChannelMetadata
from jaxeeg.cleaning.preprocessed import Preprocessed
from jaxeeg.io.bids import inheritance, tsv
from jaxeeg.io.bids.electrodes import read_positions
from jaxeeg.io.recording import Mark
from jaxeeg.io.sidecars import match_names
from jaxeeg.signals.info import filters_of, stored_positions
from jaxeeg.signals.inputs import Signal
from jaxeeg.system.files import write_bytes

OWN = ("eeg.json", "channels.tsv", "channels.json", "events.tsv", "events.json")
HEAD_FRAME = "CapTrak"  # BIDS's name for MNE's
_TYPES = {"eeg": "EEG", "eog": "EOG", "ecg": "ECG", "emg": "EMG", "stim": "TRIG", "resp": "RESP"}
_SAME_METRES = 1e-6

Sidecars = dict[Path, bytes | None]  # None is one that must not be there


@dataclass(frozen=True)
class Changes:
    """How the output differs from its source.

    Attributes:
        signal: The output.
        channels: The source's, in the output's order.
        sfreq: The source's sampling rate.
        events: The annotations in the source's file.
        marks: Those that were added.
        status: By the source's name of a channel, its BIDS status and a description.
        preprocessed: The steps after the cleaner, if any were asked for.
    """

    signal: Signal
    channels: Sequence[ChannelMetadata]
    sfreq: float
    events: Sequence[Mark]
    marks: Sequence[Mark]
    status: Mapping[str, tuple[str, str]]
    preprocessed: Preprocessed | None


def own_sidecars(job: Job) -> dict[str, Path]:
    """By ending, where those of the cleaned recording go."""
    stem = job.target.stem.removesuffix("eeg")
    return {ending: job.target.with_name(stem + ending) for ending in OWN}


def own_positions(job: Job) -> tuple[Path, Path]:
    """Where `electrodes.tsv` and `coordsystem.json` go if the source's no longer hold."""

    def named(ending: str, *keys: str) -> Path:
        entities = [e for e in job.target.name.split("_") if e.partition("-")[0] in keys]
        return job.target.with_name("_".join([*entities, f"space-{HEAD_FRAME}", ending]))

    shared = ("sub", "ses", "task", "acq")  # BIDS allows no coordinate system for a single run
    return named("electrodes.tsv", *shared, "run"), named("coordsystem.json", *shared)


def make_sidecars(
    job: Job, root: Path, changes: Changes, made_by: Mapping[str, object]
) -> Sidecars:
    """The contents by path. One that needs no change is the source's, byte for byte."""
    source, signal, sfreq = job.source, changes.signal, changes.signal.info["sfreq"]
    events = tsv.read_rows(table := inheritance.nearest(source, "events.tsv"))
    if not table and (changes.marks or changes.preprocessed):
        events = events_table.as_rows(changes.events)  # a table would hide those in the file
    if sfreq != changes.sfreq:
        events = events_table.resampled(events, sfreq / changes.sfreq)
    events = events_table.with_marks(events, changes.marks, sfreq)
    about = inheritance.merged(source, "eeg.json") | {
        "Description": "EEG with artifacts removed by jaxeeg.",
        "Sources": [f"bids:raw:{source.absolute().relative_to(root.absolute()).as_posix()}"],
        "jaxeeg": made_by,
    }
    if changes.preprocessed:
        about |= _about_steps(about, signal, changes.preprocessed)
    contents: dict[str, dict[str, object] | tsv.Rows] = {
        "eeg.json": about,
        "channels.tsv": _channels(source, changes),
        "channels.json": inheritance.merged(source, "channels.json"),
        "events.tsv": events,
        "events.json": events_table.with_levels(
            inheritance.merged(source, "events.json") if table or events else {},
            events,
            changes.marks,
        ),
    }
    sidecars = {
        path: _as_bytes(contents[ending], inheritance.nearest(source, ending))
        for ending, path in own_sidecars(job).items()
    }
    return sidecars | {own_positions(job)[0]: _electrodes(source, changes)}


def write_sidecars(sidecars: Sidecars) -> None:
    for path, content in sidecars.items():
        if content is None:
            path.unlink(missing_ok=True)  # from an earlier run, with other settings
        else:
            write_bytes(path, content)


def _as_bytes(content: dict[str, object] | tsv.Rows, original: Path | None) -> bytes | None:
    read = inheritance.read_object if isinstance(content, dict) else tsv.read_rows
    if original and read(original) == content:
        return original.read_bytes()
    if isinstance(content, dict):
        return json.dumps(content, indent=1, ensure_ascii=False).encode() if content else None
    return tsv.as_bytes(content) if content else None


def _about_steps(
    about: Mapping[str, object], signal: Signal, done: Preprocessed
) -> dict[str, object]:
    sfreq, earlier = signal.info["sfreq"], about.get("SoftwareFilters")
    new: dict[str, object] = {"SamplingFrequency": sfreq}
    filters: dict[str, object] = {
        f"jaxeeg {name}": {
            "Type": "zero-phase FIR, Hamming window",
            "Passband edge (Hz)": design["edge"],
            "Transition bandwidth (Hz)": design["transition"],
        }
        for name, design in (("high-pass", done["highpass"]), ("low-pass", done["lowpass"]))
        if design
    }
    if done["resampled"]:
        filters["jaxeeg resampling"] = {"Type": "FFT", "Anti-aliasing cutoff (Hz)": sfreq / 2}
        if "RecordingDuration" in about:
            new["RecordingDuration"] = float(signal.times[-1])
    if filters:
        new["SoftwareFilters"] = (earlier if isinstance(earlier, dict) else {}) | filters
    if done["reference"]:
        new["EEGReference"] = done["reference"]
    types = [_TYPES.get(kind, "MISC") for kind in signal.get_channel_types()]
    counted = {f"{kind}ChannelCount": kind for kind in ("EEG", "EOG", "ECG", "EMG", "MISC")}
    counted["MiscChannelCount"] = "MISC"
    return new | {key: types.count(kind) for key, kind in counted.items() if key in about}


def _channels(source: Path, changes: Changes) -> tsv.Rows:
    """The source's rows. After preprocessing they follow the output's channels, in its order."""
    rows = tsv.read_rows(inheritance.nearest(source, "channels.tsv"))
    listed = {tsv.text_in(row, "name"): row for row in rows}
    spelt = match_names([channel.name for channel in changes.channels], list(listed))
    by_channel = [
        listed[spelt[c.name]]
        if c.name in spelt
        else {"name": tsv.as_cell(c.name), "type": _TYPES.get(c.kind, "MISC"), "units": c.unit}
        for c in changes.channels
    ]
    for channel, row in zip(changes.channels, by_channel, strict=True):
        status, why = changes.status.get(channel.name, ("good", ""))
        row["status"] = status
        row["status_description"] = "; ".join(
            filter(None, (tsv.text_in(row, "status_description"), why))
        )
    if not changes.preprocessed:
        return rows or by_channel
    info, done = changes.signal.info, changes.preprocessed
    highpass, lowpass = filters_of(info)
    types = changes.signal.get_channel_types()
    for row, name, kind in zip(by_channel, info["ch_names"], types, strict=True):
        row["name"] = tsv.as_cell(name)
        if kind == "eeg" or tsv.text_in(row, "type").upper() == "EEG":
            row["type"] = _TYPES.get(kind, "MISC")
        if "sampling_frequency" in row:
            row["sampling_frequency"] = f"{info['sfreq']:.10g}"
        if kind == "eeg" and done["highpass"]:
            row["low_cutoff"] = f"{np.fmax(tsv.number_in(row, 'low_cutoff'), highpass or 0):g}"
        if (kind == "eeg" and done["lowpass"]) or done["resampled"]:
            edge = lowpass if kind == "eeg" and lowpass else min(info["sfreq"], changes.sfreq) / 2
            row["high_cutoff"] = f"{np.fmin(tsv.number_in(row, 'high_cutoff'), edge):g}"
        if kind == "eeg" and done["reference"] and "reference" in row and name not in info["bads"]:
            row["reference"] = done["reference"]
    return by_channel


def _electrodes(source: Path, changes: Changes) -> bytes | None:
    """The output's positions, unless the source's table gives the same under the same names."""
    info = changes.signal.info
    points = zip(info["ch_names"], stored_positions(info), strict=True)
    known = {name: point for name, point in points if point.any()}
    given = read_positions(source) or {}
    if not changes.preprocessed or all(
        name in given and np.allclose(given[name], point, atol=_SAME_METRES)
        for name, point in known.items()
    ):
        return None
    return tsv.as_bytes(
        [
            {"name": name, **{axis: f"{x:.7f}" for axis, x in zip("xyz", point, strict=True)}}
            for name, point in known.items()
        ]
    )
