"""IC-U-Net++: nested skip connections, and a supervised head on every top-level node."""

from typing import ClassVar, Literal

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.conv import Conv, ConvBlock
from jaxeeg.layers.resample import max_pool, upsample_linear
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Size
from jaxeeg.models.networks.ic_unet import SERIES_RECIPES
from jaxeeg.template import TEMPLATE_SIGNAL


class ICUNetPP(Network):
    width: Size = 32
    depth: Size = 4
    kernel: Size = 7
    head_losses: Literal["mean", "sum"] = "mean"
    fixed_length: ClassVar[bool] = False

    @property
    def length_multiple(self) -> int:
        return 2 ** (self.depth - 1)

    @property
    def loss_scale(self) -> float:
        return 1 / (self.depth - 1) if self.head_losses == "mean" else 1.0

    @nn.nowrap
    def before_level(self, x: Array, level: int) -> Array:
        return x

    @nn.compact
    def __call__(self, x: Array) -> Array:
        rows: list[list[Array]] = [[] for _ in range(self.depth)]

        def add_node(level: int, y: Array) -> None:
            name = f"node{level}_{len(rows[level])}"
            rows[level].append(ConvBlock(self.width << level, self.kernel, repeats=2, name=name)(y))

        for deepest in range(self.depth):
            y = max_pool(rows[deepest - 1][0]) if deepest else x
            add_node(deepest, self.before_level(y, deepest))
            for level in reversed(range(deepest)):
                below = upsample_linear(rows[level + 1][-1])
                add_node(level, jnp.concatenate([*rows[level], below], -1))
        heads = [Conv(x.shape[-1], 1, name=f"head{j}")(rows[0][j]) for j in range(1, self.depth)]
        for head in heads[:-1]:
            self.emit(head)
        return heads[-1]


ARCHITECTURE = Architecture(
    "ic_unet_pp",
    "Chang et al. 2023",
    ICUNetPP,
    {"paper": {}, "released": {"head_losses": "sum"}, "small": {"depth": 3, "kernel": 3}},
    recipes.IC_UNET,
    SERIES_RECIPES,
    signal=TEMPLATE_SIGNAL,
)
