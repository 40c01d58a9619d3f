"""Our own network: a small residual U-Net that estimates the artifact and subtracts it.

No layer adds a constant and every gate reads a ratio, so scaling the input scales the output by
exactly as much. It needs no normalisation, and takes a window of any length in any unit.
"""

from typing import ClassVar

import flax.linen as nn
import jax.numpy as jnp
from jax import Array, lax

from jaxeeg.layers import init
from jaxeeg.layers.conv import Conv, Dense
from jaxeeg.models.base import Architecture, Network, Size, Sizes
from jaxeeg.models.recipes import MUON, Recipe

_PATCH = 4  # samples per step of the first level


class GatedUnit(nn.Module):
    """A residual unit with a swish-like gate on each feature's size relative to the others."""

    size: int

    @nn.compact
    def __call__(self, x: Array) -> Array:
        features = x.shape[-1]
        y = Conv(features, self.size, use_bias=False)(x)
        relative = y * lax.rsqrt((y * y).mean(-1, keepdims=True) + 1e-12)
        slope = self.param("slope", init.constant(2.0), (features,)).astype(x.dtype)
        shift = self.param("shift", init.ZEROS, (features,)).astype(x.dtype)
        y *= nn.sigmoid(slope * relative + shift)
        small = init.fan_in_normal(0.1)
        return x + Conv(features, 3, use_bias=False, kernel_init=small)(y)


class Compact(Network):
    widths: Sizes = (32, 48, 64, 96, 96)
    bottleneck_units: Size = 2
    fixed_length: ClassVar[bool] = False

    @property
    def length_multiple(self) -> int:
        return _PATCH * 2 ** (len(self.widths) - 1)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        batch, _, channels = x.shape
        y = Conv(self.widths[0], 7, use_bias=False)(x.reshape(batch, -1, _PATCH * channels))
        skips = []
        for width in self.widths[1:]:
            y = GatedUnit(5)(y)
            skips.append(y)
            y = Dense(width, use_bias=False)(y.reshape(batch, -1, 2 * y.shape[-1]))
        for _ in range(self.bottleneck_units):
            y = GatedUnit(5)(y)
        for skip in reversed(skips):
            y = Dense(2 * skip.shape[-1], use_bias=False)(y).reshape(skip.shape)
            y = GatedUnit(3)((y + skip) * 0.5**0.5)
        # Each step writes its own patch and both neighbours, so that patch edges do not show.
        small = init.fan_in_normal(0.01)
        patches = Dense(3 * _PATCH * channels, use_bias=False, kernel_init=small)(y)
        early, own, late = jnp.split(jnp.pad(patches, ((0, 0), (1, 1), (0, 0))), 3, -1)
        return x - (early[:, 2:] + own[:, 1:-1] + late[:, :-2]).reshape(x.shape)


ARCHITECTURE = Architecture(
    name="compact",
    source="ours",
    network=Compact,
    presets={
        "paper": {},
        "small": {"widths": (32, 48, 64), "bottleneck_units": 1},
    },
    recipe=Recipe(loss="rrmse", optimizer=MUON, epochs=40),
)
