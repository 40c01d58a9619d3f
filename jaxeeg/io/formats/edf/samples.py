"""The samples of an EDF or BDF: read at the highest rate, and written back at each signal's own."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from jaxeeg.io.formats.edf.annotation_writer import AnnotationWriter
from jaxeeg.io.formats.edf.layout import RECORD_COUNT, EdfFile, Field
from jaxeeg.signals import limits
from jaxeeg.signals.streamed import Stream
from jaxeeg.signals.units import volts_in

CODE_MASK = 2**17 - 1  # as in MNE: BioSemi's higher bits tell the amplifier's state
_MARGIN_SECONDS = 10  # around a part that is resampled, for the ringing at its ends to die away
#: For a chunk of records and its first one's number, each changed channel in the file's unit.
NewValues = Callable[[int, np.ndarray], Iterator[np.ndarray]]


class Samples:
    """`kinds` are the channels' types."""

    def __init__(self, edf: EdfFile, kinds: Sequence[str]) -> None:
        self._edf, self._kinds = edf, kinds
        self._per_record = max(edf.samples[i] for i in edf.signals)
        self.sfreq = self._per_record / (edf.duration or 1)
        self.length = self._per_record * edf.records
        one_rate = all(edf.samples[i] == self._per_record for i in edf.signals)
        self._margin = 0 if one_rate else math.ceil(_MARGIN_SECONDS / (edf.duration or 1))

    def read(self, start: int, stop: int) -> np.ndarray:
        """(channels, time) in the stated units."""
        edf = self._edf
        first, last = self._with_margin(
            start // self._per_record, math.ceil(stop / self._per_record)
        )
        length = (last - first) * self._per_record
        data = np.zeros((len(edf.signals), length))
        for record, chunk in edf.chunks(first, last):
            for row, i, kind in zip(data, edf.signals, self._kinds, strict=True):
                if kind != "stim":
                    values = edf.physical(chunk, i)
                elif edf.width == 3:
                    values = edf.digital(chunk, i) & CODE_MASK
                else:
                    values = np.round(edf.physical(chunk, i))
                row[(record - first) * edf.samples[i] :][: len(values)] = values
        for row, i, kind in zip(data, edf.signals, self._kinds, strict=True):
            if 0 < (own := (last - first) * edf.samples[i]) < length:
                is_fast = self.sfreq * own / length >= limits.MIN_SFREQ
                if is_fast and kind != "stim" and volts_in(edf.text(Field.UNIT, i) or "V"):
                    row[:] = _resample(row[:own], length)
                else:  # a reading holds until the next
                    row[:] = row[np.arange(length) * own // length]
        return data[:, start - first * self._per_record :][:, : stop - start]

    def from_array(self, data: np.ndarray, factors: np.ndarray, changed: list[int]) -> NewValues:
        """`data` is all that `read` gave, times `factors`, after its changes."""
        edf, rows = self._edf, []
        for channel in changed:
            i, x = edf.signals[channel], data[channel]
            if len(x) != edf.records * edf.samples[i]:
                old = np.concatenate([edf.physical(chunk, i) for _, chunk in edf.chunks()])
                old *= factors[channel]
                x = old + _resample(x - _resample(old, len(x)), len(old))
            rows.append(x.reshape(edf.records, -1))
        return lambda first, chunk: (
            x[first : first + len(chunk)].ravel() / factor
            for x, factor in zip(rows, factors[changed], strict=True)
        )

    def from_stream(self, stream: Stream, changed: list[int]) -> NewValues:
        edf = self._edf

        def values(record: int, chunk: np.ndarray) -> Iterator[np.ndarray]:
            first, last = self._with_margin(record, record + len(chunk))
            changes = stream.changes(first * self._per_record, last * self._per_record)
            for channel in changed:
                i, change = edf.signals[channel], changes[channel] / stream.factors[channel]
                if edf.samples[i] != self._per_record:
                    change = _resample(change, (last - first) * edf.samples[i])
                old = edf.physical(chunk, i)
                yield old + change[(record - first) * edf.samples[i] :][: len(old)]

        return values

    def _with_margin(self, first: int, last: int) -> tuple[int, int]:
        return max(first - self._margin, 0), min(last + self._margin, self._edf.records)


def write_copy(
    edf: EdfFile,
    changed: list[int],
    values: NewValues,
    target: Path,
    marks: AnnotationWriter | None,
) -> None:
    """All but the `changed` channels keep their bytes. A physical range widens only if it must."""
    header, signals = bytearray(edf.header), [edf.signals[channel] for channel in changed]
    if edf.records != edf.stated_records:
        header[RECORD_COUNT] = f"{edf.records:<8}".encode()
    ends = [[(x.min(), x.max()) for x in values(*numbered)] for numbered in edf.chunks()]
    ranges = []
    for i, own in zip(signals, zip(*ends, strict=True), strict=True):
        (physical, digital), low, high = edf.ranges(i), np.min(own), np.max(own)
        half = abs((physical[1] - physical[0]) / (digital[1] - digital[0])) / 2
        if low < min(physical) - half or high > max(physical) + half:
            texts = [_field(value) for value in (low - (high - low) / 20, high + (high - low) / 20)]
            for field, text in zip((Field.PHYSICAL_MIN, Field.PHYSICAL_MAX), texts, strict=True):
                header[edf.place(field, i)] = text.encode()
            physical = list(map(float, texts))
        ranges.append(physical)
    with target.open("wb") as file:
        file.write(marks.header(bytes(header)) if marks else header)
        for first, chunk in edf.chunks():
            for i, x, physical in zip(signals, values(first, chunk), ranges, strict=True):
                edf.store(chunk, i, x, physical)
            file.write((marks.records(first, chunk) if marks else chunk).data)


def _resample(x: np.ndarray, length: int) -> np.ndarray:
    """The line from end to end is taken out meanwhile, since a jump there would ring."""
    import scipy.signal  # it takes half a second, and few files need it

    rise = (x[-1] - x[0]) * len(x) / max(len(x) - 1, 1)
    level = x - rise * np.arange(len(x)) / len(x)
    return scipy.signal.resample(level, length) + rise * np.arange(length) / length


def _field(value: float) -> str:
    texts = (f"{value:.{digits}g}".ljust(8) for digits in range(8, 0, -1))
    return next(text for text in texts if len(text) == 8)
