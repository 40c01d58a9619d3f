"""The header and data records of an EDF or BDF file, as bytes and numbers."""

from collections.abc import Iterator
from enum import Enum
from pathlib import Path

import numpy as np

from jaxeeg.errors import JaxeegError

BDF_MARK = b"\xff"
HEADER_SIZE, VARIANT = slice(184, 192), slice(192, 236)
RECORD_COUNT, SIGNAL_COUNT = slice(236, 244), slice(252, 256)
_CHUNK_BYTES = 8 << 20


class Field(Enum):
    """Where a signal's field starts in the header, in bytes per signal, and its width."""

    LABEL = 0, 16
    TRANSDUCER = 16, 80
    UNIT = 96, 8
    PHYSICAL_MIN = 104, 8
    PHYSICAL_MAX = 112, 8
    DIGITAL_MIN = 120, 8
    DIGITAL_MAX = 128, 8
    PREFILTER = 136, 80
    SAMPLES = 216, 8
    RESERVED = 224, 32


class EdfFile:
    """`signals` and `notes` number the ordinary signals and those that hold annotations."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            fixed = file.read(256)
            self.width = 3 if fixed.startswith(BDF_MARK) else 2
            try:
                self.count = max(int(fixed[SIGNAL_COUNT].strip(b"\0")), 0)
                self.header = fixed + file.read(256 * self.count)
                self.stated_records = int(fixed[RECORD_COUNT].strip(b"\0"))
                self.duration = _number(fixed[244:252].decode("latin-1"))
                self.samples = [int(self.text(Field.SAMPLES, i)) for i in range(self.count)]
                self.starts = np.cumsum([0, *self.samples]) * self.width
                size = max(path.stat().st_size - 256 * (self.count + 1), 0)
                self.records, self.spare_bytes = divmod(size, int(self.starts[-1]))
            except (ValueError, ZeroDivisionError):
                raise JaxeegError(
                    "Its header is truncated or is not EDF or BDF. Copy or export the file again."
                ) from None
        labels = [self.text(Field.LABEL, i) for i in range(self.count)]
        self.notes = [i for i, label in enumerate(labels) if label[1:] == "DF Annotations"]
        self.signals = [i for i in range(self.count) if i not in self.notes]
        self.has_pauses = fixed[195:197] == b"+D"

    def place(self, field: Field, signal: int) -> slice:
        offset, width = field.value
        start = 256 + offset * self.count + width * signal
        return slice(start, start + width)

    def text(self, field: Field, signal: int) -> str:
        return self.header[self.place(field, signal)].split(b"\0")[0].strip().decode("latin-1")

    def ranges(self, signal: int) -> tuple[list[float], list[float]]:
        """Physical and digital. Like MNE, we take an empty range for one of size one."""
        fields = (Field.PHYSICAL_MIN, Field.PHYSICAL_MAX, Field.DIGITAL_MIN, Field.DIGITAL_MAX)
        low, high, bottom, top = (_number(self.text(field, signal)) for field in fields)
        return [low, high + (low == high)], [bottom, top + (bottom == top)]

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, np.ndarray]]:
        """Some megabytes of records at a time, as (records, bytes), after their first's number."""
        size, stop = int(self.starts[-1]), self.records if stop is None else stop
        count = max(1, _CHUNK_BYTES // size)
        with self.path.open("rb") as file:
            file.seek(len(self.header) + start * size)
            for first in range(start, stop, count):
                wanted = min(count, stop - first) * size
                yield first, np.fromfile(file, np.uint8, wanted).reshape(-1, size)

    def bytes_of(self, chunk: np.ndarray, signal: int) -> np.ndarray:
        """A view (records, bytes) of one signal."""
        return chunk[:, self.starts[signal] : self.starts[signal + 1]]

    def digital(self, chunk: np.ndarray, signal: int) -> np.ndarray:
        parts = np.ascontiguousarray(self.bytes_of(chunk, signal)).reshape(-1, self.width)
        if self.width == 2:
            return parts.view("<i2")[:, 0].astype(np.int32)
        wide = np.zeros((len(parts), 4), np.uint8)
        wide[:, 1:] = parts
        return wide.view("<i4")[:, 0] >> 8  # the shift extends the sign

    def physical(self, chunk: np.ndarray, signal: int) -> np.ndarray:
        (low, high), (bottom, top) = self.ranges(signal)
        return low + (self.digital(chunk, signal) - bottom) * ((high - low) / (top - bottom))

    def store(self, chunk: np.ndarray, signal: int, x: np.ndarray, physical: list[float]) -> None:
        """Put physical values into `chunk`, for a header that states the range `physical`."""
        (low, high), (bottom, top) = physical, self.ranges(signal)[1]
        steps, limit = (x - low) * ((top - bottom) / (high - low)), 1 << (8 * self.width - 1)
        digits = np.clip(np.round(steps + bottom), -limit, limit - 1).astype("<i4")
        parts = digits[:, None].view(np.uint8)[:, : self.width]
        self.bytes_of(chunk, signal)[:] = parts.reshape(len(chunk), -1)


def _number(text: str) -> float:
    return float(text.strip("\0").replace(",", "."))
