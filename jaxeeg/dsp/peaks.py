"""Peaks as `scipy.signal` finds them. Importing that would add half a second to every command."""

import math
from typing import NamedTuple

import numpy as np


class Shape(NamedTuple):
    """A peak's height over its higher foot, and the places where it crosses half of that."""

    prominence: float
    rises: float
    falls: float


def find_peaks(x: np.ndarray, height: float = -np.inf, distance: float = 1) -> np.ndarray:
    """The local maxima from `height` up. Of any two nearer than `distance`, the lower goes."""
    moves = np.flatnonzero(np.diff(x))  # a flat top counts once, at its middle
    up = x[moves + 1] > x[moves]
    turns = np.flatnonzero(up[:-1] & ~up[1:])
    peaks = (moves[turns] + 1 + moves[turns + 1]) // 2
    peaks = peaks[x[peaks] >= height]
    reach, kept = math.ceil(distance) - 1, np.ones(len(peaks), bool)
    firsts, lasts = np.searchsorted(peaks, [peaks - reach, peaks + reach + 1])
    for i in np.argsort(x[peaks])[::-1] if reach else ():
        if kept[i]:
            kept[firsts[i] : i] = kept[i + 1 : lasts[i]] = False
    return peaks[kept]


def shape_of(x: np.ndarray, peak: int, reach: int) -> Shape:
    """Looking no further than `reach` samples, or a higher one, to either side."""
    sides = [x[max(peak - reach, 0) : peak + 1][::-1], x[peak : peak + reach + 1]]
    sides = [side[: np.argmax(np.append(side, np.inf) > x[peak])] for side in sides]
    prominence = x[peak] - max(side.min() for side in sides)
    half = x[peak] - prominence / 2

    def crossing(side: np.ndarray) -> float:
        i = int(np.argmax(side <= half))
        return i - (half - side[i]) / (side[i - 1] - side[i]) if i else 0.0

    return Shape(prominence, peak - crossing(sides[0]), peak + crossing(sides[1]))
