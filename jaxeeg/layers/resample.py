"""Changes of length along the time axis."""

import jax.numpy as jnp
from jax import Array


def _pairs(x: Array) -> tuple[Array, Array]:
    """Even and odd time steps."""
    both = x.reshape(x.shape[0], -1, 2 * x.shape[-1])
    return both[..., : x.shape[-1]], both[..., x.shape[-1] :]


def max_pool(x: Array, factor: int = 2) -> Array:
    """Maxima of blocks of `factor` samples, a power of two."""
    for _ in range(factor.bit_length() - 1):
        even, odd = _pairs(x)
        x = jnp.where(even >= odd, even, odd)
    return x


def average_pool(x: Array, factor: int = 2) -> Array:
    """Means of blocks of `factor` samples, a power of two."""
    for _ in range(factor.bit_length() - 1):
        even, odd = _pairs(x)
        x = (even + odd) * 0.5
    return x


def upsample_nearest(x: Array, factor: int = 2) -> Array:
    return jnp.repeat(x, factor, axis=1)


def upsample_linear(x: Array) -> Array:
    """Double the length, with half-pixel centres and clamped edges."""
    before = jnp.concatenate([x[:, :1], x[:, :-1]], 1)
    after = jnp.concatenate([x[:, 1:], x[:, -1:]], 1)
    phases = jnp.concatenate([0.75 * x + 0.25 * before, 0.75 * x + 0.25 * after], -1)
    return phases.reshape(x.shape[0], -1, x.shape[-1])
