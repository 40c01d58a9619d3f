"""EEGDiR: retention layers over tokens embedded from the whole segment."""

from typing import Literal

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeeg.layers import init
from jaxeeg.layers.attention import FeedForward, Residual, gelu
from jaxeeg.layers.blocks import flatten
from jaxeeg.layers.conv import Dense
from jaxeeg.layers.dropout import Dropout
from jaxeeg.models.base import Architecture, Network, Share, Size
from jaxeeg.models.recipes import Optimizer, Recipe


def _xpos(x: Array, direction: int) -> Array:
    """Rotate adjacent feature pairs of (batch, tokens, heads, size) by position, and scale them."""
    _, tokens, _, size = x.shape
    position, pair = np.arange(tokens)[None, :, None, None], np.arange(size // 2)
    angle = position * 10000 ** (-2 * pair / size)
    scale = ((2 * pair + 0.4 * size) / (1.4 * size)) ** (direction * position / 512)
    cos, sin = (jnp.asarray(scale * wave(angle), x.dtype) for wave in (np.cos, np.sin))
    a, b = x[..., 0::2], x[..., 1::2]
    return jnp.stack([a * cos - b * sin, b * cos + a * sin], -1).reshape(x.shape)


class Retention(nn.Module):
    heads: int

    @nn.compact
    def __call__(self, x: Array) -> Array:
        batch, tokens, width = x.shape

        def project(name: str, y: Array) -> Array:
            return Dense(width, False, init.fan_in_normal(1 / width), name=name)(y)

        query, key, value = (
            project(name, x).reshape(batch, tokens, self.heads, -1)
            for name in ("query", "key", "value")
        )
        lag = np.subtract.outer(np.arange(tokens), np.arange(tokens))
        decay = (1 - np.geomspace(1 / 32, 1 / 512, self.heads))[:, None, None] ** lag * (lag >= 0)
        scores = jnp.einsum("bnhd,bmhd->bhnm", _xpos(query, 1), _xpos(key, -1))
        y = jnp.einsum("bhnm,bmhd->bnhd", scores * jnp.asarray(decay[None], x.dtype), value)
        y = nn.GroupNorm(
            self.heads, epsilon=1e-5, dtype=x.dtype, bias_init=init.ZEROS, scale_init=init.ONES
        )(y.reshape(-1, width))
        return project("output", nn.swish(project("gate", x)) * y.reshape(x.shape))


class EEGDiR(Network):
    """`embedding="patch"` is ours: one small dense layer per token instead of two huge ones."""

    tokens: Size = 32
    width: Size = 512
    layers: Size = 1
    heads: Size = 8
    dropout: Share = 0.1
    embedding: Literal["segment", "patch"] = "segment"

    @property
    def length_multiple(self) -> int:
        return self.tokens

    @nn.compact
    def __call__(self, x: Array) -> Array:
        if self.embedding == "patch":
            y = Dense(self.width)(x.reshape(x.shape[0], self.tokens, -1))
        else:
            y = Dropout(self.dropout)(gelu(Dense(self.tokens * self.width)(flatten(x))))
            y = gelu(Dense(self.tokens * self.width)(y)).reshape(x.shape[0], self.tokens, -1)
        for _ in range(self.layers):
            y = Residual(Retention(self.heads))(y)
            y = Residual(FeedForward(2 * self.width, gelu, self.dropout))(y)
        return Dense(x.shape[1] // self.tokens)(y).reshape(x.shape)


ARCHITECTURE = Architecture(
    "eegdir",
    "Wang et al. 2024",
    EEGDiR,
    {"paper": {}, "small": {"tokens": 16, "width": 64, "heads": 4}},
    Recipe(
        optimizer=Optimizer("adam", 5e-4, 0.5, 0.9, weight_decay=0.01), batch_size=1000, epochs=5000
    ),
    small_steps=2500,
)
