"""The denoising autoencoder that AR-WGAN is compared with."""

from typing import ClassVar

import flax.linen as nn
from jax import Array

from jaxeeg.layers.conv import Conv
from jaxeeg.layers.dropout import Dropout
from jaxeeg.layers.resample import max_pool, upsample_nearest
from jaxeeg.models.base import Architecture, Network, Share, Sizes
from jaxeeg.models.recipes import Recipe


class DAE(Network):
    widths: Sizes = (8, 32, 128)
    dropout: Share = 0.1
    fixed_length: ClassVar[bool] = False

    @property
    def length_multiple(self) -> int:
        return 2 ** len(self.widths)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        for width in self.widths:
            x = Dropout(self.dropout)(max_pool(nn.relu(Conv(width)(x))))
        for width in (*self.widths[-2::-1], 16):
            x = Dropout(self.dropout)(upsample_nearest(nn.relu(Conv(width)(x))))
        return Conv(1, 1)(x)


ARCHITECTURE = Architecture(
    "dae",
    "Dong et al. 2023",
    DAE,
    {"paper": {}, "small": {"widths": (8, 32, 64)}},
    Recipe(batch_size=5),
    small_steps=8000,
)
