"""A MATLAB file, and a copy in which a few variables, or fields of one struct, have new values.

Loading and saving it with SciPy would lose objects, function handles and empty structs.
"""

import io
import itertools
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import scipy

from jaxeeg.io.formats.matlab.changes import EMPTY, Changes, Insertion, Value

_Fields = dict[bytes, bytes | memoryview]

_HEADER_BYTES, _OBJECTS_AT = 128, slice(116, 124)
_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED = 1, 5, 6, 14, 15
_STRUCT_CLASS = 2
# The parts of a matrix are its flags, its shape and its name, and then its content.
_NAME = 2


def read(path: Path, names: Sequence[str] | None = None) -> dict:
    """The variables of a file of any version, or those with these `names`."""
    import pymatreader  # with h5py, it would slow the start for every other format

    return pymatreader.read_mat(path, variable_names=names)


def can_edit(path: Path) -> bool:
    """False for the files of MATLAB 4 and of big-endian machines."""
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)[126:] == b"IM"


def copy_with(source: Path, target: Path, changes: Changes, within: str | None = None) -> None:
    """`changes` are to variables, or to fields of the struct `within`. Missing ones are added."""
    if _is_hdf5(source):
        from jaxeeg.io.formats.matlab import hdf5

        return hdf5.copy_with(source, target, changes, within)
    content, left = memoryview(source.read_bytes()), dict(changes)
    header, position = bytearray(content[:_HEADER_BYTES]), _HEADER_BYTES
    objects_at = int.from_bytes(header[_OBJECTS_AT], "little")
    with target.open("wb") as file:
        file.write(header)
        for element in _split(content[_HEADER_BYTES:]):
            if position == objects_at:  # MATLAB keeps its objects' contents last
                file.writelines(_changed(name, left.pop(name)) for name in list(left))
                header[_OBJECTS_AT] = file.tell().to_bytes(8, "little")
            position += len(element)
            is_packed = element[0] == _COMPRESSED
            matrix = memoryview(zlib.decompress(element[8:])) if is_packed else element
            parts = list(_split(matrix[8:]))
            name = bytes(_payload(parts[_NAME])).decode("latin-1") if len(parts) > _NAME else ""
            if name == within:
                new, left = _struct_with(parts, changes), {}
            elif within is None and name in left:
                new = _changed(name, left.pop(name), matrix)
            else:
                file.write(element)
                continue
            file.write(_element(_COMPRESSED, zlib.compress(new, 1)) if is_packed else new)
        file.writelines(_changed(name, value) for name, value in left.items())
        file.seek(0)
        file.write(header)


def like_stored(path: Path, name: str, within: str | None, x: np.ndarray) -> np.ndarray:
    """`x` as a row or a column, and in a cell, as the file has it. pymatreader hides both."""
    if _is_hdf5(path):
        from jaxeeg.io.formats.matlab import hdf5

        return x.reshape(hdf5.stored_shape(path, name, within))
    content = scipy.io.loadmat(path, variable_names=[within or name], appendmat=False)
    stored = (content[within][0, 0] if within else content)[name]
    if stored.dtype != object:
        return x.reshape(stored.shape)
    stored[0, 0] = x.reshape(stored[0, 0].shape)
    return stored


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


def _matrix(name: str, value: Value) -> bytes:
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"x": value})
    parts: list[bytes | memoryview] = list(_split(buffer.getbuffer()[_HEADER_BYTES + 8 :]))
    parts[_NAME] = _element(_INT8, name.encode())
    return _element(_MATRIX, b"".join(parts))


def _changed(name: str, change: Value | Insertion, old: bytes | memoryview = b"") -> bytes:
    if not isinstance(change, Insertion):
        return _matrix(name, change)
    elements = _elements_of(list(_split(memoryview(old)[8:])))
    for one in change.elements:
        elements.append({key.encode(): _matrix("", x) for key, x in one.items()})
    head = [
        _element(_UINT32, struct.pack("<II", _STRUCT_CLASS, 0)),
        _element(_INT32, struct.pack("<ii", 1, len(elements))),
        _element(_INT8, name.encode()),
    ]
    return _struct(head, [elements[number] for number in change.order])


def _struct_with(parts: list[memoryview], changes: Changes) -> bytes:
    (fields,) = _elements_of(parts)
    for name, change in changes.items():
        fields[name.encode()] = _changed("", change, fields.get(name.encode(), b""))
    return _struct(parts[: _NAME + 1], [fields])


def _elements_of(parts: list[memoryview]) -> list[_Fields]:
    """After its name, a struct has the width of its fields' names, those names, and the fields."""
    if not parts or _payload(parts[0])[0] != _STRUCT_CLASS:
        return []
    stated, listed, *values = parts[_NAME + 1 :]
    if not values:
        return []
    names = np.frombuffer(_payload(listed), f"S{int.from_bytes(_payload(stated), 'little')}")
    return [
        dict(zip(names.tolist(), values[first : first + len(names)], strict=True))
        for first in range(0, len(values), len(names))
    ]


def _struct(head: Sequence[bytes | memoryview], elements: list[_Fields]) -> bytes:
    names, empty = list(dict.fromkeys(itertools.chain(*elements))), _matrix("", EMPTY)
    width = max(map(len, names)) + 1
    layout = [
        struct.pack("<HHi", _INT32, 4, width),
        _element(_INT8, np.array(names, f"S{width}").tobytes()),
    ]
    values = (fields.get(name, empty) for fields in elements for name in names)
    return _element(_MATRIX, b"".join([*head, *layout, *values]))
