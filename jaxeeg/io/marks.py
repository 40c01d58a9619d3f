"""A Raw's annotations as files hold them: counted from the first sample."""

import re
from collections.abc import Sequence

import mne

from jaxeeg.io.recording import Mark, Recording

_CONTROLS = re.compile(r"[\0-\x1f\x85\u2028\u2029]+")  # they end a line, or an entry of an EDF


def annotate(recording: Recording, marks: Sequence[Mark], pauses: Sequence[float] = ()) -> None:
    """Set the annotations, and mark the seconds of data after which the recording was paused."""
    marks = [*marks, *(Mark(seconds, 0.0, "EDGE boundary") for seconds in pauses)]
    if not marks:
        return
    onsets, durations, texts, channels = map(list, zip(*marks, strict=True))
    raw = recording.signal
    raw.set_annotations(
        mne.Annotations(onsets, durations, texts, ch_names=channels), verbose="error"
    )
    if outside := len(marks) - len(raw.annotations):
        recording.conversion_notes.append(f"Left out events outside the recorded time: {outside}.")
    if pauses:
        recording.conversion_notes.append(
            f"The recording's pauses ({len(pauses)}) are closed up and marked EDGE boundary. "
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
        recording.rewrite = None
    names = [name for name in dict.fromkeys(bad_channels) if name not in raw.info["bads"]]
    raw.info["bads"] = [*raw.info["bads"], *names]
    recording.added_bad_channels += names


def marks_of(raw: mne.io.BaseRaw) -> list[Mark]:
    """Each text is one line."""
    notes = raw.annotations
    return [
        Mark(float(onset - raw.first_time), float(duration), _CONTROLS.sub(" ", text), channels)
        for onset, duration, text, channels in zip(
            notes.onset, notes.duration, notes.description, notes.ch_names, strict=True
        )
    ]
