"""The feature pyramid network: the output reads every decoder level."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.blocks import encode, up_block
from jaxeeg.layers.conv import Conv
from jaxeeg.layers.resample import max_pool, upsample_nearest
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture
from jaxeeg.models.networks.segmentation import Segmenter, double_conv


class FPN(Segmenter):
    @nn.compact
    def __call__(self, x: Array) -> Array:
        skips = encode(x, [self.width << i for i in range(self.depth)], double_conv)
        y, pyramid = max_pool(skips[-1]), []
        for level in range(self.depth, 0, -1):
            self.supervise(y, level)
            width = skips[level - 1].shape[-1]
            y = double_conv(width)(up_block(y, width) + Conv(1, 1)(skips[level - 1]))
            pyramid.append(upsample_nearest(y, 2 ** (level - 1)))
        return Conv(1, 1)(jnp.concatenate(pyramid, -1))


# Wider than its rivals, since it has no bottleneck.
_PRESETS = {"paper": {}, "small": {"width": 12, "depth": 4}}
ARCHITECTURE = Architecture("fpn", "Hossain et al. 2023", FPN, _PRESETS, recipes.MULTIRES)
