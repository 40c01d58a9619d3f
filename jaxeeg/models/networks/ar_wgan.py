"""AR-WGAN: a convolutional autoencoder trained by a Wasserstein critic alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import flax.linen as nn
from jax import Array

from jaxeeg.layers.blocks import flatten
from jaxeeg.layers.conv import Conv, ConvBlock, Dense, TransposedConv, leaky_relu
from jaxeeg.layers.norm import BatchNorm
from jaxeeg.layers.resample import max_pool
from jaxeeg.models.base import Architecture, Network, Sizes
from jaxeeg.models.recipes import Optimizer, Recipe
from jaxeeg.spec import Options


def _encode(x: Array, widths: tuple[int, ...]) -> Array:
    for width in widths:
        x = max_pool(ConvBlock(width, activation=leaky_relu)(x) + Conv(width, 1)(x))
    return x


class Critic(nn.Module):
    widths: tuple[int, ...]
    hidden: tuple[int, ...]

    @nn.compact
    def __call__(self, x: Array) -> tuple[Array, Array]:
        features = _encode(x, self.widths)
        y = flatten(features)
        for width in self.hidden:
            y = leaky_relu(Dense(width)(y))
        return Dense(1)(y), features


class ARWGAN(Network):
    widths: Sizes = (8, 32, 128)
    critic_hidden: Sizes = (5000, 200)
    fixed_length: ClassVar[bool] = False

    @property
    def length_multiple(self) -> int:
        return 2 ** len(self.widths)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        y = _encode(x, self.widths)
        for width in (*self.widths[-2::-1], 16):
            y = leaky_relu(BatchNorm()(TransposedConv(width, 4)(y)))
        return Conv(1, 1)(y)

    @nn.nowrap
    def critics(self) -> Mapping[str, nn.Module]:
        return {"denoised": Critic(self.widths, self.critic_hidden, parent=None)}


_ADAM = Optimizer("adam", 1e-3, beta1=0.5)
_PAPER = Recipe(
    objective="wasserstein",
    optimizer=_ADAM,
    critic_optimizer=_ADAM,
    batch_size=5,
    reconstruction_weight=0.0,
    adversarial_weight=1.0,
)
# Ours: at the paper's clip of 0.01, the small critic stops learning within 500 steps.
_SMALL = replace(_PAPER, steps=5000, weight_clip=0.1)
#: Our variant's changes to a recipe. The critic's scores reach 100, and the MSE stays below 1.
WITH_MSE: Options = {"reconstruction_weight": 1.0, "adversarial_weight": 1e-4}
ARCHITECTURE = Architecture(
    "ar_wgan",
    "Dong et al. 2023",
    ARWGAN,
    {"paper": {}, "small": {"widths": (8, 32, 64), "critic_hidden": (64, 32)}},
    _PAPER,
    {"small": _SMALL},
)
