"""Toom-Cook (Winograd) convolution: about half the multiplications, for wide layers on CPU."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

TILES = {3: 4, 5: 4, 7: 2}  # outputs per tile, by kernel size; more would cost precision
_POINTS = (0, 1, -1, 2, -2, 0.5, -0.5)


@functools.cache
def _transforms(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of the input, the kernel and the output: polynomials at a few points and at infinity."""
    count = TILES[size] + size - 1

    def evaluation(terms: int) -> np.ndarray:
        powers = np.vander(np.array(_POINTS[: count - 1], float), terms, increasing=True)
        return np.vstack([powers, np.eye(terms)[-1]])

    return np.linalg.inv(evaluation(count)).T, evaluation(size), evaluation(TILES[size]).T


def _combine(weights: np.ndarray, parts: list[Array]) -> Array:
    terms = (float(w) * part for w, part in zip(weights, parts, strict=True) if abs(w) > 1e-9)
    return functools.reduce(jnp.add, terms)


def convolve_winograd(x: Array, kernel: Array) -> Array:
    batch, time, channels = x.shape
    size, tile = len(kernel), TILES[len(kernel)]
    of_input, of_kernel, of_output = _transforms(size)
    padded = jnp.pad(x, ((0, 0), (size // 2, 8 - size // 2), (0, 0)))
    tiles = padded.reshape(batch, -1, tile, channels)
    inputs = [tiles[:, i // tile :, i % tile][:, : time // tile] for i in range(len(of_input))]
    products = [
        _combine(a, inputs).reshape(-1, channels) @ _combine(b, list(kernel))
        for a, b in zip(of_input, of_kernel, strict=True)
    ]
    outputs = jnp.concatenate([_combine(row, products) for row in of_output], -1)
    return outputs.reshape(batch, time, -1)
