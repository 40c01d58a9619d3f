"""Soft thresholds, moving statistics and runs."""

import numpy as np
from scipy import ndimage

from jaxeeg.dsp.windows import smooth_step

TINY = 1e-12  # keeps a ratio of silences finite, for signals whose usual amplitude is about one

Span = tuple[float, float]  # where a `soft_threshold` begins and ends


def soft_threshold(x: np.ndarray | float, span: Span) -> np.ndarray:
    """From 0 to 1 as `x` crosses `span`, on a logarithmic scale.

    Unlike a hard threshold, it never lets a small change to the input flip the output.
    """
    low, high = span
    return smooth_step(np.log(np.maximum(x, TINY) / low) / np.float32(np.log(high / low)))


def moving_average(values: np.ndarray, steps: float, axis: int = -1) -> np.ndarray:
    """Of non-negative values, in a triangular window about `steps` wide."""
    size = round(0.75 * steps) | 1
    once = ndimage.uniform_filter1d(values, size, axis)
    return np.maximum(ndimage.uniform_filter1d(once, size, axis), 0)


def moving_maximum(values: np.ndarray, steps: float, axis: int = -1) -> np.ndarray:
    return ndimage.maximum_filter1d(values, round(steps) | 1, axis)


def robust_std(x: np.ndarray) -> float:
    """The standard deviation by the median absolute value, for data centred on zero."""
    return float(np.median(np.abs(x)) / 0.675)


def runs(mask: np.ndarray, least: int = 1) -> np.ndarray:
    """(start, stop) of each run of at least `least` true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= least]
