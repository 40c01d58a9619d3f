"""What the U-Nets of the MultiResUNet3+ paper share."""

from typing import ClassVar

import flax.linen as nn
from jax import Array

from jaxeeg.layers.blocks import encode, keras_block
from jaxeeg.layers.conv import Conv, ConvBlock
from jaxeeg.models.base import Network, Size


def double_conv(width: int) -> ConvBlock:
    return keras_block(width, repeats=2)


class Segmenter(Network):
    """An encoder of `depth` levels and a bottleneck. A subclass says how a level decodes."""

    width: Size = 64
    depth: Size = 5
    fixed_length: ClassVar[bool] = False

    @property
    def length_multiple(self) -> int:
        return 2**self.depth

    @nn.nowrap
    def supervise(self, y: Array, level: int) -> None:
        """Deep supervision of features `level` halvings below the output."""
        self.emit(Conv(1, 1)(y), weight=1 - 0.1 * level)

    @nn.nowrap
    def decode(self, y: Array, skip: Array) -> Array:
        raise NotImplementedError

    @nn.compact
    def __call__(self, x: Array) -> Array:
        *skips, y = encode(x, [self.width << i for i in range(self.depth + 1)], double_conv)
        for level in range(self.depth, 0, -1):
            self.supervise(y, level)
            y = self.decode(y, skips[level - 1])
        return Conv(1, 1)(y)


PRESETS = {"paper": {}, "small": {"width": 8, "depth": 4}}
