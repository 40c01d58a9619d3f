"""LinkNet: the decoder adds each skip."""

import flax.linen as nn
from jax import Array

from jaxeeg.layers.blocks import up_block
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture
from jaxeeg.models.networks.segmentation import PRESETS, Segmenter, double_conv


class LinkNet(Segmenter):
    @nn.nowrap
    def decode(self, y: Array, skip: Array) -> Array:
        width = skip.shape[-1]
        return double_conv(width)(up_block(y, width) + skip)


ARCHITECTURE = Architecture("linknet", "Hossain et al. 2023", LinkNet, PRESETS, recipes.MULTIRES)
