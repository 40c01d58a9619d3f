"""The fully connected baseline of EEGdenoiseNet."""

import flax.linen as nn
from jax import Array

from jaxeeg.layers.blocks import dense_stack
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Size


class FCNN(Network):
    layers: Size = 3
    dropout: Share = 0.3

    @nn.compact
    def __call__(self, x: Array) -> Array:
        return dense_stack(x, self.layers, self.dropout)


ARCHITECTURE = Architecture(
    "fcnn",
    "Zhang et al. 2021",
    FCNN,
    {"paper": {}, "small": {"layers": 1}},
    recipes.EEGDENOISENET,
    small_steps=8000,
)
