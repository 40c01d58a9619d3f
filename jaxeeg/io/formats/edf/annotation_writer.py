"""Annotations added to the records of an EDF or BDF, whose signals keep their bytes."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from jaxeeg.io.formats.edf.annotations import CHANNEL_SIGN
from jaxeeg.io.formats.edf.layout import HEADER_SIZE, SIGNAL_COUNT, VARIANT, EdfFile, Field
from jaxeeg.io.recording import Mark

_PATIENT, _RECORDING, _DATE = slice(8, 88), slice(88, 168), slice(168, 176)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_PLUS_DATE = rb"(X|\d\d-[A-Z]{3}-\d{4})"
_FIRST_YEAR = 1985


class AnnotationWriter:
    """Widens the file's first annotation signal for `marks`, or adds such a signal.

    `start` is the time of the first sample after the header's second. With `replace`, the file's
    own annotations go, and its `records` follow each other without a pause.
    """

    def __init__(
        self, edf: EdfFile, records: int, marks: Sequence[Mark], start: float, replace: bool
    ) -> None:
        self._edf, self._replace = edf, replace or not edf.notes
        self._texts: dict[int, bytes] = defaultdict(bytes)
        for record in range(records) if self._replace else ():
            self._texts[record] = _entry(start + record * edf.duration, 0, "")
        entries = [
            _entry(start + onset, duration, text)
            for onset, duration, label, channels in marks
            for text in [label + CHANNEL_SIGN + name for name in channels] or [label]
        ]
        # Any record may hold any annotation. Spread evenly, they need the least room.
        for number, entry in enumerate(entries):
            self._texts[number * records // len(entries)] += entry
        self._signal = edf.notes[0] if edf.notes else edf.count
        self._old_samples = edf.samples[self._signal] if edf.notes else 0
        needed = math.ceil((max(map(len, self._texts.values()), default=0) + 1) / edf.width)
        self._samples = needed + (0 if self._replace else self._old_samples)

    def header(self, old: bytes) -> bytes:
        """`old` has the layout of the file's own."""
        edf, header = self._edf, bytearray(old)
        if self._replace:
            header[VARIANT] = b"BDF+C".ljust(44) if edf.width == 3 else b"EDF+C".ljust(44)
        if edf.notes:
            header[edf.place(Field.SAMPLES, self._signal)] = b"%-8d" % self._samples
            return bytes(header)
        top = 1 << (8 * edf.width - 1)
        values = {
            Field.LABEL: f"{header[VARIANT][:3].decode()} Annotations",
            Field.PHYSICAL_MIN: -top,
            Field.PHYSICAL_MAX: top - 1,
            Field.DIGITAL_MIN: -top,
            Field.DIGITAL_MAX: top - 1,
            Field.SAMPLES: self._samples,
        }
        for field in reversed(Field):  # from the end, so that the earlier ones stay where they are
            end = edf.place(field, edf.count).start
            header[end:end] = str(values.get(field, "")).ljust(field.value[1]).encode()
        header[HEADER_SIZE], header[SIGNAL_COUNT] = b"%-8d" % len(header), b"%-4d" % (edf.count + 1)
        _identify_as_plus(header)
        return bytes(header)

    def records(self, first: int, chunk: np.ndarray) -> np.ndarray:
        """(records, bytes) in the new layout, from those in the old."""
        edf = self._edf
        for signal in edf.notes if self._replace else ():
            edf.bytes_of(chunk, signal)[:] = 0
        start, size = edf.starts[self._signal], self._samples * edf.width
        end = start + self._old_samples * edf.width
        rows = []
        for record, row in enumerate(chunk[:, start:end], first):
            used = row.tobytes().rstrip(b"\0")
            text = used + b"\0" * bool(used) + self._texts.get(record, b"")
            rows.append(np.frombuffer(text.ljust(size, b"\0"), np.uint8))
        return np.hstack([chunk[:, :start], rows, chunk[:, end:]])


def _entry(onset: float, duration: float, text: str) -> bytes:
    """Times are rounded, since EDFlib refuses a file with one such as 2.1959999999999997."""
    time = np.format_float_positional(round(onset, 7) + 0.0, trim="-", sign=True)
    if duration := round(duration, 7):
        time += "\x15" + np.format_float_positional(duration, trim="-")
    return f"{time}\x14{text}\x14\0".encode()


def _identify_as_plus(header: bytearray) -> None:
    """EDF+ prescribes how the texts on the patient and the recording begin. X is unknown."""
    patient, recording = (bytes(header[field]).strip(b" \0") for field in (_PATIENT, _RECORDING))
    if not re.match(rb"\S+ [MFX] %b \S" % _PLUS_DATE, patient):
        code = patient.replace(b" ", b"_")[:74] or b"X"
        header[_PATIENT] = (code + b" X X X").ljust(80)
    if not re.match(rb"Startdate %b \S+ \S+ \S" % _PLUS_DATE, recording):
        date = "X"
        with contextlib.suppress(ValueError):
            day = datetime.strptime(header[_DATE].decode(), "%d.%m.%y")
            year = _FIRST_YEAR + (day.year - _FIRST_YEAR) % 100
            date = f"{day.day:02}-{_MONTHS[day.month - 1]}-{year}"
        header[_RECORDING] = (f"Startdate {date} X X X ".encode() + recording)[:80].ljust(80)
