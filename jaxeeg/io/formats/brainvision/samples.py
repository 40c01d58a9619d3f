"""The numbers in a BrainVision data file, as (channels, time), read and written in parts."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.io.formats.brainvision.header import BINARY, COMMON, Sections
from jaxeeg.io.text import decode

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_ORIENTATIONS = ("MULTIPLEXED", "VECTORIZED")  # sample by sample, or channel by channel
_ASCII = "ASCII Infos"


class DataFile:
    """Samples in text are held in memory."""

    def __init__(self, header: Sections, path: Path, channels: int) -> None:
        orientation = header.get(COMMON, "DataOrientation", _ORIENTATIONS[0]).upper()
        if orientation not in _ORIENTATIONS:
            raise unknown("DataOrientation", orientation, _ORIENTATIONS)
        self._path, self._channels = path, channels
        self._is_multiplexed = orientation == _ORIENTATIONS[0]
        self.is_text = header.get(COMMON, "DataFormat").upper() == "ASCII"
        if self.is_text:
            self._values = _read_text(header, path)
            self.dtype, self._offset, size = self._values.dtype, 0, self._values.nbytes
        else:
            self.dtype, self._offset = _dtype(header), int(header.get(BINARY, "DataOffset", "0"))
            size = path.stat().st_size - self._offset - int(header.get(BINARY, "TrailerSize", "0"))
        self.length, spare = divmod(size, self.dtype.itemsize * channels)
        if spare or self.length < max(1, int(header.get(COMMON, "DataPoints", "0"))):
            raise JaxeegError(f"It is truncated: {path.name} ends early. Copy or export it again.")

    def read(self, start: int, stop: int) -> np.ndarray:
        order: Literal["C", "F"] = "F" if self._is_multiplexed else "C"
        if self.is_text:
            return self._values.reshape(self._channels, -1, order=order)[:, start:stop].copy()
        stored = np.empty((self._channels, stop - start), self.dtype, order)
        with self._path.open("rb") as file:
            for position, run in self._runs(start, stored):
                file.seek(position)
                if file.readinto(run.view(np.uint8).data) < run.nbytes:
                    raise JaxeegError(f"{self._path.name} has shrunk meanwhile. Try again.")
        return stored

    def write_copy(
        self, header: Sections, parts: Iterable[tuple[int, np.ndarray]], target: Path
    ) -> list[str]:
        """`parts` are new numbers after their start. Text becomes binary, as `header` then says."""
        if self.is_text:
            header.set(COMMON, "DataFormat", "BINARY")
            header.set(BINARY, "BinaryFormat", "IEEE_FLOAT_32")
            target.touch()
        else:
            shutil.copyfile(self._path, target)  # for any bytes before and after the samples
        dtype = np.dtype("<f4") if self.is_text else self.dtype
        with target.open("r+b") as file:
            for start, stored in parts:
                for position, run in self._runs(start, stored.astype(dtype, copy=False)):
                    file.seek(position)
                    file.write(run.tobytes())
        return ["The samples were text, and are now 32-bit floats."] * self.is_text

    def _runs(self, start: int, stored: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Views of `stored` whose numbers follow each other in the file, after their first byte."""
        if self._is_multiplexed:
            yield self._offset + start * self._channels * stored.itemsize, stored.T
        else:
            for channel, row in enumerate(stored):
                yield self._offset + (channel * self.length + start) * stored.itemsize, row


def _dtype(header: Sections) -> np.dtype:
    if (name := header.get(BINARY, "BinaryFormat").upper()) not in _TYPES:
        raise unknown("BinaryFormat", name, _TYPES)
    is_big_endian = header.get(BINARY, "UseBigEndianOrder").upper() == "YES"
    return np.dtype((">" if is_big_endian else "<") + _TYPES[name])


def _read_text(header: Sections, path: Path) -> np.ndarray:
    lines, columns = (int(header.get(_ASCII, key, "0")) for key in ("SkipLines", "SkipColumns"))
    comma = "." if header.get(_ASCII, "DecimalSymbol") == "," else " "
    rows = decode(path.read_bytes()).replace(",", comma).splitlines()[lines:]
    return np.concatenate([np.array(row.split()[columns:], float) for row in rows])
