"""A denoiser with its weights: networks and classical methods behind one interface."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxeeg.classical.base import Classical
from jaxeeg.errors import JaxeegError
from jaxeeg.layers.batching import map_rows
from jaxeeg.models import export, registry
from jaxeeg.models.base import Network
from jaxeeg.spec import ModelSpec


class Model:
    """A ready denoiser, as `jaxeeg.load` returns it.

    `spec` gives its name, preset, `sfreq`, window (`samples`), `band` and `channels`; `variables`
    holds its weights. Treat both as read-only.
    """

    def __init__(self, spec: ModelSpec, variables: Mapping[str, Any]) -> None:
        self.spec = spec
        self.variables = variables

    def __repr__(self) -> str:
        spec = self.spec
        return (
            f"Model({spec.name}, {spec.preset}, {self.parameters:,} parameters, "
            f"{spec.channel_count} x {spec.samples} samples at {spec.sfreq:g} Hz)"
        )

    @property
    def parameters(self) -> int:
        return registry.count_parameters(self.variables)

    def denoise(self, noisy: ArrayLike, *, precision: str = "float32") -> np.ndarray:
        """Denoise windows (batch, time) or (batch, time, channels) at `spec.sfreq`, in any unit.

        A single-channel model takes each channel alone. `precision` may be "bfloat16".
        """
        shape = np.shape(noisy)
        x = self._windows(noisy)
        alone = not self.spec.channels and x.shape[2] > 1
        if alone:
            x = x.transpose(0, 2, 1).reshape(-1, shape[1], 1)
        unit, _, scale = normalise(x, self.spec.normalisation)
        # As a change to the input, so that what a method leaves alone is not even rounded.
        y = x + (self._apply(unit, precision) - unit) * scale
        if alone:
            y = y.reshape(shape[0], -1, shape[1]).transpose(0, 2, 1)
        return y.reshape(shape)

    def attention_maps(self, noisy: ArrayLike) -> dict[str, np.ndarray]:
        """Attention weights (batch, heads, queries, keys) by layer, for a few windows."""
        from flax.traverse_util import flatten_dict

        x, _, _ = normalise(self._windows(noisy), self.spec.normalisation)
        registry.check_length(self.spec, x.shape[1])
        apply = functools.partial(registry.make_network(self.spec).apply, mutable="attention")
        _, state = jax.jit(apply)(self.variables, x)
        maps = flatten_dict(state.get("attention", {}))
        if not maps:
            raise JaxeegError(f"{self.spec.name} has no attention. Try art or ic_unet_attn.")
        return {"/".join(path[:-1]): np.asarray(weights[0]) for path, weights in maps.items()}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Export to one file that `jaxeeg.load` reopens. By convention it ends in .safetensors."""
        export.write(Path(path), self.spec, self.variables)

    @functools.cached_property
    def _on_device(self) -> Any:
        return jax.device_put(self.variables)

    def _windows(self, noisy: ArrayLike) -> np.ndarray:
        x = np.asarray(noisy)
        x = x[..., None] if x.ndim == 2 else x
        expected = len(self.spec.channels)
        if x.ndim != 3 or not x.size or (expected and x.shape[2] != expected):
            raise JaxeegError(
                f"Expected windows of shape (batch, time, {expected or 'channels'}), "
                f"got {np.shape(noisy)}. For a whole recording, use jaxeeg.clean."
            )
        return x

    def _apply(self, x: np.ndarray, precision: str) -> np.ndarray:
        method = registry.lookup(self.spec.name)
        if isinstance(method, Classical):
            return method.apply(x, self.spec, **self.variables.get("params", {}))
        if precision not in ("float32", "bfloat16"):
            raise JaxeegError(f'precision must be "float32" or "bfloat16", not {precision!r}.')
        registry.check_length(self.spec, x.shape[1])
        network, variables = registry.make_network(self.spec), self._on_device
        # A CPU is fastest while the activations fit its cache.
        samples = 2**14 if jax.default_backend() == "cpu" else 2**17
        rows = samples // x.shape[1] // (2 if self.spec.channels else 1)
        return map_rows(functools.partial(_infer, network, precision, variables), x, rows=rows)


def fit_classical(spec: ModelSpec, noisy: np.ndarray, clean: np.ndarray) -> Model:
    """A method without a network, fitted to these windows if it has anything to fit."""
    method = registry.lookup(spec.name)
    assert isinstance(method, Classical)
    return Model(spec, {"params": method.fit(noisy, clean, spec)} if method.fit else {})


def normalise(x: np.ndarray, kind: str) -> tuple[np.ndarray, Any, Any]:
    """Float32 windows as a model expects them, with the offset and scale that undo it."""
    if kind == "none":
        return x.astype(np.float32, copy=False), 0, 1
    precise = np.result_type(x, np.float32)
    offset = x.mean((1, 2), keepdims=True) if kind == "zscore" else 0
    scale = x.std((1, 2), keepdims=True, dtype=np.float64).astype(precise)
    # A constant window goes in as zeros, and its scale of zero undoes any change.
    offset = np.where(scale > 0, offset, x[:, :1, :1])
    return ((x - offset) / np.where(scale > 0, scale, 1)).astype(np.float32), offset, scale


@functools.partial(jax.jit, static_argnums=(0, 1))
def _infer(network: Network, precision: str, variables: Any, x: Array) -> Array:
    y = jnp.asarray(network.apply(variables, x.astype(precision)), jnp.float32)
    if network.loses_amplitude:
        # Artifacts are uncorrelated with the EEG, so regressing the input on it finds its gain.
        y -= y.mean(1, keepdims=True)
        y *= (x * y).sum(1, keepdims=True) / ((y * y).sum(1, keepdims=True) + 1e-12)
    return y
