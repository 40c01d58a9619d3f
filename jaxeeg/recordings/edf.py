"""An existing EDF or BDF: what MNE's reader overlooks, and a copy with new EEG samples."""

import math
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.recordings.channels import eeg_channels
from jaxeeg.recordings.recording import samples_of

# Where each 8-character field starts in the header, in bytes per signal.
_PHYSICAL_MIN, _PHYSICAL_MAX, _DIGITAL_MIN, _DIGITAL_MAX, _SAMPLES = 104, 112, 120, 128, 216


class EdfFile:
    """Opening one refuses a truncated file, which MNE would read in part."""

    def __init__(self, path: Path) -> None:
        self.path, self.width = path, 3 if path.suffix.lower() == ".bdf" else 2
        with path.open("rb") as file:
            fixed = file.read(256)
            try:
                self.count = max(int(fixed[252:]), 0)
                self.header = fixed + file.read(256 * self.count)
                stated = int(fixed[236:244].strip(b"\0"))
                self.samples = [int(self._number(_SAMPLES, i)) for i in range(self.count)]
                self.starts = np.cumsum([0, *self.samples]) * self.width
                self.records = (path.stat().st_size - 256 * (self.count + 1)) // int(
                    self.starts[-1]
                )
            except (ValueError, ZeroDivisionError):
                raise JaxeegError(
                    "Its header is truncated or is not EDF or BDF. Copy or export the file again."
                ) from None
        if self.records < max(stated, 1):
            raise JaxeegError(
                f"It is truncated: it holds {max(self.records, 0)} of its {stated} data records. "
                "Copy or export the file again."
            )
        labels = [self.header[256 + 16 * i :][4:15] for i in range(self.count)]
        self.signals = [i for i, label in enumerate(labels) if label != b"Annotations"]

    def pauses(self) -> list[float]:
        """The seconds of data after which an EDF+D recording stopped."""
        notes = [i for i in range(self.count) if i not in self.signals]
        if self.header[195:197] != b"+D" or not notes:
            return []
        rows = (row for _, chunk in self._chunks() for row in chunk)
        onsets = [float(row[self.starts[notes[0]] :].tobytes().split(b"\x14")[0]) for row in rows]
        duration = float(self.header[244:252])
        return list((np.flatnonzero(np.abs(np.diff(onsets) - duration) > 1e-4) + 1) * duration)

    def rewrite(self, raw: mne.io.BaseRaw, spans: np.ndarray, target: Path) -> None:
        """Write a copy with the EEG of `raw`, whose channels had `spans` when they were read.

        Everything else keeps its bytes. A signal's physical range widens only if it must.
        """
        channels = {self.signals[c]: c for c in eeg_channels(raw.info) if spans[c] > 0}
        ends = [
            [(x.min(), x.max()) for x in (self._physical(chunk, i) for i in channels)]
            for _, chunk in self._chunks()
        ]
        header, plans = bytearray(self.header), []
        for number, (i, channel) in enumerate(channels.items()):
            span = np.ptp([row[number] for row in ends])
            # Whatever MNE made of the stated unit, it scaled by a power of a thousand.
            unit = 1000.0 ** round(math.log(span / spans[channel], 1000))
            x = samples_of(raw)[channel]
            if len(x) != self.records * self.samples[i]:
                x = self._at_own_rate(i, x * unit) / unit
            physical, digital = self._ranges(i)
            half = abs(physical[1] - physical[0]) / (digital[1] - digital[0]) / 2
            low, high = x.min() * unit, x.max() * unit
            if low < min(physical) - half or high > max(physical) + half:
                texts = [
                    _field(value) for value in (low - (high - low) / 20, high + (high - low) / 20)
                ]
                for field, text in zip((_PHYSICAL_MIN, _PHYSICAL_MAX), texts, strict=True):
                    header[self._place(field, i)] = text.encode()
                physical = list(map(float, texts))
            plans.append((i, x.reshape(self.records, -1), np.array(physical) / unit, digital))
        with target.open("wb") as file:
            file.write(header)
            for first, chunk in self._chunks():
                for i, x, (low, high), (bottom, top) in plans:
                    steps = (x[first : first + len(chunk)] - low) * ((top - bottom) / (high - low))
                    limit = 1 << (8 * self.width - 1)
                    digits = np.clip(np.round(steps + bottom), -limit, limit - 1).astype("<i4")
                    parts = digits[..., None].view(np.uint8)[..., : self.width]
                    chunk[:, self.starts[i] : self.starts[i + 1]] = parts.reshape(len(chunk), -1)
                file.write(chunk.data)

    def _place(self, field: int, signal: int) -> slice:
        start = 256 + field * self.count + 8 * signal
        return slice(start, start + 8)

    def _number(self, field: int, signal: int) -> float:
        return float(self.header[self._place(field, signal)].split(b"\0")[0].replace(b",", b"."))

    def _ranges(self, signal: int) -> tuple[list[float], list[float]]:
        """Physical and digital. Like MNE, we take an empty range for one of size one."""
        low, high, bottom, top = (
            self._number(field, signal)
            for field in (_PHYSICAL_MIN, _PHYSICAL_MAX, _DIGITAL_MIN, _DIGITAL_MAX)
        )
        return [low, high + (low == high)], [bottom, top + (bottom == top)]

    def _chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        """Some megabytes of records at a time, as (records, bytes), after their first's number."""
        size = int(self.starts[-1])
        count = max(1, (32 << 20) // size)
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for first in range(0, self.records, count):
                wanted = min(count, self.records - first) * size
                yield first, np.fromfile(file, np.uint8, wanted).reshape(-1, size)

    def _physical(self, chunk: np.ndarray, signal: int) -> np.ndarray:
        parts = chunk[:, self.starts[signal] : self.starts[signal + 1]].reshape(-1, self.width)
        wide = np.zeros((len(parts), 4), np.uint8)
        wide[:, -self.width :] = parts
        digits = wide.view("<i4")[:, 0] >> 8 * (4 - self.width)  # the shift extends the sign
        (low, high), (bottom, top) = self._ranges(signal)
        return low + (digits - bottom) * ((high - low) / (top - bottom))

    def _at_own_rate(self, signal: int, x: np.ndarray) -> np.ndarray:
        """For a signal that MNE raised to the file's highest rate: the old one plus the change."""
        old = np.concatenate([self._physical(chunk, signal) for _, chunk in self._chunks()])
        change = x - mne.filter.resample(old, len(x), len(old), npad=0)
        return old + mne.filter.resample(change, len(old), len(x), npad=0)


def _field(value: float) -> str:
    texts = (f"{value:.{digits}g}".ljust(8) for digits in range(8, 0, -1))
    return next(text for text in texts if len(text) == 8)
