"""A fitted cleaner's file: safetensors, with JSON in its header that names the arrays.

It holds its model too, as the bytes of an exported file, so new bundled weights do not change it.
"""

import dataclasses
import json
import tempfile
import typing
from pathlib import Path
from types import NoneType, UnionType

import numpy as np
import safetensors
import safetensors.numpy

from jaxeeg.artifacts.kinds import STAGES, Kind, choose_kinds, stage_of
from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.mapping import Pass
from jaxeeg.cleaning.by_network import ByNetwork
from jaxeeg.cleaning.by_stages import ByStages
from jaxeeg.cleaning.cleaner_migration import Header, from_version_1
from jaxeeg.cleaning.estimate import FittedStages
from jaxeeg.cleaning.fitted import FittedCleaner
from jaxeeg.cleaning.methods import Method
from jaxeeg.errors import JaxeegError, cannot_write
from jaxeeg.models import storage
from jaxeeg.models.model import Model
from jaxeeg.models.own import ModuleSource
from jaxeeg.system.files import atomic_path, check_format

FORMAT_VERSION = 2
_HEADER, _MODEL, _ARRAY = "jaxeeg-cleaner", "model", "$array"
_SHARED = ("sfreq", "channels", "names", "empty", "step")  # fields of `FittedCleaner`


def write(path: Path, fitted: FittedCleaner, kinds: tuple[Kind, ...], strength: float) -> None:
    method = fitted.method
    with tempfile.TemporaryDirectory() as folder:
        method.model.save(exported := Path(folder) / _MODEL)
        tensors = {_MODEL: np.fromfile(exported, np.uint8)}

    def encode(value: object) -> object:
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if isinstance(value, np.generic):
            return value.item()
        tensors[key := str(len(tensors))] = np.asarray(value, order="C")
        return {_ARRAY: key}

    own = ("montage", "fitted") if isinstance(method, ByStages) else ("passes",)
    header = {
        "format_version": FORMAT_VERSION,
        **{name: getattr(fitted, name) for name in _SHARED},
        **{name: getattr(method, name) for name in own},
        "remove": kinds,
        "strength": float(strength),
    }
    text = json.dumps(header, default=encode)
    try:
        with atomic_path(path) as scratch:
            scratch.write_bytes(safetensors.numpy.save(tensors, {_HEADER: text}))
    except OSError as error:
        raise cannot_write(path, error) from error


def read(path: Path, module: ModuleSource | None) -> tuple[FittedCleaner, tuple[Kind, ...], float]:
    """What `write` was given."""
    if not path.is_file():
        raise JaxeegError(f"There is no file {path}. Give one that Cleaner.save wrote.")
    try:
        with safetensors.safe_open(path, "numpy") as file, tempfile.TemporaryDirectory() as folder:
            header = json.loads(
                (file.metadata() or {})[_HEADER],
                object_hook=lambda node: file.get_tensor(node[_ARRAY]) if _ARRAY in node else node,
            )
            check_format(path, header["format_version"], FORMAT_VERSION)
            file.get_tensor(_MODEL).tofile(exported := Path(folder) / path.name)
            model = storage.load(exported, module=module)
        if header["format_version"] == 1:
            header = from_version_1(header)
        shared = {name: header[name] for name in _SHARED}
        fitted = FittedCleaner(method=_method(header, model), **shared)
        return fitted, choose_kinds(header["remove"]), header["strength"]
    except (safetensors.SafetensorError, json.JSONDecodeError, KeyError, TypeError) as error:
        raise JaxeegError(
            f"{path} is damaged or is not a fitted Cleaner. For a model, use jaxeeg.load."
        ) from error


def _method(header: Header, model: Model) -> Method:
    if not (fitted := header.get("fitted")):
        return ByNetwork(model, [Pass(**one) for one in header["passes"]])
    stored = fitted["stages"]
    stages = {kind: _decode(stage_of(kind), stored[kind]) for kind in STAGES if kind in stored}
    return ByStages(
        model, Montage(**header["montage"]), fitted=FittedStages(**fitted | {"stages": stages})
    )


def _decode(declared: type, value: typing.Any) -> typing.Any:
    """A value from JSON as the type that it was declared with. No stored name is ever imported."""
    origin, members = typing.get_origin(declared), typing.get_args(declared)
    if origin in (UnionType, typing.Union) and value is not None:  # an optional field
        return _decode(next(member for member in members if member is not NoneType), value)
    if dataclasses.is_dataclass(declared):
        types = typing.get_type_hints(declared)
        return declared(**{name: _decode(types[name], item) for name, item in value.items()})
    if origin is dict:
        return {key: _decode(members[1], item) for key, item in value.items()}
    if origin in (list, tuple):
        alike = origin is list or Ellipsis in members
        return origin(_decode(members[0 if alike else i], item) for i, item in enumerate(value))
    return value
