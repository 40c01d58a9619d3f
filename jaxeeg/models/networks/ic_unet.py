"""IC-U-Net: a multichannel U-Net trained on mixtures of independent components."""

from dataclasses import replace
from typing import ClassVar, Literal

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.conv import Conv, ConvBlock
from jaxeeg.layers.resample import max_pool, upsample_linear
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Size, Sizes
from jaxeeg.template import TEMPLATE_SIGNAL


class ICUNet(Network):
    width: Size = 32
    kernels: Sizes = (7, 7, 5, 3)
    activation: Literal["relu", "sigmoid"] = "relu"
    skips: bool = True
    fixed_length: ClassVar[bool] = False

    @property
    def length_multiple(self) -> int:
        return 2 ** (len(self.kernels) - 1)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        def block(level: int, size: int, name: str) -> ConvBlock:
            activation = getattr(nn, self.activation)
            return ConvBlock(self.width << level, size, activation, repeats=2, name=name)

        levels: list[Array] = []
        for level, size in enumerate(self.kernels):
            levels.append(block(level, size, f"down{level}")(max_pool(levels[-1]) if level else x))
        y = levels.pop()
        for level in reversed(range(len(levels))):
            y = upsample_linear(y)
            y = jnp.concatenate([levels[level], y], -1) if self.skips else y
            y = block(level, 3, f"up{level}")(y)
        return Conv(x.shape[-1], 1, name="head")(y)


SERIES_RECIPES = {
    "released": replace(recipes.IC_UNET, loss="four_term"),
    "small": recipes.MULTICHANNEL_SMALL,
}
ARCHITECTURE = Architecture(
    "ic_unet",
    "Chuang et al. 2022",
    ICUNet,
    {
        "paper": {},
        "released": {"width": 64, "activation": "sigmoid", "skips": False},
        "small": {"kernels": (3, 3, 3, 3)},
    },
    recipes.IC_UNET,
    SERIES_RECIPES,
    signal=TEMPLATE_SIGNAL,
)
