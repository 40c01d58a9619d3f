"""MATLAB's version 7.3, which is HDF5 with the axes in reverse."""

import itertools
import shutil
from pathlib import Path

import h5py
import numpy as np

from jaxeeg.io.formats.matlab.changes import EMPTY, Changes, Insertion, Value

_REFERENCED = "#refs#"  # the group that holds the contents of cells and of struct arrays


def stored_shape(path: Path, name: str, within: str | None) -> tuple[int, ...]:
    with h5py.File(path) as file:
        return _inside(file[within or "/"][name]).shape[::-1]


def copy_with(source: Path, target: Path, changes: Changes, within: str | None) -> None:
    shutil.copyfile(source, target)
    # Through a Python file, a full disk is an OSError and not a crash in HDF5.
    with target.open("r+b") as opened, h5py.File(opened, "r+") as file:
        for name, value in changes.items():
            if isinstance(value, Insertion):
                _insert(file[within or "/"], name, value)
            else:
                _put(file[within or "/"], name, value)


def _inside(dataset: h5py.Dataset) -> h5py.Dataset:
    """The content of a cell with one element, or else `dataset` itself."""
    is_cell = dataset.dtype == object and dataset.size == 1
    return dataset.file[dataset[()].item()] if is_cell else dataset


def _put(group: h5py.Group, name: str, value: Value) -> h5py.Dataset:
    if isinstance(value, str):
        kind, array = "char", np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
    else:
        kind, array = "single" if value.dtype == np.float32 else "double", value.T
    old = group.get(name)
    old = _inside(old) if isinstance(old, h5py.Dataset) and kind != "char" else None
    if old is not None and (old.shape, old.dtype) == (array.shape, array.dtype):
        old[...] = array
        return old
    group.pop(name, None)
    new = group.create_dataset(name, data=array if array.size else np.zeros(2, np.uint64))
    new.attrs["MATLAB_class"] = np.bytes_(kind)
    if kind == "char":
        new.attrs["MATLAB_int_decode"] = np.int32(2)
    if not array.size:
        new.attrs["MATLAB_empty"] = np.uint8(1)
    return new


def _insert(group: h5py.Group, name: str, insertion: Insertion) -> None:
    """A struct array is a group with references for each field. One struct holds its values."""
    pool = group.file.require_group(_REFERENCED)
    free = (key for n in itertools.count() if (key := f"added{n}") not in pool)
    if not isinstance(group.get(name), h5py.Group):  # it is empty
        group.pop(name, None)
        group.create_group(name).attrs["MATLAB_class"] = np.bytes_("struct")
    struct, old_count = group[name], len(insertion.order) - len(insertion.elements)
    stated = [letters.tobytes().decode() for letters in struct.attrs.get("MATLAB_fields", ())]
    fields = list(dict.fromkeys([*stated, *struct, *itertools.chain(*insertion.elements)]))
    for field in fields:
        if field not in struct:
            references = [_put(pool, next(free), EMPTY).ref for _ in range(old_count)]
        elif "MATLAB_class" in struct[field].attrs:
            pool[key := next(free)] = struct.pop(field)
            references = [pool[key].ref]
        else:
            references = list(struct.pop(field)[()].ravel())
        references += [_put(pool, next(free), e.get(field, EMPTY)).ref for e in insertion.elements]
        ordered = [[references[number]] for number in insertion.order]
        struct.create_dataset(field, data=np.array(ordered, h5py.ref_dtype))
    names = np.empty(len(fields), h5py.vlen_dtype(np.dtype("S1")))
    for number, field in enumerate(fields):
        names[number] = np.frombuffer(field.encode(), "S1")
    struct.attrs["MATLAB_fields"] = names
