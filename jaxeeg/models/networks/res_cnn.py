"""1D-ResCNN: three residual branches with kernels of 3, 5 and 7."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.blocks import dense_head, keras_block
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Size


class ResCNN(Network):
    width: Size = 32
    units: Size = 2

    @nn.compact
    def __call__(self, x: Array) -> Array:
        stem, branches = keras_block(self.width, 5)(x), []
        for size in (3, 5, 7):
            y = stem
            for _ in range(self.units):
                inner = y
                for width in (self.width, self.width // 2, self.width):
                    inner = keras_block(width, size)(inner)
                y += inner
            branches.append(y)
        return dense_head(keras_block(self.width, 1)(jnp.concatenate(branches, -1)), x.shape[1])


ARCHITECTURE = Architecture(
    "res_cnn",
    "Sun et al. 2020",
    ResCNN,
    {"paper": {}, "small": {"width": 8, "units": 1}},
    recipes.EEGDENOISENET,
)
