"""The plain convolutional baseline of EEGdenoiseNet."""

import flax.linen as nn
from jax import Array

from jaxeeg.layers.blocks import dense_head, keras_block
from jaxeeg.layers.dropout import Dropout
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Size


class SimpleCNN(Network):
    width: Size = 64
    dropout: Share = 0.3

    @nn.compact
    def __call__(self, x: Array) -> Array:
        for _ in range(4):
            x = Dropout(self.dropout)(keras_block(self.width)(x))
        return dense_head(x, x.shape[1])


ARCHITECTURE = Architecture(
    "simple_cnn",
    "Zhang et al. 2021",
    SimpleCNN,
    {"paper": {}, "small": {"width": 8, "dropout": 0.1}},
    recipes.EEGDENOISENET,
    small_steps=2000,
)
