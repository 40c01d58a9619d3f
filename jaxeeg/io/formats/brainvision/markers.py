"""A BrainVision marker file. As in MNE, an annotation's text is the marker's type/description."""

import contextlib
import math
from collections.abc import Sequence
from datetime import UTC, datetime

import mne

from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.brainvision.header import Sections, escaped, fields
from jaxeeg.io.marks import BoundaryStyle, annotate
from jaxeeg.io.recording import Mark, Recording
from jaxeeg.signals.annotations import is_bad

MARKERS = "Marker Infos"
NEW_SEGMENT, _BAD_INTERVAL = "New Segment", "Bad Interval"
BRAINVISION_BOUNDARY = BoundaryStyle(f"{NEW_SEGMENT}/", f"({NEW_SEGMENT}|DC Correction)/")
_ROUNDING = 0.01  # samples


def read_markers(markers: Sections, recording: Recording) -> None:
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


def add_markers(markers: Sections, marks: Sequence[Mark], raw: mne.io.BaseRaw) -> None:
    """After those that the file has."""
    sfreq, values = raw.info["sfreq"], []
    for onset, duration, text, channels in marks:
        kind, label = text.split("/", 1) if "/" in text else ("Comment", text)
        first, size = round(onset * sfreq), round(duration * sfreq)
        if is_bad(text) and not is_bad(kind):  # readers reject by the type
            kind, label = _BAD_INTERVAL, text
        if is_bad(text) and duration:  # none of it may be left out by rounding
            first = math.floor(onset * sfreq + _ROUNDING)
            size = math.ceil((onset + duration) * sfreq - _ROUNDING) - first
        position = min(max(first, 0) + 1, raw.n_times)
        for channel in [raw.ch_names.index(name) + 1 for name in channels] or [0]:
            values.append(f"{escaped(kind)},{escaped(label)},{position},{size},{channel}")
    numbers = [key.removeprefix("mk") for key in markers.entries(MARKERS)]
    last = max(map(int, filter(str.isdecimal, numbers)), default=0)
    markers.extend(MARKERS, [f"Mk{n}={value}" for n, value in enumerate(values, last + 1)])
