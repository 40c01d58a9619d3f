"""A network as an ONNX file, for onnxruntime, MATLAB or a phone."""

import contextlib
import json
import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax.typing import VariableDict
from jax import Array
from jax.extend.core import jaxpr_as_fun

from jaxeeg.errors import JaxeegError, require
from jaxeeg.layers.backend import PORTABLE
from jaxeeg.models import calling
from jaxeeg.spec import ModelSpec
from jaxeeg.system.files import atomic_path

FORMAT_VERSION = 1  # of the metadata
INPUT, OUTPUT = "noisy", "denoised"
_OPSET, _IR_VERSION = 18, 8  # of 2022: runtimes other than onnxruntime lag behind
_TOLERANCE = 1e-3  # relative to the input's deviation, or the output's if that is larger
_JAX_PAD = jnp.pad


def write(
    path: Path,
    spec: ModelSpec,
    module: nn.Module,
    variables: VariableDict,
    denoise: Callable[[np.ndarray], np.ndarray],
) -> None:
    """Nothing is written unless onnxruntime computes what `denoise` does."""
    if calling.traits(module).loses_amplitude:
        raise JaxeegError(
            f"This {spec.name} needs its output's gain fitted to each window, which the ONNX file "
            "would lack. Save it as .safetensors."
        )
    converter, runtime = require("jax2onnx", "onnx"), require("onnxruntime", "onnx")
    _, samples, channels = spec.window_shape
    probe = np.random.default_rng(0).normal(size=(3, samples, channels)).astype(np.float32)
    try:
        with _portable_and_quiet():
            graph = converter.to_onnx(
                _as_primitives(spec, module, variables),
                [("batch", samples, channels)],
                model_name=spec.name,
                opset=_OPSET,
                input_names=[INPUT],
                output_names=[OUTPUT],
            )
        graph.ir_version = _IR_VERSION
        for key, value in _metadata(spec).items():
            graph.metadata_props.add(key=key, value=value)
        content = graph.SerializeToString()
        session = runtime.InferenceSession(content, providers=["CPUExecutionProvider"])
        (found,) = session.run(None, {INPUT: probe})
    except Exception as error:  # the converter and the runtime raise many kinds
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise JaxeegError(
            f"{spec.name} cannot be converted to ONNX ({cause}). Save it as .safetensors, or use "
            "jax.export."
        ) from error
    wanted = denoise(probe)
    if not (gap := np.abs(found - wanted).max() / max(1, wanted.std())) < _TOLERANCE:
        raise JaxeegError(
            f"As ONNX, {spec.name} differs from itself by {gap:.1e}, so nothing was written. Save "
            "it as .safetensors, or use jax.export."
        )
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def _as_primitives(
    spec: ModelSpec, module: nn.Module, variables: VariableDict
) -> Callable[[Array], Array]:
    """`Model.denoise` for any batch, as nothing but JAX's primitives.

    The converter swaps Flax's and JAX's functions for its own while it traces, and some of those
    take other arguments. So one window is traced first, and the converter only replays that.
    """

    def one(x: Array) -> Array:
        if spec.normalisation == "none":
            return calling.infer(module, variables, x[None])[0]
        shifted = x - x[0, 0]  # in float32, a large offset would blur the mean
        centred = shifted - shifted.mean()
        scale = jnp.sqrt(jnp.mean(centred * centred))
        unit = (centred if spec.normalisation == "zscore" else x) / jnp.where(scale > 0, scale, 1)
        unit = jnp.where(scale > 0, unit, 0)
        return x + (calling.infer(module, variables, unit[None])[0] - unit) * scale

    with mock.patch.object(jnp, "pad", _pad):
        replay = jaxpr_as_fun(jax.make_jaxpr(one)(np.zeros(spec.window_shape[1:], np.float32)))
    return jax.vmap(lambda x: replay(x)[0])


def _pad(array: Array, pad_width: Any, mode: str = "constant", **options: Any) -> Array:
    """`jnp.pad` by concatenation: jax2onnx 0.13 cannot pad an array whose batch is symbolic."""
    if mode != "constant":
        return _JAX_PAD(array, pad_width, mode, **options)
    for axis, widths in enumerate(np.broadcast_to(pad_width, (array.ndim, 2))):
        shapes = ((*array.shape[:axis], width, *array.shape[axis + 1 :]) for width in widths)
        left, right = (jnp.full(s, options.get("constant_values", 0), array.dtype) for s in shapes)
        array = jnp.concatenate([part for part in (left, array, right) if part.size], axis)
    return array


def _metadata(spec: ModelSpec) -> dict[str, str]:
    return {
        "format_version": str(FORMAT_VERSION),
        "name": spec.name,
        "sfreq": f"{spec.sfreq:.10g}",
        "samples": str(spec.samples),
        "band": json.dumps(spec.band),
        "channels": json.dumps(spec.channels),
        "normalisation": spec.normalisation,
        "trained_on": spec.trained_on,
    }


@contextlib.contextmanager
def _portable_and_quiet() -> Iterator[None]:
    """Plain convolution and attention, and none of the converter's warnings to its developers."""
    before, silenced = os.environ.get(PORTABLE), logging.root.manager.disable
    os.environ[PORTABLE] = "1"
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(silenced)
        if before is None:
            del os.environ[PORTABLE]
        else:
            os.environ[PORTABLE] = before
