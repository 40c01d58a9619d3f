"""An EEGLAB data set, continuous or epoched, and a copy of it with new samples."""

import re
import tempfile
from pathlib import Path

import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.io import provenance
from jaxeeg.io.formats.matlab import file as matlab
from jaxeeg.io.formats.matlab.changes import EMPTY, Insertion, Value
from jaxeeg.io.marks import BoundaryStyle, annotate, marks_of
from jaxeeg.io.recording import Mark, Recording
from jaxeeg.signals import limits, units
from jaxeeg.signals.info import filters_of, reference_of, state_reference, stored_positions
from jaxeeg.signals.raw import current_samples, fits_float32, listed, samples_of, watch
from jaxeeg.signals.units import MICROVOLT, voltages

DATA_FILE = ".fdt"
HISTORY_SEPARATOR = "\n% "  # the history is a script, so our line is a comment
EEGLAB_BOUNDARY = BoundaryStyle("boundary", "boundary$", samples_early=0.5)
_REFERENCES = {"common": "", "averef": "average"}  # EEGLAB's words; the first says nothing
_SETTINGS = ("High-pass", "Low-pass", "Line frequency")
_DERIVED = {"icaact": "ICA activations", "specdata": "spectra", "specicaact": "ICA spectra"}
_USUAL_EVENT_FIELDS = {"type", "latency", "duration", "epoch", "urevent"}


def read_eeglab(path: Path) -> Recording:
    content = matlab.read(path)
    within = "EEG" if "EEG" in content else None
    eeg = content[within] if within else content
    if not {"data", "srate"} <= eeg.keys():
        raise JaxeegError("It is a MATLAB file, but not one EEGLAB data set. Name it .mat.")
    shape = tuple(int(eeg.get(key, 1)) for key in ("nbchan", "pnts", "trials"))
    stated, notes = eeg["data"] if isinstance(eeg["data"], str) else None, list[str]()
    data_file = _data_file(path, stated, shape, notes) if stated else None
    history = eeg.get("history", "")
    history = history if isinstance(history, str) else "\n".join(map(str, history))
    outdated = [key for key in _DERIVED if np.size(eeg.get(key, ()))]
    extras, events, reference = _extras(eeg), eeg.get("event"), eeg.get("ref")
    del content, eeg  # they may hold the samples, which MNE reads again

    is_epoched = shape[2] > 1
    try:
        recording = Recording(_open(path, is_epoched), path)
    except (ValueError, TypeError, IndexError, AttributeError):
        recording = _read_despite_events(path, within, data_file, is_epoched, events)
    signal = recording.signal
    limits.check_signal(signal)
    factors, changed = _to_own_units(signal), watch(signal)
    recording.notes, recording.provenance = notes, provenance.find(history)
    if isinstance(reference, str) and (known := _REFERENCES.get(reference.lower(), reference)):
        state_reference(signal.info, known)
    if extras:
        recording.conversion_notes.append(f"Left out of the EEGLAB file: {listed(extras)}.")

    def rewrite(target: Path, line: str | None, marks: list[Mark]) -> list[str]:
        stored, rows = _read_stored(path, within, data_file, shape), changed()
        for row in rows:  # MNE has trials first
            stored[row] = np.atleast_2d(samples_of(signal)[..., row, :]).T / factors[row]
        dropped = outdated if rows else []
        changes: dict[str, Value | Insertion] = dict.fromkeys(dropped, EMPTY)
        if marks:
            changes["event"] = _as_events(marks, events, signal.info["sfreq"])
        if data_file:
            target.with_suffix(DATA_FILE).write_bytes(stored.ravel("F").data)
            changes["data"] = changes["datfile"] = target.with_suffix(DATA_FILE).name
        else:
            changes["data"] = stored if is_epoched else stored[..., 0]
        if (longer := provenance.added(history, line, HISTORY_SEPARATOR)) != history:
            changes["history"] = longer
        matlab.copy_with(path, target, changes, within)
        names = listed([_DERIVED[key] for key in dropped])
        notes = [f"Dropped the stored {names}, which the cleaning outdates."] if dropped else []
        if any(mark.channels for mark in marks):
            notes.append("The format has no place for the channels of the new annotations.")
        return notes

    recording.rewrite = rewrite if matlab.can_edit(path) else None
    return recording


def write_eeglab(recording: Recording, path: Path) -> list[str]:
    import eeglabio.raw

    raw, notes = recording.signal, []
    data, marks = current_samples(raw, 0, raw.n_times), marks_of(raw, EEGLAB_BOUNDARY)
    kinds, positions = raw.get_channel_types(), stored_positions(raw.info)
    positions[~positions.any(1)] = np.nan  # zeros would be drawn on the scalp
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
        data * np.where(is_other, MICROVOLT, 1.0)[:, None],
        raw.info["sfreq"],
        raw.ch_names,
        ch_locs=positions[:, [1, 0, 2]] * [1, -1, 1] if np.isfinite(positions).any() else None,
        annotations=[[mark.text for mark in marks], onsets, durations] if marks else None,
        ref_channels=re.sub(r", ?", " ", reference_of(raw.info) or "common"),
        ch_types=[kind.upper() for kind in np.where(is_other, "misc", kinds)],
        precision="single" if fits_float32(data[is_trigger] * 1e6) else "double",
    )
    frequencies = zip(_SETTINGS, (*filters_of(raw.info), raw.info["line_freq"]), strict=True)
    texts = {
        "history": provenance.added("", recording.provenance, HISTORY_SEPARATOR),
        "comments": "; ".join(f"{name}: {hz:g} Hz" for name, hz in frequencies if hz),
    }
    if any(texts.values()):
        matlab.copy_with(path, path, {key: text for key, text in texts.items() if text})
    return notes


def _as_events(marks: list[Mark], events: object, sfreq: float) -> Insertion:
    """`marks` among the file's `events`, in the order of their latencies, which count from 1."""
    own = events.get("latency", []) if isinstance(events, dict) else []
    own = own if isinstance(own, list) else np.ravel(own)
    new = [1 + mark.onset * sfreq for mark in marks]
    # The file's own keep their order, since other fields may count on it.
    latencies = np.fmax.accumulate([np.ravel(x)[0] if np.size(x) else 0 for x in own] or [0])
    order = np.argsort([*latencies[: len(own)], *new], kind="stable")
    elements: list[dict[str, Value]] = [
        {"type": text, "latency": np.array([[at]]), "duration": np.array([[duration * sfreq]])}
        for at, (_, duration, text, _) in zip(new, marks, strict=True)
    ]
    return Insertion(elements, order.tolist())


def _open(path: Path, is_epoched: bool) -> mne.io.BaseRaw | mne.BaseEpochs:
    if is_epoched:
        return mne.read_epochs_eeglab(path)
    return mne.io.read_raw_eeglab(path, preload=True)


def _read_despite_events(
    path: Path, within: str | None, data_file: Path | None, is_epoched: bool, events: object
) -> Recording:
    """MNE fails on events that EEGLAB accepts, such as one before the first sample."""
    changes: dict[str, Value] = dict.fromkeys(("event", "epoch"), EMPTY)
    changes |= {"data": str(data_file.absolute())} if data_file else {}
    with tempfile.TemporaryDirectory() as folder:
        matlab.copy_with(path, plain := Path(folder) / "plain.set", changes, within)
        recording = Recording(_open(plain, is_epoched), path)
    if is_epoched or not isinstance(events, dict):
        recording.conversion_notes.append("Its events are left out: MNE cannot read them.")
        return recording
    kinds, latencies = (np.array(events[key], object, ndmin=1) for key in ("type", "latency"))
    lengths = np.array(events.get("duration", [0] * len(kinds)), object, ndmin=1)
    marks, sfreq = [], recording.signal.info["sfreq"]
    for kind, latency, length in zip(kinds, latencies, lengths, strict=True):
        if np.size(latency) and np.isfinite(latency):
            marks.append(Mark((latency - 1) / sfreq, np.nansum(length) / sfreq, str(kind)))
    annotate(recording, marks)
    return recording


def _data_file(path: Path, stated: str, shape: tuple[int, ...], notes: list[str]) -> Path:
    file = path.parent / stated
    if not file.is_file():
        file = path.with_suffix(DATA_FILE)
        if not file.is_file():
            raise JaxeegError(f"Its data file, {stated}, is missing. Keep its parts together.")
        notes.append(f"The file names {stated}, not found. Used {file.name}.")
    if file.stat().st_size < 4 * np.prod(shape):
        raise JaxeegError(f"It is truncated: {file.name} ends early. Copy or export it again.")
    return file


def _extras(eeg: dict[str, object]) -> list[str]:
    """What the file holds and MNE does not read."""
    events = eeg.get("event")
    fields = sorted(set(events) - _USUAL_EVENT_FIELDS) if isinstance(events, dict) else []
    has_ica = np.size(np.asarray(eeg.get("icaweights", ()))) > 0
    return ["the ICA"] * has_ica + [f"the events' {field}" for field in fields]


def _to_own_units(signal: mne.io.BaseRaw | mne.BaseEpochs) -> np.ndarray:
    """MNE takes every channel for microvolts. Returns the factors from the file's numbers."""
    data, factors = samples_of(signal), np.full(len(signal.ch_names), MICROVOLT)
    kinds = signal.get_channel_types()
    for channel in np.flatnonzero(~voltages(signal.info)):
        row = data[..., channel, :]
        if kinds[channel] != "stim":
            factors[channel] = 1.0
            row /= MICROVOLT
        elif np.abs(row).max() < 1:  # else the codes were stored for MNE, times a million
            factors[channel] = 1.0
            row[:] = np.round(row / MICROVOLT)
    return factors


def _read_stored(
    path: Path, within: str | None, data_file: Path | None, shape: tuple[int, ...]
) -> np.ndarray:
    """The file's own numbers, as (channels, time, trials)."""
    if data_file:
        return np.fromfile(data_file, "<f4", int(np.prod(shape))).reshape(shape, order="F")
    content = matlab.read(path, [within or "data"])
    stored = np.asarray((content[within] if within else content)["data"])
    return stored.astype("f4" if stored.dtype == "f4" else "f8").reshape(shape, order="F")
