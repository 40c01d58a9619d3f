"""MCGUNet: a U-Net with squeeze-and-excitation and a convolutional LSTM on each skip."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.blocks import keras_block, reserve, up_block
from jaxeeg.layers.conv import Conv, Dense
from jaxeeg.layers.norm import KERAS, BatchNorm
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture
from jaxeeg.models.networks.segmentation import PRESETS, Segmenter


class SqueezeExcite(nn.Module):
    @nn.compact
    def __call__(self, x: Array) -> Array:
        width = x.shape[-1]
        squeezed = nn.relu(Dense(max(width // 16, 4))(x.mean(1, keepdims=True)))
        return x * nn.sigmoid(Dense(width)(squeezed))


class OneStepConvLSTM(nn.Module):
    """From a zero state the forget gate and the recurrent kernel do nothing. They only count."""

    features: int

    @nn.compact
    def __call__(self, x: Array) -> Array:
        inputs = x.shape[-1]
        reserve(self, self.features * (3 * inputs + 1) + 3 * self.features * 4 * self.features)
        i, g, o = jnp.split(Conv(3 * self.features)(x), 3, -1)
        return nn.hard_sigmoid(o) * jnp.tanh(nn.hard_sigmoid(i) * jnp.tanh(g))


class MCGUNet(Segmenter):
    @nn.nowrap
    def decode(self, y: Array, skip: Array) -> Array:
        width = skip.shape[-1]
        y = nn.relu(BatchNorm(KERAS)(SqueezeExcite()(up_block(y, width))))
        y = OneStepConvLSTM(width // 2)(jnp.concatenate([skip, y], -1))
        return keras_block(width)(SqueezeExcite()(keras_block(width)(y)))


ARCHITECTURE = Architecture("mcgunet", "Hossain et al. 2023", MCGUNet, PRESETS, recipes.MULTIRES)
