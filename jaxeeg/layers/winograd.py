"""Toom-Cook (Winograd) convolution: about half the multiplications, for wide layers on CPU.

A tile of outputs is a product of polynomials, found from their values at a few points. At each
point that is one matrix product over the channels. The gradient is written out, since it then
needs few kernels to be compiled and only the input to be kept.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

TILE = 4  # outputs a tile; more would cost precision
# By kernel size, the points that round least. Their negatives, zero and infinity join them.
POINTS = {3: (0.625, 1.5), 5: (0.5, 1, 2), 7: (0.375, 0.75, 4 / 3, 8 / 3)}


class _Transforms(NamedTuple):
    of_signal: np.ndarray  # (points, the samples that a tile reads)
    of_kernel: np.ndarray  # (points, size)
    of_tile: np.ndarray  # (points, TILE)


@functools.cache
def _transforms(size: int) -> _Transforms:
    points = np.array([0, *POINTS[size], *np.negative(POINTS[size])])

    def evaluation(terms: int) -> np.ndarray:
        return np.vstack([np.vander(points, terms, increasing=True), np.eye(terms)[-1]])

    interpolation = np.linalg.inv(evaluation(TILE + size - 1)).T
    return _Transforms(
        *(m.astype(np.float32) for m in (interpolation, evaluation(size), evaluation(TILE)))
    )


def _combine(weights: np.ndarray, parts: Sequence[Array], axis: int) -> Array:
    """For each row of `weights` a weighted sum of `parts`, along a new `axis`."""
    shape = [-1 if i == axis else 1 for i in range(parts[0].ndim + 1)]
    terms = (
        w.reshape(shape) * jnp.expand_dims(x, axis) for w, x in zip(weights.T, parts, strict=True)
    )
    return functools.reduce(jnp.add, terms)


def _at_points(x: Array, size: int) -> Array:
    """(points, tiles, channels) of the zero-padded signal (batch, time, channels)."""
    batch, time, channels = x.shape
    padded = jnp.pad(x, ((0, 0), (size // 2, 2 * TILE - size // 2), (0, 0)))
    tiles = padded.reshape(batch, -1, TILE, channels)
    weights = _transforms(size).of_signal
    samples = [tiles[:, i // TILE :, i % TILE][:, : time // TILE] for i in range(len(weights))]
    return _combine(weights, samples, 0).reshape(len(weights), -1, channels)


def _finish(signal: Array, kernel: Array, batch: int) -> Array:
    """The convolution (batch, time, features) of a signal that is already at the points."""
    transforms = _transforms(len(kernel))
    products = signal @ jnp.tensordot(transforms.of_kernel, kernel, 1)
    return _combine(transforms.of_tile.T, list(products), 1).reshape(batch, -1, kernel.shape[-1])


@jax.custom_vjp
@jax.jit
def convolve_winograd(x: Array, kernel: Array) -> Array:
    """As `convolve`, for a length that is a multiple of `TILE` and a size in `POINTS`."""
    return _finish(_at_points(x, len(kernel)), kernel, len(x))


@jax.jit
def _backward(saved: tuple[Array, Array], slope: Array) -> tuple[Array, Array]:
    """Both gradients are correlations with `slope`, which so is transformed once."""
    x, kernel = saved
    transforms, slopes = _transforms(len(kernel)), _at_points(slope, len(kernel))
    tiles = x.reshape(-1, TILE, x.shape[-1])
    inputs = _combine(transforms.of_tile, [tiles[:, i] for i in range(TILE)], 0)
    on_kernel = jnp.tensordot(transforms.of_kernel.T[::-1], inputs.mT @ slopes, 1)
    return _finish(slopes, kernel[::-1].mT, len(x)), on_kernel


convolve_winograd.defvjp(lambda x, kernel: (convolve_winograd(x, kernel), (x, kernel)), _backward)
