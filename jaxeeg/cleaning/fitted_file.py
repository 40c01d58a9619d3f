"""A fitted cleaner's file: safetensors, with JSON in its header that names the arrays.

It holds its model too, as the bytes of an exported file, so new bundled weights do not change it.
"""

import dataclasses
import json
import tempfile
from pathlib import Path

import numpy as np
import safetensors
import safetensors.numpy

from jaxeeg.artifacts import electrode
from jaxeeg.artifacts.eye import sources as eye_source
from jaxeeg.artifacts.heart import stage as heart
from jaxeeg.artifacts.kinds import choose_kinds
from jaxeeg.artifacts.muscle import baseline as muscle_baseline
from jaxeeg.artifacts.muscle import stage as muscle
from jaxeeg.channels.head_model import Scalp
from jaxeeg.channels.mapping import Pass
from jaxeeg.cleaning.default import Fits
from jaxeeg.cleaning.estimate import Learned, Method
from jaxeeg.cleaning.fitted import Fitted
from jaxeeg.errors import JaxeegError, cannot_write
from jaxeeg.models import storage
from jaxeeg.models.own import ModuleSource
from jaxeeg.system.files import atomic_path, check_format

FORMAT_VERSION = 1
_HEADER, _MODEL, _ARRAY = "jaxeeg-cleaner", "model", "$array"


def write(path: Path, fitted: Fitted, strength: float) -> None:
    method = fitted.method
    with tempfile.TemporaryDirectory() as folder:
        method.model.save(exported := Path(folder) / _MODEL)
        tensors = {_MODEL: np.fromfile(exported, np.uint8)}

    def encode(value: object) -> object:
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        tensors[key := str(len(tensors))] = np.asarray(value, order="C")
        return {_ARRAY: key}

    header = {
        "format_version": FORMAT_VERSION,
        "sfreq": fitted.sfreq,
        "channels": fitted.channels,
        "names": fitted.names,
        "empty": fitted.empty,
        "step": fitted.step,
        "scalp": method.scalp,
        "passes": method.passes,
        "learned": method.learned,
        "remove": sorted(method.kinds),
        "strength": float(strength),
    }
    text = json.dumps(header, default=encode)
    try:
        with atomic_path(path) as scratch:
            scratch.write_bytes(safetensors.numpy.save(tensors, {_HEADER: text}))
    except OSError as error:
        raise cannot_write(path, error) from error


def read(path: Path, module: ModuleSource | None) -> tuple[Fitted, float]:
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
        method = Method(
            model,
            Scalp(**header["scalp"]),
            [Pass(**one) for one in header["passes"]],
            choose_kinds(header["remove"]),
            learned=header["learned"] and _learned(**header["learned"]),
        )
        fitted = Fitted(
            header["sfreq"],
            header["channels"],
            header["names"],
            method,
            header["empty"],
            header["step"],
        )
        return fitted, header["strength"]
    except (safetensors.SafetensorError, json.JSONDecodeError, KeyError, TypeError) as error:
        raise JaxeegError(
            f"{path} is damaged or is not a fitted Cleaner. For a model, use jaxeeg.load."
        ) from error


def _learned(fits: dict, scale: float, mains: list[int]) -> Learned:
    def with_tuples(fields: dict) -> dict:
        return {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}

    quiet = muscle_baseline.Baseline(**with_tuples(fits["muscle"]["baseline"]))
    stages = Fits(
        electrode.Fit(**fits["electrode"]),
        muscle.Fit(quiet, fits["muscle"]["spectrum"]),
        [heart.Beat(**with_tuples(beat)) for beat in fits["heart"]],
        [eye_source.Source(**source) for source in fits["eye"]],
    )
    return Learned(stages, scale, mains)
