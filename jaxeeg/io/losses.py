"""What a recording has and a format has no place for."""

import mne
import numpy as np

from jaxeeg.io.format_table import FIF, Content, format_for
from jaxeeg.io.recording import Recording
from jaxeeg.signals import units
from jaxeeg.signals.annotations import boundaries, is_boundary
from jaxeeg.signals.info import filters_of, reference_of, stored_positions
from jaxeeg.signals.raw import listed


def losses(recording: Recording, suffix: str) -> list[str]:
    """Notes for a conversion to the format that ends in `suffix`."""
    info, target, notes = recording.signal.info, format_for(suffix), []
    if Content.UNITS not in target.holds:
        named = zip(info["chs"], units.for_export(info, recording.units)[0], strict=True)
        known = ("", "µV", *(units.SI_NAMES.values() if target is FIF else ()))
        if others := [f"{c['ch_name']} in {unit}" for c, unit in named if unit not in known]:
            notes.append(f"{suffix} does not state these units: {listed(others)}.")
    if isinstance(recording.signal, mne.io.BaseRaw):
        notes += _no_place_for(_contents(recording), info["bads"], suffix)
        if target.boundary_name and boundaries(recording.signal):
            notes.append(
                f"Boundaries are called {target.boundary_name!r} in {suffix}. MNE's filters stop "
                "there only if that name is in their skip_by_annotation."
            )
    return notes


def losses_in_a_copy(recording: Recording, suffix: str) -> list[str]:
    """A copy keeps all that the file had, so only what was added can be lost."""
    bad_channels, notes = recording.added_bad_channels, []
    if recording.added_marks and not format_for(suffix).can_be_marked:
        notes.append(f"A copy in {suffix} has no place for further annotations; FIF has.")
    return notes + _no_place_for([Content.BAD_CHANNELS] * bool(bad_channels), bad_channels, suffix)


def _no_place_for(contents: list[Content], bad_channels: list[str], suffix: str) -> list[str]:
    names = [
        content.value + f" ({listed(bad_channels)})" * (content is Content.BAD_CHANNELS)
        for content in contents
        if content not in format_for(suffix).holds
    ]
    return [f"{suffix} has no place for {', '.join(names)}; FIF has."] if names else []


def _contents(recording: Recording) -> list[Content]:
    raw = recording.signal
    info, marks = raw.info, raw.annotations
    subject = (info["subject_info"] or {}).values()
    is_event = np.array([not is_boundary(text) for text in marks.description], bool)
    samples = (marks.onset[is_event] - raw.first_time) * info["sfreq"]
    present = {
        Content.NAMES: True,
        Content.TYPES: set(raw.get_channel_types()) - {"eeg", "misc"},
        Content.ANNOTATIONS: len(marks),
        Content.DURATIONS: marks.duration.any(),
        Content.ANNOTATION_CHANNELS: any(marks.ch_names),
        Content.EXACT_TIMES: (np.abs(samples - np.round(samples)) > 0.01).any(),
        Content.START_TIME: info["meas_date"],
        Content.POSITIONS: stored_positions(info).any(),
        Content.FILTERS: any(filters_of(info)),
        Content.REFERENCE: reference_of(info) or info["custom_ref_applied"],
        Content.LINE_FREQUENCY: info["line_freq"],
        Content.BAD_CHANNELS: info["bads"],
        Content.PROJECTORS: info["projs"],
        Content.SUBJECT: any(value not in ("X", "", 0) for value in subject),
    }
    return [content for content, is_present in present.items() if is_present]
