"""What every stage works on, and the few measures that they share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import TypeVar, TypeVarTuple, cast

import numpy as np
from scipy import ndimage

from jaxeeg.dsp.windows import smooth_step

TINY = 1e-12  # keeps a ratio of silences finite; a block's usual amplitude is about one

#: The network's estimate of the artifact in one channel, (time,) to (time,).
Recogniser = Callable[[np.ndarray], np.ndarray]
_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


@dataclass(frozen=True)
class Block:
    """Minutes of band-limited EEG. Epochs lie end to end in it, with padding between them."""

    x: np.ndarray  # (channels, time), float32
    sfreq: float
    usable: np.ndarray  # (time,): recorded, and not missing in most channels
    _derived: dict[Hashable, object] = field(default_factory=dict, init=False, repr=False)

    def minus(self, artifact: np.ndarray) -> "Block":
        return replace(self, x=self.x - artifact) if artifact.any() else self

    def derived(
        self, function: Callable[["Block", *_Arguments], _Result], *arguments: *_Arguments
    ) -> _Result:
        """`function` of this block, computed once for a stage's `fit` and `estimate`. Read-only."""
        if (key := (function, arguments)) not in self._derived:
            self._derived[key] = function(self, *arguments)
        return cast(_Result, self._derived[key])


def rise(x: np.ndarray | float, span: tuple[float, float]) -> np.ndarray:
    """From 0 to 1 as `x` crosses `span`, on a logarithmic scale.

    Every decision is such a slope, so a small change to the input never flips the output.
    """
    low, high = span
    return smooth_step(np.log(np.maximum(x, TINY) / low) / np.float32(np.log(high / low)))


def average(values: np.ndarray, steps: float, axis: int = -1) -> np.ndarray:
    """A triangular moving average of non-negative values, about `steps` wide."""
    size = round(0.75 * steps) | 1
    once = ndimage.uniform_filter1d(values, size, axis)
    return np.maximum(ndimage.uniform_filter1d(once, size, axis), 0)


def widen(values: np.ndarray, steps: float) -> np.ndarray:
    """The largest value within a window of `steps`, along the last axis."""
    return ndimage.maximum_filter1d(values, round(steps) | 1)


def loaded(covariance: np.ndarray, share: float) -> np.ndarray:
    """A covariance made safe to invert by adding a `share` of a typical channel's variance."""
    variances = np.diag(covariance)
    floor = share * np.median(variances) + 1e-6 * variances.max() + TINY
    return covariance.astype(np.float64) + floor * np.eye(len(covariance))


def whitening(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The symmetric matrix that whitens data of this covariance, and its inverse."""
    variances, axes = np.linalg.eigh(covariance)
    sizes = np.sqrt(np.maximum(variances, TINY))
    return (axes / sizes @ axes.T).astype(np.float32), (axes * sizes @ axes.T).astype(np.float32)


def robust_size(x: np.ndarray) -> float:
    """The standard deviation of the usual values, were they Gaussian around zero."""
    return float(np.median(np.abs(x)) / 0.675)
