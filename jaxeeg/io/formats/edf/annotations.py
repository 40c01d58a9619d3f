"""The annotations and pauses of an EDF or BDF. MNE would misplace those that follow a pause."""

import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from jaxeeg.io.formats.edf.layout import EdfFile, Field
from jaxeeg.io.marks import annotate
from jaxeeg.io.recording import Mark, Recording

CHANNEL_SIGN = "@@"  # between a text and the channel that it is about
_NEW_EPOCH = 1 << 16  # the bit of BioSemi's Status that rises after a pause
# An onset, perhaps a duration, and texts that each end in \x14.
_ENTRY = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


class Timeline(NamedTuple):
    start: float  # of the first sample, in seconds after the header's
    has_pauses: bool  # whether the file's times skip any


def read_annotations(edf: EdfFile, recording: Recording) -> Timeline:
    """Times in the file count from the header's second; in the signal they count samples only."""
    raw, (starts, entries) = recording.signal, _read(edf)
    starts = starts or [0.0]
    if raw.info["meas_date"]:
        raw.set_meas_date(raw.info["meas_date"] + timedelta(seconds=starts[0]))
    # The first record of each unbroken part, and its time in the file.
    gaps = np.diff(starts) - edf.duration
    breaks = np.flatnonzero(edf.has_pauses & (np.abs(gaps) > 0.5 / raw.info["sfreq"]))
    firsts = np.array([0, *(breaks + 1)])
    in_file, in_data = np.array(starts)[firsts], np.append(firsts * edf.duration, np.inf)

    def in_signal(seconds: float) -> float:
        part = max(int(np.searchsorted(in_file, seconds, "right")) - 1, 0)
        return min(in_data[part] + seconds - in_file[part], in_data[part + 1])

    marks, channels_of = [], dict[Mark, tuple[str, ...]]()
    for onset, duration, text in entries:
        start, end = in_signal(onset), in_signal(onset + duration)
        label, _, channel = text.partition(CHANNEL_SIGN)
        if channel in raw.ch_names:  # such a mark is repeated for each of its channels
            mark = Mark(start, end - start, label)
            channels_of[mark] = (*channels_of.get(mark, ()), channel)
        else:
            marks.append(Mark(start, end - start, text))
    marks += [mark._replace(channels=channels) for mark, channels in channels_of.items()]
    annotate(recording, marks, [*in_data[1:-1].tolist(), *_biosemi_pauses(edf)])
    return Timeline(starts[0], bool(len(breaks)))


def _biosemi_pauses(edf: EdfFile) -> list[float]:
    """The seconds at which Status says that saving was resumed."""
    status = [i for i in edf.signals if edf.text(Field.LABEL, i).lower() == "status"]
    if edf.width != 3 or not status:
        return []
    seconds, previous = [], np.array([_NEW_EPOCH], np.int32)  # the start is no pause
    for first, chunk in edf.chunks():
        bits = np.concatenate([previous, edf.digital(chunk, status[0])])
        old, new, previous = bits[:-1], bits[1:], bits[-1:]
        # In another maker's file, this bit may be just the highest of a trigger code.
        is_code = (new < 2 * _NEW_EPOCH) & (new > 0) & ((old ^ new) % _NEW_EPOCH != 0)
        samples = np.flatnonzero((new & ~old & _NEW_EPOCH != 0) & ~is_code)
        seconds += ((first + samples / edf.samples[status[0]]) * (edf.duration or 1)).tolist()
    return seconds


def _read(edf: EdfFile) -> tuple[list[float], list[tuple[float, float, str]]]:
    """Each record's start, and each annotation's onset, duration and text."""
    starts: list[float] = []
    entries = []
    for _, chunk in edf.chunks() if edf.notes else ():
        for record in np.hstack([edf.bytes_of(chunk, signal) for signal in edf.notes]):
            found = _ENTRY.findall(record.tobytes())
            if found and found[0][2].startswith(b"\x14"):  # an empty text marks the record's time
                starts.append(float(found[0][0]))
            else:
                starts.append(starts[-1] + edf.duration if starts else 0.0)
            for onset, duration, texts in found:
                for text in filter(None, texts.split(b"\x14")):
                    entries.append((float(onset), float(duration or 0), _decode(text)))
    return starts, entries


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
