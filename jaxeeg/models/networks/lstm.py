"""The recurrent baseline of EEGdenoiseNet."""

import flax.linen as nn
from jax import Array

from jaxeeg.layers.blocks import dense_stack
from jaxeeg.layers.recurrent import ScalarLSTM
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Size


class LSTM(Network):
    layers: Size = 2
    dropout: Share = 0.3

    @nn.compact
    def __call__(self, x: Array) -> Array:
        return dense_stack(ScalarLSTM()(x[..., 0]), self.layers, self.dropout)


ARCHITECTURE = Architecture(
    "lstm",
    "Zhang et al. 2021",
    LSTM,
    {"paper": {}, "small": {"layers": 1}},
    recipes.EEGDENOISENET,
    small_steps=8000,
)
