"""MultiResUNet3+: MultiRes blocks, with residual paths from every level to every decoder."""

import functools
from typing import Literal

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.blocks import encode, keras_block
from jaxeeg.layers.conv import Conv
from jaxeeg.layers.norm import KERAS, BatchNorm
from jaxeeg.layers.resample import max_pool
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture
from jaxeeg.models.networks.segmentation import Segmenter

BlockEnd = Literal["norm_relu", "relu_norm"]


class MultiResBlock(nn.Module):
    """Three chained convolutions with a sixth, a third and a half of `width`, side by side."""

    width: int
    end: BlockEnd

    @nn.compact
    def __call__(self, x: Array) -> Array:
        chain = [x]
        for share in (6, 3, 2):
            chain.append(keras_block(max(1, round(self.width / share)))(chain[-1]))
        y = BatchNorm(KERAS)(jnp.concatenate(chain[1:], -1))
        y += keras_block(y.shape[-1], 1)(x)
        norm = BatchNorm(KERAS)
        return nn.relu(norm(y)) if self.end == "norm_relu" else norm(nn.relu(y))


class ResPath(nn.Module):
    width: int
    units: int
    upsample: int = 1

    @nn.compact
    def __call__(self, x: Array) -> Array:
        for unit in range(self.units):
            upsample = 1 if unit else self.upsample
            wide, narrow = (keras_block(self.width, size, upsample=upsample)(x) for size in (3, 1))
            # The source applies a ReLU to this sum, whose terms are never negative.
            x = BatchNorm(KERAS)(wide + narrow)
        return x


class MultiResUNet3Plus(Segmenter):
    """A block ends in batch norm and ReLU in the paper, and the other way round in later code."""

    block_end: BlockEnd = "norm_relu"

    @property
    def length_multiple(self) -> int:
        return 2 ** (self.depth - 1)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        block = functools.partial(MultiResBlock, end=self.block_end)
        # Each decoder replaces its level's encoder, which no finer level reads.
        levels = encode(x, [self.width << i for i in range(self.depth)], block)
        for target in range(self.depth - 2, -1, -1):
            self.supervise(levels[target + 1], target + 1)
            paths = []
            for source, y in enumerate(levels):
                if source <= target:
                    path = ResPath(self.width, self.depth - 1 - source)
                    y = max_pool(y, 2 ** (target - source))
                else:
                    path = ResPath(self.width, self.depth - source, 2 ** (source - target))
                paths.append(path(y))
            levels[target] = block(self.width * self.depth)(jnp.concatenate(paths, -1))
        return Conv(1, 1)(levels[0])


ARCHITECTURE = Architecture(
    "multires_unet3plus",
    "Hossain et al. 2023",
    MultiResUNet3Plus,
    {"paper": {}, "small": {"width": 12, "depth": 5}},
    recipes.MULTIRES,
)
