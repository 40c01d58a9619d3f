"""DuoCL: two convolutional branches of different scales, each ending in an LSTM."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.blocks import dense_head, flatten
from jaxeeg.layers.conv import Conv, Dense
from jaxeeg.layers.dropout import Dropout
from jaxeeg.layers.recurrent import ScalarLSTM
from jaxeeg.layers.resample import average_pool
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Sizes
from jaxeeg.models.recipes import Recipe


class DuoCL(Network):
    widths: Sizes = (16, 32, 128, 256, 512)
    hidden: Sizes = (1024, 512)
    dropout: Share = 0.1

    @property
    def length_multiple(self) -> int:
        return 2 ** (len(self.widths) - 1)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        branches = []
        for size in (7, 3):
            y = x
            for level, width in enumerate(self.widths):
                y = nn.relu(Conv(width, size)(average_pool(y) if level else y))
            y = flatten(Dropout(self.dropout)(y))
            for width in self.hidden:
                y = Dense(width)(y)
            branches.append(ScalarLSTM(biases=2)(y))
        return dense_head(jnp.stack(branches, -1), x.shape[1])


ARCHITECTURE = Architecture(
    "duocl",
    "Gao et al. 2023",
    DuoCL,
    {"paper": {}, "small": {"widths": (8, 16, 16, 32, 32), "hidden": (256, 256)}},
    Recipe(optimizer=recipes.GCTNET.optimizer, batch_size=128, epochs=200),
)
