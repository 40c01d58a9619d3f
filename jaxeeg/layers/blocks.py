"""Blocks that several models share."""

from collections.abc import Callable, Sequence

import flax.linen as nn
from jax import Array

from jaxeeg.layers import init
from jaxeeg.layers.conv import ConvBlock, Dense, TransposedConv
from jaxeeg.layers.dropout import Dropout
from jaxeeg.layers.norm import KERAS, BatchNorm
from jaxeeg.layers.resample import max_pool


def flatten(x: Array) -> Array:
    return x.reshape(x.shape[0], -1)


def dense_head(x: Array, samples: int) -> Array:
    """Flatten, and map to one channel of `samples`."""
    return Dense(samples)(flatten(x))[..., None]


def dense_stack(x: Array, layers: int, dropout: float) -> Array:
    """Hidden layers as wide as the segment is long, then a dense head."""
    x = flatten(x)
    for _ in range(layers):
        x = Dropout(dropout)(nn.relu(Dense(x.shape[-1])(x)))
    return dense_head(x, x.shape[-1])


def keras_block(features: int, size: int = 3, repeats: int = 1, upsample: int = 1) -> ConvBlock:
    return ConvBlock(features, size, style=KERAS, repeats=repeats, upsample=upsample)


def up_block(x: Array, features: int) -> Array:
    return nn.relu(BatchNorm(KERAS)(TransposedConv(features)(x)))


def encode(
    x: Array, widths: Sequence[int], block: Callable[[int], Callable[[Array], Array]]
) -> list[Array]:
    """Each level's output, with max pooling between levels."""
    levels: list[Array] = []
    for width in widths:
        levels.append(block(width)(max_pool(levels[-1]) if levels else x))
    return levels


def reserve(module: nn.Module, count: int) -> None:
    """Hold `count` parameters that the published model has and never uses, so that counts agree."""
    module.param("unused", init.ZEROS, (count,))
