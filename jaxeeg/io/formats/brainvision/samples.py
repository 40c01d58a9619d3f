"""The numbers in a BrainVision data file, as (channels, time)."""

import shutil
from pathlib import Path
from typing import Literal

import numpy as np

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.io.formats.brainvision.header import BINARY, COMMON, Sections
from jaxeeg.io.text import decode

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_ASCII = "ASCII Infos"


def read_stored(header: Sections, path: Path, channels: int) -> np.ndarray:
    values = _read_text(header, path) if _is_text(header) else _read_binary(header, path, channels)
    stated = int(header.get(COMMON, "DataPoints", "0"))
    if values.size % channels or values.size < stated * channels:
        raise _truncated(path)
    return values.reshape(channels, -1, order=_order(header))


def write_stored(header: Sections, source: Path, stored: np.ndarray, target: Path) -> list[str]:
    """Text becomes binary, which `header` then says."""
    notes, offset = [], 0
    if _is_text(header):
        stored = stored.astype("<f4")
        header.set(COMMON, "DataFormat", "BINARY")
        header.set(BINARY, "BinaryFormat", "IEEE_FLOAT_32")
        notes.append("The samples were text, and are now 32-bit floats.")
        target.touch()
    else:
        shutil.copyfile(source, target)  # for any bytes before and after the samples
        offset = int(header.get(BINARY, "DataOffset", "0"))
    with target.open("r+b") as file:
        file.seek(offset)
        file.write(stored.ravel(_order(header)).data)
    return notes


def _is_text(header: Sections) -> bool:
    return header.get(COMMON, "DataFormat").upper() == "ASCII"


def _order(header: Sections) -> Literal["C", "F"]:
    orders: dict[str, Literal["C", "F"]] = {"MULTIPLEXED": "F", "VECTORIZED": "C"}
    if (name := header.get(COMMON, "DataOrientation", "MULTIPLEXED").upper()) not in orders:
        raise unknown("DataOrientation", name, orders)
    return orders[name]


def _read_binary(header: Sections, path: Path, channels: int) -> np.ndarray:
    if (name := header.get(BINARY, "BinaryFormat").upper()) not in _TYPES:
        raise unknown("BinaryFormat", name, _TYPES)
    is_big_endian = header.get(BINARY, "UseBigEndianOrder").upper() == "YES"
    dtype = np.dtype((">" if is_big_endian else "<") + _TYPES[name])
    offset, trailer = (int(header.get(BINARY, key, "0")) for key in ("DataOffset", "TrailerSize"))
    size = path.stat().st_size - offset - trailer
    if size <= 0 or size % (dtype.itemsize * channels):
        raise _truncated(path)
    return np.fromfile(path, dtype, size // dtype.itemsize, offset=offset)


def _read_text(header: Sections, path: Path) -> np.ndarray:
    lines, columns = (int(header.get(_ASCII, key, "0")) for key in ("SkipLines", "SkipColumns"))
    comma = "." if header.get(_ASCII, "DecimalSymbol") == "," else " "
    rows = decode(path.read_bytes()).replace(",", comma).splitlines()[lines:]
    return np.concatenate([np.array(row.split()[columns:], float) for row in rows])


def _truncated(path: Path) -> JaxeegError:
    return JaxeegError(f"It is truncated: {path.name} ends early. Copy or export it again.")
