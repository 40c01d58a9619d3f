"""The parallel convolution and transformer network of GCTNet and DHCT-GAN, and their critic."""

from typing import Literal

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers import init
from jaxeeg.layers.attention import Attention, FeedForward, Residual
from jaxeeg.layers.blocks import flatten
from jaxeeg.layers.conv import ConvBlock, Dense, leaky_relu
from jaxeeg.layers.resample import average_pool

Mixer = Literal["local_global", "global", "self_attention", "none"]
Head = Literal["torch", "plain", "steady"]
CHUNKS = 8
_LINEAR = init.TORCH_LINEAR  # GCTNet's authors apply Xavier to convolutions only
QUIET = init.fan_in_normal(1e-4)  # a layer starts near zero, with no noise to unlearn
_COHERENT_INPUTS = 2  # a damped layer learns as fast as a plain one with so many inputs


def _block(features: int, repeats: int = 1, stride: int = 1) -> ConvBlock:
    return ConvBlock(features, activation=leaky_relu, repeats=repeats, stride=stride)


def damped_dense(x: Array, features: int) -> Array:
    """A dense layer that learns slowly: at full rate its many weights memorise the artifacts."""
    gain = min(1.0, _COHERENT_INPUTS / x.shape[-1])
    return Dense(features, use_bias=False, kernel_init=QUIET)(gain * x)


class HybridBranch(nn.Module):
    """A stem of `width`, then `stages` that each halve the length and double the width.

    The `head` is one dense layer. "torch" starts as PyTorch's does, and "plain" near zero. "steady"
    is the sum of a damped layer and of one map that every step applies to its own samples.
    """

    width: int
    stages: int
    heads: int
    dropout: float
    mixer: Mixer
    head: Head = "torch"

    @nn.compact
    def __call__(self, x: Array) -> Array:
        y = average_pool(_block(self.width, 2)(x))
        for _ in range(self.stages):
            width = 2 * y.shape[-1]
            paths = [average_pool(_block(width, 2)(y))]
            if self.mixer != "none":
                paths.append(_block(width, stride=2)(self._mix(y)))
            y = ConvBlock(width, activation=None)(jnp.concatenate(paths, -1))
        y = _block(y.shape[-1], 2)(y)
        samples = x.shape[1]
        if self.head == "steady":
            shared = Dense(samples // y.shape[1], kernel_init=init.fan_in_normal(0.1))(y)
            return (flatten(shared) + damped_dense(flatten(y), samples))[..., None]
        start = _LINEAR if self.head == "torch" else QUIET
        return Dense(samples, kernel_init=start)(flatten(y))[..., None]

    @nn.nowrap
    def _mix(self, x: Array) -> Array:
        batch, time, width = x.shape

        def attention() -> Attention:
            return Attention(
                self.heads, scale=width**-0.5, dropout=self.dropout, kernel_init=_LINEAR
            )

        def transformer(y: Array) -> Array:
            y = Residual(attention(), self.dropout)(y)
            return Residual(FeedForward(width, nn.swish, self.dropout, _LINEAR), self.dropout)(y)

        if self.mixer == "self_attention":
            return attention()(x)
        if self.mixer == "local_global":
            x = transformer(x.reshape(batch * CHUNKS, time // CHUNKS, width)).reshape(x.shape)
        return transformer(x)


class StridedCritic(nn.Module):
    """Eight strided convolutions. Returns a score, and the fourth layer's features."""

    width: int

    @nn.compact
    def __call__(self, x: Array) -> tuple[Array, Array]:
        levels = [x]
        for level in range(4):
            levels.append(_block(self.width << level, repeats=2, stride=2)(levels[-1]))
        return Dense(1, kernel_init=_LINEAR)(flatten(levels[-1])), levels[2]
