"""A denoiser with its weights: networks, classical methods and functions behind one interface."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import chex
import flax.linen as nn
import jax
import numpy as np
from flax.traverse_util import flatten_dict
from flax.typing import VariableDict
from numpy.typing import ArrayLike

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.layers.shapes import arranged_like, expecting
from jaxeeg.models import calling, conversion, export, inference, onnx_export, registry, wrapping
from jaxeeg.models.amplitude import restore_amplitude
from jaxeeg.models.base import Network
from jaxeeg.models.inference import WindowFunction
from jaxeeg.models.recipes import PRECISIONS, Precision
from jaxeeg.spec import ModelSpec, Normalisation


class Model:
    """A ready denoiser, from `jaxeeg.load`, `Model.from_module` or `Model.from_function`.

    Attributes:
        spec: Its `name`, `preset`, `options`, rate (`sfreq`), window (`samples`), `band`,
            `channels` and `normalisation`. Read-only.
        variables: Its weights, as Flax's `init` returns them. Read-only.
    """

    def __init__(
        self, spec: ModelSpec, variables: VariableDict, module: nn.Module | None = None
    ) -> None:
        self.spec = spec
        self.variables = variables
        self._module = module

    @classmethod
    def from_module(
        cls,
        module: nn.Module,
        variables: VariableDict | None,
        *,
        sfreq: float = 256.0,
        samples: int | None = None,
        channels: Sequence[str] | None = None,
        band: tuple[float, float] | None = None,
        normalisation: Normalisation | None = None,
    ) -> Self:
        """Wrap a Flax module and its weights. The defaults are those of our data sets.

        Args:
            module: One of `jaxeeg.models`, or any that maps (batch, time, channels) to the same.
            variables: All that its `init` returned, batch statistics included. For an NNX module,
                which holds its own, None.
            sfreq: The rate in Hz that it was trained at.
            samples: The length of its windows: by default 512, or 1024 with `channels`.
            channels: The 10-05 names of a multichannel model's channels, in order. ART and the
                IC-U-Nets default to their template; other modules take one channel at a time.
            band: The band in Hz that it sees, outside of which cleaning changes nothing. By
                default nearly all, or 1 to 50 Hz with `channels`.
            normalisation: "std" divides each window by its standard deviation, and is the
                default. "zscore" also removes its mean, and is the default with `channels`.
                "none" does neither.
        """
        if variables is None and not conversion.is_nnx(module):
            raise JaxeegError("Pass the variables too: all that the Linen module's init returned.")
        module = conversion.linen_instance(module)
        described = wrapping.describe(module)
        spec = wrapping.with_input(described, sfreq, samples, channels, band, normalisation)
        if variables is None:
            variables = calling.init(module, spec.window_shape, jax.random.key(0))[1]
        variables = arranged_like(
            calling.variable_shapes(module, spec.window_shape),
            calling.plain_tree(variables),
            failure=f"These variables do not fit {spec.name} on windows of {spec.samples} samples",
            remedy="Pass all that init returned, and samples= if it saw another length.",
        )
        # Copies: a training step may donate the arrays that it was given.
        return cls(spec, jax.tree.map(np.array, variables), module)

    @staticmethod
    def from_function(
        function: WindowFunction,
        *,
        sfreq: float = 256.0,
        samples: int | None = None,
        channels: Sequence[str] | None = None,
        band: tuple[float, float] | None = None,
        normalisation: Normalisation | None = None,
    ) -> "Model":
        """Wrap a denoiser from any framework. It can clean recordings, but cannot be saved.

        Args:
            function: Takes normalised NumPy windows (batch, time, channels) in float32, and
                returns the denoised ones in the same shape.
            sfreq: The rate in Hz at which it gets them.
            samples: As for `from_module`.
            channels: As for `from_module`. By default it gets one channel at a time.
            band: As for `from_module`.
            normalisation: As for `from_module`.
        """
        if isinstance(function, nn.Module | type) or not callable(function):
            raise JaxeegError(
                "Expected a function of windows (batch, time, channels). For a Linen module, use "
                "jaxeeg.Model.from_module(module, variables)."
            )
        named = ModelSpec(getattr(function, "__name__", type(function).__name__), "custom")
        spec = wrapping.with_input(named, sfreq, samples, channels, band, normalisation)
        return _FunctionModel(spec, function)

    def __repr__(self) -> str:
        spec = self.spec
        return (
            f"Model({spec.name}, {spec.preset}, {self.parameters:,} parameters, "
            f"{spec.channel_count} x {spec.samples} samples at {spec.sfreq:g} Hz)"
        )

    @property
    def parameters(self) -> int:
        """The number of trainable weights."""
        return registry.count_parameters(self.variables)

    @property
    def module(self) -> nn.Module:
        """Its Linen module, which takes `variables` and windows that are already normalised."""
        if self._module is None:
            self._module = wrapping.rebuild(self.spec, None)
        return self._module

    def denoise(
        self, noisy: ArrayLike, *, precision: Precision = "float32", fit_amplitude: bool = True
    ) -> np.ndarray:
        """Denoise windows. For a whole recording, use `jaxeeg.clean`.

        Args:
            noisy: (batch, time) or (batch, time, channels), at `spec.sfreq` and in any unit. A
                single-channel model takes each channel alone.
            precision: What a network computes in: "float32", "bfloat16", or "full", which is
                float32 without the shortened products of a GPU or TPU.
            fit_amplitude: Whether to fit each channel's gain for a network that leaves it free,
                as ART's `paper` and `released` presets do. If not, its raw output is only scaled
                back from the normalised unit.

        Returns:
            The denoised windows, in the same shape and unit.
        """
        shape = np.shape(noisy)
        x = self._windows(noisy)
        alone = not self.spec.channels and x.shape[2] > 1
        if alone:
            x = x.transpose(0, 2, 1).reshape(-1, shape[1], 1)
        unit, _, scale = normalise(x, self.spec.normalisation)
        output = self._apply(unit, precision)
        if fit_amplitude and self._loses_amplitude:
            output = restore_amplitude(output, unit)
        # As a change to the input, so that what a method leaves alone is not even rounded.
        y = x + (output - unit) * scale
        if alone:
            y = y.reshape(shape[0], -1, shape[1]).transpose(0, 2, 1)
        return y.reshape(shape)

    def attention_maps(self, noisy: ArrayLike) -> dict[str, np.ndarray]:
        """The attention weights of one of our networks.

        Args:
            noisy: A few windows, as for `denoise`.

        Returns:
            An array (batch, heads, queries, keys) for each layer.
        """
        x, _, _ = normalise(self._windows(noisy), self.spec.normalisation)
        self._check_length(x.shape[1])
        collect = functools.partial(calling.collect, self.module, "attention")
        maps = flatten_dict(jax.jit(collect)(self.variables, x))
        if not maps:
            raise JaxeegError(f"{self.spec.name} has no attention. Try art or ic_unet_attn.")
        return {"/".join(path[:-1]): np.asarray(weights[0]) for path, weights in maps.items()}

    def save(self, path: str | os.PathLike[str], *, half: bool = False) -> None:
        """Export to one file that `jaxeeg.load` reopens, or to ONNX for other software.

        Args:
            path: The file, which is replaced if it exists. By convention it ends in .safetensors.
                One that ends in .onnx computes `denoise` for (batch, time, channels) in float32.
            half: Whether to store the kernels as float16, which halves the file. They are
                float32 again when loaded.
        """
        if (file := Path(path)).suffix.lower() != ".onnx":
            export.write(file, self.spec, self.variables, half=half)
        elif half or registry.classical(self.spec):
            raise JaxeegError("ONNX is for networks in float32. Save this as .safetensors.")
        else:
            onnx_export.write(file, self.spec, self.module, self.variables, self.denoise)

    @functools.cached_property
    def _on_device(self) -> VariableDict:
        return jax.device_put(self.variables)

    @property
    def _loses_amplitude(self) -> bool:
        """Only a network can, and `_apply` has built its module."""
        return self._module is not None and calling.traits(self._module).loses_amplitude

    def _windows(self, noisy: ArrayLike) -> np.ndarray:
        given = np.asarray(noisy)
        x, channels = given[..., None] if given.ndim == 2 else given, len(self.spec.channels)
        wanted = f"windows of shape (batch, time, {channels or 'channels'})"
        with expecting(wanted, given, remedy="For a whole recording, use jaxeeg.clean."):
            chex.assert_shape(x, (None, None, channels or None))
            chex.assert_scalar_positive(x.size)
        return x

    def _check_length(self, length: int) -> None:
        spec, module = self.spec, self.module
        if length == spec.samples:
            return
        if isinstance(module, Network):
            fixed = module.fixed_length
        else:
            needed = calling.variable_shapes(module, (1, length, spec.channel_count))
            fixed = jax.tree.map(np.shape, needed) != jax.tree.map(np.shape, self.variables)
        if fixed:
            raise JaxeegError(
                f"This {spec.name} takes exactly {spec.samples} samples, not {length}. "
                "jaxeeg.clean cuts a recording of any length into such windows."
            )

    def _apply(self, x: np.ndarray, precision: Precision) -> np.ndarray:
        if method := registry.classical(self.spec):
            return method.apply(x, self.spec, **self.variables.get("params", {}))
        if precision not in PRECISIONS:
            raise unknown("precision", precision, PRECISIONS)
        self._check_length(x.shape[1])
        return inference.run_module(self.module, self._on_device, x, precision)


class _FunctionModel(Model):
    def __init__(self, spec: ModelSpec, function: WindowFunction) -> None:
        super().__init__(spec, {})
        self._function = function

    @property
    def module(self) -> nn.Module:
        raise JaxeegError(f"{self.spec.name} is a function, and has no Linen module.")

    def save(self, path: str | os.PathLike[str], *, half: bool = False) -> None:
        raise JaxeegError("A function cannot be saved. Store its weights in its own framework.")

    def _apply(self, x: np.ndarray, precision: Precision) -> np.ndarray:
        return inference.run_function(self._function, x)


def fit_classical(spec: ModelSpec, noisy: np.ndarray, clean: np.ndarray) -> Model:
    """A method without a network, fitted to these windows if it has anything to fit."""
    method = registry.classical(spec)
    assert method
    return Model(spec, {"params": method.fit(noisy, clean, spec)} if method.fit else {})


def normalise(
    x: np.ndarray, kind: Normalisation
) -> tuple[np.ndarray, np.ndarray | int, np.ndarray | int]:
    """Float32 windows as a model expects them, with the offset and scale that undo it."""
    if kind == "none":
        return x.astype(np.float32, copy=False), 0, 1
    precise = np.result_type(x, np.float32)
    offset = x.mean((1, 2), keepdims=True) if kind == "zscore" else 0
    scale = x.std((1, 2), keepdims=True, dtype=np.float64).astype(precise)
    # A constant window goes in as zeros, and its scale of zero undoes any change.
    offset = np.where(scale > 0, offset, x[:, :1, :1])
    return ((x - offset) / np.where(scale > 0, scale, 1)).astype(np.float32), offset, scale
