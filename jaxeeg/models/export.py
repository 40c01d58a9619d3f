"""The exported model: a safetensors file with the spec as JSON in its header."""

import dataclasses
import json
import warnings
from pathlib import Path

import numpy as np
import safetensors
import safetensors.numpy
from flax.traverse_util import flatten_dict, unflatten_dict
from flax.typing import VariableDict

from jaxeeg.errors import JaxeegError
from jaxeeg.models import migrations
from jaxeeg.spec import ModelSpec, freeze
from jaxeeg.system.files import atomic_path, check_format

# Version 1 lacks `needs`, whose default holds for it. Before 3 nothing is `halved`, and a model may
# lack options that `migrations` knows.
FORMAT_VERSION = 3
_HALF_LIMIT = float(np.finfo(np.float16).max)
_OTHER_FORMATS = (
    *(".pt", ".pth", ".ckpt", ".pkl", ".pickle", ".joblib", ".h5", ".hdf5", ".keras", ".pb"),
    *(".tflite", ".mlmodel", ".mlpackage", ".ort", ".npy", ".npz", ".mat", ".msgpack", ".json"),
    *(".zip", ".gguf", ".mlir", ".stablehlo"),
)


def write(path: Path, spec: ModelSpec, variables: VariableDict, *, half: bool = False) -> None:
    if path.suffix.lower() in _OTHER_FORMATS:
        warnings.warn(
            f"{path.name} is written as safetensors, not as {path.suffix}. End the name in "
            ".safetensors, or in .onnx for other software.",
            stacklevel=3,
        )
    flat = flatten_dict(dict(variables), sep="/")
    tensors = {name: np.asarray(value, order="C") for name, value in flat.items()}
    halved = [name for name, x in tensors.items() if half and _can_be_halved(x)]
    tensors |= {name: tensors[name].astype(np.float16) for name in halved}
    header = {"format_version": FORMAT_VERSION, "halved": halved, **dataclasses.asdict(spec)}
    with atomic_path(path) as scratch:
        scratch.write_bytes(safetensors.numpy.save(tensors, {"jaxeeg": json.dumps(header)}))


def read(path: Path) -> tuple[ModelSpec, VariableDict]:
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header = json.loads((file.metadata() or {})["jaxeeg"])
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        check_format(path, header.pop("format_version"), FORMAT_VERSION)
        tensors |= {name: tensors[name].astype(np.float32) for name in header.pop("halved", ())}
        spec = ModelSpec(**freeze(header))
    except (safetensors.SafetensorError, json.JSONDecodeError, KeyError, TypeError) as error:
        if path.suffix.lower() == ".onnx":
            raise JaxeegError(
                f"{path} is for an ONNX runtime. Give the run folder or a .safetensors file."
            ) from error
        raise JaxeegError(
            f"{path} is damaged or is not a jaxeeg model. "
            "For a PyTorch checkpoint, run `jaxeeg import` first."
        ) from error
    if spec.needs == "nothing":
        options = migrations.with_added_options(spec.name, spec.options)
        spec = dataclasses.replace(spec, options=options)
    return spec, unflatten_dict(tensors, sep="/")


def _can_be_halved(x: np.ndarray) -> bool:
    """Vectors are small, and variances among them would lose too much."""
    return x.dtype == np.float32 and x.ndim > 1 and bool(np.all(np.abs(x) < _HALF_LIMIT))
