"""Normalisation. Statistics are float32 whatever the compute type."""

from typing import NamedTuple

import flax.linen as nn
import jax.numpy as jnp
from jax import Array, lax

from jaxeeg.layers import init
from jaxeeg.layers.axis import shard_mean


class NormStyle(NamedTuple):
    epsilon: float
    momentum: float


# Batch norm as the papers' frameworks set it by default.
KERAS = NormStyle(epsilon=1e-3, momentum=0.99)
TORCH = NormStyle(epsilon=1e-5, momentum=0.9)


class BatchNorm(nn.Module):
    """Uses the batch's statistics, over all devices, when "batch_stats" is mutable."""

    style: NormStyle = TORCH

    @property
    def training(self) -> bool:
        return self.is_mutable_collection("batch_stats") and not self.is_initializing()

    @nn.compact
    def affine(self, features: int, x: Array | None = None) -> tuple[Array, Array]:
        """The gain and offset that normalise: for the batch `x`, else by the running averages."""
        scale = self.param("scale", init.ONES, (features,))
        bias = self.param("bias", init.ZEROS, (features,))
        running_mean = self.variable("batch_stats", "mean", init.ZEROS, None, (features,))
        running_var = self.variable("batch_stats", "var", init.ONES, None, (features,))
        mean, var = running_mean.value, running_var.value
        if x is not None:
            rows = x.reshape(-1, features).astype(jnp.float32)
            mean, square = shard_mean((rows.mean(0), (rows * rows).mean(0)))
            var = jnp.maximum(square - mean * mean, 0)
            rate = 1 - self.style.momentum
            running_mean.value += rate * (mean - running_mean.value)
            running_var.value += rate * (var - running_var.value)
        gain = scale * lax.rsqrt(var + self.style.epsilon)
        return gain, bias - mean * gain

    def __call__(self, x: Array) -> Array:
        gain, offset = self.affine(x.shape[-1], x if self.training else None)
        return (x * gain + offset).astype(x.dtype)


class LayerNorm(nn.Module):
    """Layer norm. `sample_std` is ART's variant: it divides by the n-1 deviation plus 1e-6."""

    sample_std: bool = False

    @nn.compact
    def __call__(self, x: Array) -> Array:
        features = x.shape[-1]
        scale = self.param("scale", init.ONES, (features,))
        bias = self.param("bias", init.ZEROS, (features,))
        centred = x - x.mean(-1, keepdims=True, dtype=jnp.float32)
        var = (centred * centred).mean(-1, keepdims=True)
        if self.sample_std:
            inverse = 1 / (jnp.sqrt(var * (features / (features - 1)) + 1e-20) + 1e-6)
        else:
            inverse = lax.rsqrt(var + 1e-5)
        return (centred * inverse * scale + bias).astype(x.dtype)
