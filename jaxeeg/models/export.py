"""The exported model: a safetensors file with the spec as JSON in its header."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import safetensors
import safetensors.numpy
from flax.traverse_util import flatten_dict, unflatten_dict
from flax.typing import VariableDict

from jaxeeg.errors import JaxeegError
from jaxeeg.files import atomic_path, check_format
from jaxeeg.spec import ModelSpec, freeze

FORMAT_VERSION = 2  # version 1 lacks `needs`, and the default holds for it


def write(path: Path, spec: ModelSpec, variables: VariableDict) -> None:
    flat = flatten_dict(dict(variables), sep="/")
    tensors = {name: np.asarray(value, order="C") for name, value in flat.items()}
    header = {"format_version": FORMAT_VERSION, **dataclasses.asdict(spec)}
    with atomic_path(path) as scratch:
        scratch.write_bytes(safetensors.numpy.save(tensors, {"jaxeeg": json.dumps(header)}))


def read(path: Path) -> tuple[ModelSpec, VariableDict]:
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header = json.loads((file.metadata() or {})["jaxeeg"])
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        check_format(path, header.pop("format_version"), FORMAT_VERSION)
        spec = ModelSpec(**freeze(header))
    except (safetensors.SafetensorError, json.JSONDecodeError, KeyError, TypeError) as error:
        raise JaxeegError(
            f"{path} is damaged or is not a jaxeeg model. "
            "For a PyTorch checkpoint, run `jaxeeg import` first."
        ) from error
    return spec, unflatten_dict(tensors, sep="/")
