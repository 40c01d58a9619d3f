"""Normalisation. Statistics are float32 whatever the compute type."""

import functools
from typing import NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax.core.scope import Variable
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
    def _variables(self, features: int) -> tuple[Array, Array, Variable, Variable]:
        return (
            self.param("scale", init.ONES, (features,)),
            self.param("bias", init.ZEROS, (features,)),
            self.variable("batch_stats", "mean", init.ZEROS, None, (features,)),
            self.variable("batch_stats", "var", init.ONES, None, (features,)),
        )

    def affine(self, features: int) -> tuple[Array, Array]:
        """The gain and offset that normalise by the running averages."""
        scale, bias, mean, var = self._variables(features)
        gain = scale * lax.rsqrt(var.value + self.style.epsilon)
        return gain, bias - mean.value * gain

    def __call__(self, x: Array, shift: Array | float = 0.0) -> Array:
        """Normalise `x + shift`. In training only the running mean needs that sum."""
        if not self.training:
            gain, offset = self.affine(x.shape[-1])
            return ((x + shift) * gain + offset).astype(x.dtype)
        scale, bias, running_mean, running_var = self._variables(x.shape[-1])
        y, mean, var = _by_batch(x, scale, bias, self.style.epsilon)
        rate = 1 - self.style.momentum
        running_mean.value += rate * (mean + shift - running_mean.value)
        running_var.value += rate * (var - running_var.value)
        return y


@functools.partial(jax.jit, static_argnums=3)  # so that layers of one shape are traced once
def _by_batch(x: Array, scale: Array, bias: Array, epsilon: float) -> tuple[Array, Array, Array]:
    rows = x.reshape(-1, x.shape[-1]).astype(jnp.float32)
    mean, square = shard_mean((rows.mean(0), (rows * rows).mean(0)))
    var = jnp.maximum(square - mean * mean, 0)
    gain = scale * lax.rsqrt(var + epsilon)
    return (x * gain + (bias - mean * gain)).astype(x.dtype), mean, var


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
