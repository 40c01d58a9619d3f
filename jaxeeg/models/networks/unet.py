"""U-Net: the decoder concatenates each skip."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.blocks import up_block
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture
from jaxeeg.models.networks.segmentation import PRESETS, Segmenter, double_conv


class UNet(Segmenter):
    @nn.nowrap
    def decode(self, y: Array, skip: Array) -> Array:
        width = skip.shape[-1]
        return double_conv(width)(jnp.concatenate([up_block(y, width), skip], -1))


ARCHITECTURE = Architecture("unet", "Hossain et al. 2023", UNet, PRESETS, recipes.MULTIRES)
