"""Losses between a prediction and its target. Each returns one number for the whole batch."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.axis import shard_count, shard_mean
from jaxeeg.layers.shapes import check_windows

__all__ = ["batch_zscored_mse", "four_term", "mse", "rrmse"]
Loss = Callable[[Array, Array], Array]


def mse(output: Array, target: Array) -> Array:
    """The mean squared error.

    Args:
        output: The prediction, (batch, time, channels).
        target: The clean signal, in the same shape.

    >>> float(mse(jnp.zeros((2, 8, 1)), jnp.full((2, 8, 1), 3.0)))
    9.0
    """
    check_windows("an output and a target, both", output, target)
    return jnp.mean((output - target) ** 2)


def rrmse(output: Array, target: Array) -> Array:
    """The mean temporal RRMSE. Unlike MSE it keeps pressing small errors, as on clean input.

    Args:
        output: The prediction, (batch, time, channels).
        target: The clean signal, in the same shape.
    """
    check_windows("an output and a target, both", output, target)
    error = jnp.mean((output - target) ** 2, (1, 2)) / (jnp.mean(target**2, (1, 2)) + 1e-12)
    return jnp.mean(jnp.sqrt(error + 1e-4))


def four_term(output: Array, target: Array) -> Array:
    """IC-U-Net's loss: MSE of the signal, its first and second differences and its spectrum.

    Args:
        output: The prediction, (batch, time, channels).
        target: The clean signal, in the same shape.
    """
    check_windows("an output and a target, both", output, target)

    def spectrum(x: Array) -> Array:
        bins = jnp.fft.rfft(x, axis=1)
        return (jnp.abs(bins.real) + jnp.abs(bins.imag)) / 2

    reference = spectrum(target)
    mean = shard_mean(reference.mean())
    variance = shard_mean(jnp.mean((reference - mean) ** 2))
    temporal = sum(jnp.mean(jnp.diff(output - target, n, axis=1) ** 2) for n in range(3))
    return temporal + mse(spectrum(output), reference) / (variance + 1e-12)


def batch_zscored_mse(output: Array, target: Array) -> Array:
    """The loss in ART's code, which z-scores both sides across the batch.

    Args:
        output: The prediction, (batch, time, channels).
        target: The clean signal, in the same shape.
    """
    check_windows("an output and a target, both", output, target)
    count = len(output) * shard_count()

    def zscore(x: Array) -> Array:
        centred = x - shard_mean(x.mean(0))
        variance = shard_mean((centred**2).mean(0)) * count / max(count - 1, 1)
        return centred / (jnp.sqrt(variance + 1e-20) + 1e-10)

    return mse(zscore(output), zscore(target))


LOSSES = {loss.__name__: loss for loss in (mse, rrmse, four_term, batch_zscored_mse)}
