"""The annotations of an EDF+ or BDF+. MNE would misplace those that follow a pause."""

import re
from datetime import timedelta

import numpy as np

from jaxeeg.io.formats.edf.layout import EdfFile
from jaxeeg.io.marks import annotate
from jaxeeg.io.recording import Mark, Recording

CHANNEL_SIGN = "@@"  # between a text and the channel that it is about
# An onset, perhaps a duration, and texts that each end in \x14.
_ENTRY = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


def add_annotations(edf: EdfFile, recording: Recording) -> None:
    """Times in the file count from the header's second; in the signal they count samples only."""
    raw, (starts, entries) = recording.signal, _read(edf)
    if not starts:
        return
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

    marks = []
    for onset, duration, text in entries:
        start, end = in_signal(onset), in_signal(onset + duration)
        label, _, channel = text.partition(CHANNEL_SIGN)
        about = (label, (channel,)) if channel in raw.ch_names else (text, ())
        marks.append(Mark(start, end - start, *about))
    annotate(recording, marks, pauses=in_data[1:-1].tolist())


def round_record_times(edf: EdfFile) -> None:
    """edfio writes 3 × 0.732 as 2.1959999999999997, for which EDFlib refuses the whole file."""
    with edf.path.open("r+b") as file:
        for first, chunk in edf.chunks():
            for row in edf.bytes_of(chunk, edf.notes[0]):
                time, mark, rest = row.tobytes().partition(b"\x14")
                rounded = np.format_float_positional(float(time), 7, trim="-", sign=True).encode()
                row[:] = np.frombuffer((rounded + mark + rest).ljust(len(row), b"\0"), np.uint8)
            file.seek(len(edf.header) + first * chunk.shape[1])
            file.write(chunk.data)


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
