"""A copy of a MATLAB file in which a few variables, or fields of one struct, have new values.

Loading and saving it with SciPy would lose objects, function handles and empty structs.
"""

import io
import shutil
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import h5py
import numpy as np
import scipy.io

Changes = Mapping[str, np.ndarray | str]

_HEADER_BYTES, _OBJECTS_AT = 128, slice(116, 124)
_INT8, _INT32, _MATRIX, _COMPRESSED = 1, 5, 14, 15
# The parts of a matrix are its flags, its shape and its name, and then its content.
_NAME = 2


def can_edit(path: Path) -> bool:
    """False for the files of MATLAB 4 and of big-endian machines."""
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)[126:] == b"IM"


def copy_with(source: Path, target: Path, changes: Changes, within: str | None = None) -> None:
    """`changes` are to variables, or to fields of the struct `within`. Missing ones are added."""
    if _is_hdf5(source):
        return _copy_hdf5_with(source, target, changes, within)
    content, left = memoryview(source.read_bytes()), dict(changes)
    header, position = bytearray(content[:_HEADER_BYTES]), _HEADER_BYTES
    objects_at = int.from_bytes(header[_OBJECTS_AT], "little")
    with target.open("wb") as file:
        file.write(header)
        for element in _split(content[_HEADER_BYTES:]):
            if position == objects_at:  # MATLAB keeps its objects' contents last
                file.writelines(_matrix(name, left.pop(name)) for name in list(left))
                header[_OBJECTS_AT] = file.tell().to_bytes(8, "little")
            position += len(element)
            is_packed = element[0] == _COMPRESSED
            matrix = memoryview(zlib.decompress(element[8:])) if is_packed else element
            parts = list(_split(matrix[8:]))
            name = bytes(_payload(parts[_NAME])).decode("latin-1") if len(parts) > _NAME else ""
            if name == within:
                new, left = _struct_with(parts, changes), {}
            elif within is None and name in left:
                new = _matrix(name, left.pop(name))
            else:
                file.write(element)
                continue
            file.write(_element(_COMPRESSED, zlib.compress(new, 1)) if is_packed else new)
        file.writelines(_matrix(name, value) for name, value in left.items())
        file.seek(0)
        file.write(header)


def like_stored(path: Path, name: str, within: str | None, x: np.ndarray) -> np.ndarray:
    """`x` as a row or a column, and in a cell, as the file has it. pymatreader hides both."""
    if _is_hdf5(path):
        with h5py.File(path) as file:
            return x.reshape(_inside(file[within or "/"][name]).shape[::-1])
    content = scipy.io.loadmat(path, variable_names=[within or name], appendmat=False)
    stored = (content[within][0, 0] if within else content)[name]
    if stored.dtype != object:
        return x.reshape(stored.shape)
    stored[0, 0] = x.reshape(stored[0, 0].shape)
    return stored


def _inside(dataset: h5py.Dataset) -> h5py.Dataset:
    """The content of a cell with one element, or else `dataset` itself."""
    is_cell = dataset.dtype == object and dataset.size == 1
    return dataset.file[dataset[()].item()] if is_cell else dataset


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return scipy.io.matlab.matfile_version(file)[0] == 2


def _split(content: memoryview) -> Iterator[memoryview]:
    """The data elements, each with its tag and padding."""
    while len(content) >= 8:
        kind, size = struct.unpack_from("<II", content)
        is_small = kind >> 16  # the size and up to 4 bytes are within the tag
        end = 8 if is_small else 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        yield content[:end]
        content = content[end:]


def _payload(element: memoryview) -> memoryview:
    kind, size = struct.unpack_from("<II", element)
    return element[4 : 4 + (kind >> 16)] if kind >> 16 else element[8 : 8 + size]


def _element(kind: int, payload: bytes) -> bytes:
    padding = 0 if kind == _COMPRESSED else -len(payload) % 8
    return b"".join([struct.pack("<II", kind, len(payload)), payload, bytes(padding)])


def _matrix(name: str, value: np.ndarray | str) -> bytes:
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"x": value})
    parts: list[bytes | memoryview] = list(_split(buffer.getbuffer()[_HEADER_BYTES + 8 :]))
    parts[_NAME] = _element(_INT8, name.encode())
    return _element(_MATRIX, b"".join(parts))


def _struct_with(parts: list[memoryview], changes: Changes) -> bytes:
    """After its name, a struct has the width of its fields' names, those names, and the fields."""
    stated, listed, *values = parts[_NAME + 1 :]
    names = np.frombuffer(_payload(listed), f"S{int.from_bytes(_payload(stated), 'little')}")
    fields: dict[bytes, bytes | memoryview] = dict(zip(names.tolist(), values, strict=True))
    fields |= {name.encode(): _matrix("", value) for name, value in changes.items()}
    width = max(names.itemsize, *(len(name) + 1 for name in fields))
    layout = [
        struct.pack("<HHi", _INT32, 4, width),
        _element(_INT8, np.array(list(fields), f"S{width}").tobytes()),
    ]
    return _element(_MATRIX, b"".join([*parts[: _NAME + 1], *layout, *fields.values()]))


def _copy_hdf5_with(source: Path, target: Path, changes: Changes, within: str | None) -> None:
    """Version 7.3, whose axes are in reverse."""
    shutil.copyfile(source, target)
    # Through a Python file, a full disk is an OSError and not a crash in HDF5.
    with target.open("r+b") as opened, h5py.File(opened, "r+") as file:
        group = file[within or "/"]
        for name, value in changes.items():
            if isinstance(value, str):
                kind, array = "char", np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
            else:
                kind, array = "single" if value.dtype == np.float32 else "double", value.T
            old = group.get(name)
            old = _inside(old) if isinstance(old, h5py.Dataset) and kind != "char" else None
            if old is not None and (old.shape, old.dtype) == (array.shape, array.dtype):
                old[...] = array
                continue
            group.pop(name, None)
            new = group.create_dataset(name, data=array if array.size else np.zeros(2, np.uint64))
            new.attrs["MATLAB_class"] = np.bytes_(kind)
            if kind == "char":
                new.attrs["MATLAB_int_decode"] = np.int32(2)
            if not array.size:
                new.attrs["MATLAB_empty"] = np.uint8(1)
