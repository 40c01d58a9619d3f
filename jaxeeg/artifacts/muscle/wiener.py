"""Muscle in single frames: its sources from the fast band, and their part in every other band.

Coefficients are (frames, channels, columns), as `STFT` gives them.
"""

from dataclasses import dataclass

import numpy as np

from jaxeeg.artifacts.muscle.baseline import BURST_FLOOR, FLAT, MUSCLE_SIZE, flatness
from jaxeeg.dsp.measures import (
    TINY,
    soft_threshold,
)
from jaxeeg.dsp.spatial import (
    smoothness,
    whitening,
)
from jaxeeg.dsp.spectra import power

_INDEPENDENT = 2 / 3  # of the coefficients of overlapping frames
#: Fast power over the most that chance gives: for a frame's strongest source, and for its others.
_BURST_RATIO, _SOURCE_RATIO = (2.5, 6), (1, 2)
#: Mid over fast power. Muscle has about 0.6, and even a spike of 20 ms has more than 6.
_SPIKE_RATIO = (2.5, 5)
#: A frame holds few coefficients, so by chance muscle may be this much above its mean.
_MUSCLE_EXCESS = 8
#: What is assumed of the brain's level, or of muscle's spectrum, counts as this many observations.
PRIOR_WEIGHT = 3
#: Mid over fast power below which there is too little for muscle, as in a burst of gamma.
_ONLY_FAST = (0.05, 0.12)
#: The `smoothness` from which a topography could be the brain's. It must then be so much flatter.
_SMOOTH, _SMOOTH_FLATTER = (0.3, 0.5), 3


@dataclass(frozen=True)
class MuscleSources:
    """The muscle in those frames that have any."""

    frames: np.ndarray  # (n,)
    topographies: np.ndarray  # (n, channels, sources), scaled to their power in the fast band


class SourceFinder:
    """`fast` and `mid` are the brain's covariances in those bands, and `usual` is `Baseline`'s."""

    def __init__(
        self, fast: np.ndarray, mid: np.ndarray, usual: float, neighbours: np.ndarray | None = None
    ) -> None:
        self._whiten, self._colour = whiten, _ = whitening(fast)
        self._mid = (whiten @ mid @ whiten).astype(np.float32)
        self._usual, self._neighbours = usual, neighbours
        # The directions in which the brain stands above the amplifier's noise.
        self._dimensions = max(len(whiten) - BURST_FLOOR * usual * np.sum(whiten**2), 0)

    def sources(self, near: np.ndarray, fast: np.ndarray, mid: np.ndarray) -> MuscleSources | None:
        """`near` is the `fast` band of each frame and its neighbours, side by side.

        A frame alone has too few coefficients for a covariance.
        """
        near = self._whiten @ near
        local = near @ near.transpose(0, 2, 1) / near.shape[-1]
        # So few coefficients spread the brain's own eigenvalues up to here (Marchenko-Pastur).
        chance = np.float32((1 + np.sqrt(self._dimensions / (_INDEPENDENT * near.shape[-1]))) ** 2)
        # No eigenvalue exceeds the norm, which is far quicker to find.
        rows = np.flatnonzero(np.linalg.norm(local, axis=(1, 2)) > _BURST_RATIO[0] * chance)
        if not len(rows):
            return None

        # Each of these axes is a candidate source. All that follows is (frames, sources).
        ratios, axes = np.linalg.eigh(local[rows])
        candidates = np.any(ratios > _SOURCE_RATIO[0] * chance, 0)
        if not candidates.any():
            return None
        ratios, axes = ratios[:, candidates], axes[..., candidates]
        filters, topographies = axes.transpose(0, 2, 1), self._colour @ axes
        parts = filters @ (self._whiten @ fast[rows])
        level, at_mid = power(parts) + TINY, power(filters @ (self._whiten @ mid[rows]))
        # A spike is sharp too, but has far more power lower down, beyond twice the brain's usual.
        lower = at_mid - 2 * np.sum(axes * (self._mid @ axes), 1)
        flat = 1 - soft_threshold(lower / level, _SPIKE_RATIO)
        spectra = ((filters @ near[rows]) ** 2).reshape(*ratios.shape, -1, fast.shape[-1]).mean(2)
        even = flatness(spectra)
        if self._neighbours is not None:
            smooth = soft_threshold(smoothness(topographies, self._neighbours), _SMOOTH)
            even /= _SMOOTH_FLATTER**smooth
            flat *= 1 - smooth * (1 - soft_threshold(at_mid / level, _ONLY_FAST))
        flat *= soft_threshold(even, FLAT)
        clear = flat * soft_threshold(np.minimum(ratios, 2 * level) / chance, _BURST_RATIO)
        clear *= soft_threshold(np.max(topographies**2, 1) * (level - 1) / self._usual, MUSCLE_SIZE)

        # One clear source lets the frame's weaker ones count too.
        strength = flat * np.maximum(level - 1, 0) * soft_threshold(ratios / chance, _SOURCE_RATIO)
        strength *= clear.max(1, keepdims=True)
        active, used = strength.any(1), strength.any(0)
        if not active.any():
            return None
        return MuscleSources(
            rows[active], (topographies * np.sqrt(strength)[:, None])[active][..., used]
        )


@dataclass(frozen=True)
class Separated:
    """One band of those frames, scaled so that the brain usually has unit power everywhere."""

    axes: np.ndarray  # (n, channels, sources): orthonormal directions that hold the muscle
    strength: np.ndarray  # (n, sources): the muscle's fast power along each
    parts: np.ndarray  # (n, sources, columns): the signal along each
    power: np.ndarray  # (n, sources): of those parts
    spare: int  # how many other directions there are
    spare_power: np.ndarray  # (n,): in all of those together


def separate(whiten: np.ndarray, sources: MuscleSources, x: np.ndarray) -> Separated:
    """`x` is one band of all frames, and `whiten` whitens the brain in it."""
    white, topographies = (
        whiten @ x[sources.frames],
        (whiten @ sources.topographies).astype(np.float64),
    )
    strength, rotation = np.linalg.eigh(topographies.transpose(0, 2, 1) @ topographies)
    strength = np.maximum(strength, 0)
    axes = (topographies @ rotation / np.sqrt(strength + 1e-6)[:, None]).astype(np.float32)
    parts = axes.transpose(0, 2, 1) @ white
    spare_power = power(white).sum(1) - power(parts).sum(1)
    spare = axes.shape[1] - axes.shape[2]
    return Separated(axes, strength.astype(np.float32), parts, power(parts), spare, spare_power)


def brain_level(seen: Separated, share: float) -> np.ndarray:
    """(n, 1): the brain's power over its usual, judged where there is least muscle to hide it."""
    expected = np.float32(share) * seen.strength
    weights, prior = (expected + 1) ** -2, PRIOR_WEIGHT
    total = np.sum(weights * (seen.power - expected), 1) + seen.spare_power + prior
    return np.maximum(total / (weights.sum(1) + seen.spare + prior), 1)[:, None]


def muscle_part(seen: Separated, share: float) -> np.ndarray:
    """The muscle in a band, still whitened. `share` is its power there over its fast power."""
    expected = np.float32(share) * seen.strength
    total = expected + brain_level(seen, share)
    # What far exceeds both is something else, and stays.
    gain = expected / np.maximum(total, seen.power / _MUSCLE_EXCESS)
    return seen.axes @ (seen.parts * gain[..., None])
