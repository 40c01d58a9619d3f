"""What a recording has and a format has no place for."""

import mne
import numpy as np

from jaxeeg.io.detection import TABLE_SUFFIXES
from jaxeeg.io.formats.exports import places_of
from jaxeeg.io.recording import Recording
from jaxeeg.signals import units
from jaxeeg.signals.raw import listed

_EDF = (".edf", ".bdf", ".rec")


def losses(recording: Recording, suffix: str) -> list[str]:
    """Notes for a conversion to the format that ends in `suffix`."""
    info, notes = recording.signal.info, []
    if suffix not in (*_EDF, ".vhdr"):
        named = zip(info["chs"], units.for_export(info, recording.units)[0], strict=True)
        known = ("", "µV", *(units.SI_NAMES.values() if suffix == ".fif" else ()))
        if others := [f"{c['ch_name']} in {unit}" for c, unit in named if unit not in known]:
            notes.append(f"{suffix} does not state these units: {listed(others)}.")
    if suffix != ".fif" and (names := _without_a_place(recording.signal, suffix)):
        notes.append(f"{suffix} has no place for {', '.join(names)}; FIF has.")
    return notes


def _without_a_place(raw: mne.io.BaseRaw, suffix: str) -> list[str]:
    info, marks = raw.info, raw.annotations
    is_array, is_table = suffix == ".npy", suffix in TABLE_SUFFIXES
    subject = [
        value for value in (info["subject_info"] or {}).values() if value not in ("X", "", 0)
    ]
    samples = (marks.onset - raw.first_time) * info["sfreq"]
    is_between = np.abs(samples - np.round(samples)) > 0.01
    lost = {
        "channel names": is_array,
        "channel types": suffix != ".set" and set(raw.get_channel_types()) - {"eeg", "misc"},
        "annotations": is_array and len(marks),
        "annotations' durations": is_table and marks.duration.any(),
        "annotations' channels": (is_table or suffix == ".set") and any(marks.ch_names),
        "event times between samples": (is_table or suffix == ".vhdr") and is_between.any(),
        "the start time": info["meas_date"] and suffix not in (*_EDF, ".vhdr"),
        "positions": suffix not in (".set", ".vhdr") and places_of(info).any(),
        "the list of bad channels": info["bads"],
        "projectors": info["projs"],
        "the subject's details": subject,
    }
    return [name for name, is_lost in lost.items() if is_lost]
