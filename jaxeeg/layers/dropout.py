"""Dropout whose mask depends only on the key and each element's place in the whole batch.

So any number of devices draws the same mask. The hash also fuses into neighbouring operations,
where `jax.random.bernoulli` costs more than a narrow convolution on CPU.
"""

import math

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.axis import shard_index


def mix_bits(value: Array) -> Array:
    """MurmurHash3's 32-bit finaliser."""
    value = (value ^ (value >> 16)) * jnp.uint32(0x85EBCA6B)
    value = (value ^ (value >> 13)) * jnp.uint32(0xC2B2AE35)
    return value ^ (value >> 16)


def row_seeds(key: Array, rows: int) -> Array:
    """One seed for each of this device's `rows`."""
    first = jnp.asarray(shard_index() * rows, jnp.uint32)
    return mix_bits(jax.random.bits(key) + first + jnp.arange(rows, dtype=jnp.uint32))


def drop(x: Array, seeds: Array, rate: float) -> Array:
    """Zero a share `rate` of `x` and rescale the rest. `seeds` spans the leading axes of `x`."""
    shape = x.shape[seeds.ndim :]
    places = jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(1, -1)
    bits = mix_bits(seeds.reshape(-1, 1) ^ (places * jnp.uint32(0x9E3779B1))).reshape(x.shape)
    return jnp.where(bits >= jnp.uint32(rate * 2**32), x * (1 / (1 - rate)), 0)


class Dropout(nn.Module):
    """Active when `apply` is given a "dropout" key."""

    rate: float

    def __call__(self, x: Array) -> Array:
        if self.rate == 0 or not self.has_rng("dropout"):
            return x
        return drop(x, row_seeds(self.make_rng("dropout"), len(x)), self.rate)
