"""A Raw's annotations as files hold them: counted from the first sample, in a format's words."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import mne

from jaxeeg.io.recording import Mark, Recording
from jaxeeg.signals.annotations import BOUNDARY, boundaries, is_bad, is_boundary, sample_after

_CONTROLS = re.compile(r"[\0-\x1f\x85\u2028\u2029]+")  # they end a line, or an entry of an EDF


class BoundaryStyle(NamedTuple):
    """How a format's readers expect a boundary."""

    name: str
    known: str  # a pattern for all the names that they take for one
    samples_early: float = 0.0  # how far before the first sample that follows it


MNE_BOUNDARY = BoundaryStyle(BOUNDARY, "(?i)edge|bad_acq_skip")


def annotate(recording: Recording, marks: Sequence[Mark], pauses: Sequence[float] = ()) -> None:
    """Set the annotations, and mark the seconds of data after which the recording was paused."""
    raw, sfreq = recording.signal, recording.signal.info["sfreq"]
    marked = {sample_after(mark.onset, sfreq) for mark in marks if is_boundary(mark.text)}
    pauses = [seconds for seconds in pauses if sample_after(seconds, sfreq) not in marked]
    marks = [*marks, *(Mark(seconds, 0.0, BOUNDARY) for seconds in pauses)]
    if not marks:
        return
    onsets, durations, texts, channels = map(list, zip(*marks, strict=True))
    raw.set_annotations(
        mne.Annotations(onsets, durations, texts, ch_names=channels), verbose="error"
    )
    if outside := len(marks) - len(raw.annotations):
        recording.conversion_notes.append(f"Left out events outside the recorded time: {outside}.")
    if pauses:
        recording.conversion_notes.append(
            f"The recording's pauses ({len(pauses)}) are closed up and marked as boundaries. "
            "Events keep their samples, so their times leave the pauses out."
        )


def add_marks(
    recording: Recording, annotations: mne.Annotations, bad_channels: Sequence[str] = ()
) -> None:
    """Mark the signal, and any file written from it. Times count from the first sample."""
    raw, new = recording.signal, annotations
    if len(new):
        raw.annotations.append(
            new.onset + raw.first_time, new.duration, new.description, list(new.ch_names)
        )
        recording.added_marks += _as_marks(new, 0.0)
    names = [name for name in dict.fromkeys(bad_channels) if name not in raw.info["bads"]]
    raw.info["bads"] = [*raw.info["bads"], *names]
    recording.added_bad_channels += names


def annotations_in(style: BoundaryStyle, raw: mne.io.BaseRaw) -> mne.Annotations:
    """A copy of the Raw's, with each boundary in `style`. One that is also bad stays beside it."""
    notes, sfreq = raw.annotations.copy(), raw.info["sfreq"]
    foreign = [
        number
        for number, text in enumerate(notes.description)
        if is_boundary(text) and not re.match(style.known, text)
    ]
    if not foreign:
        return notes
    own = notes[[bool(re.match(style.known, text)) for text in notes.description]]
    samples = sorted(set(boundaries(raw)) - set(boundaries(raw, own)))
    notes.delete([number for number in foreign if not is_bad(notes.description[number])])
    onsets = [raw.first_time + (sample - style.samples_early) / sfreq for sample in samples]
    return notes.append(onsets, [0.0] * len(samples), [style.name] * len(samples))


def marks_of(raw: mne.io.BaseRaw, style: BoundaryStyle = MNE_BOUNDARY) -> list[Mark]:
    """All the annotations, with the boundaries in `style`."""
    return _as_marks(annotations_in(style, raw), raw.first_time)


def _as_marks(notes: mne.Annotations, first_time: float) -> list[Mark]:
    """Each text is one line."""
    return [
        Mark(float(onset - first_time), float(duration), _CONTROLS.sub(" ", text), channels)
        for onset, duration, text, channels in zip(
            notes.onset, notes.duration, notes.description, notes.ch_names, strict=True
        )
    ]
