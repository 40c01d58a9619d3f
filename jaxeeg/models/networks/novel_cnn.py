"""NovelCNN: seven convolutional stages that double the width and halve the length."""

import flax.linen as nn
from jax import Array

from jaxeeg.layers import init
from jaxeeg.layers.blocks import dense_head
from jaxeeg.layers.conv import Conv
from jaxeeg.layers.dropout import Dropout
from jaxeeg.layers.resample import average_pool
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Size


class NovelCNN(Network):
    width: Size = 32
    stages: Size = 7
    dropout: Share = 0.5

    @property
    def length_multiple(self) -> int:
        return 2 ** (self.stages - 1)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        y = x
        for stage in range(self.stages):
            y = average_pool(y) if stage else y
            for _ in range(2):
                y = nn.relu(Conv(self.width << stage, kernel_init=init.fan_in_normal(2))(y))
            y = Dropout(self.dropout if stage >= 3 else 0)(y)
        return dense_head(y, x.shape[1])


ARCHITECTURE = Architecture(
    "novel_cnn",
    "Zhang et al. 2021",
    NovelCNN,
    {"paper": {}, "small": {"width": 8, "stages": 4, "dropout": 0.1}},
    recipes.EEGDENOISENET,
    small_steps=2000,
)
