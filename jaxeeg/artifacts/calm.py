"""A recording's calm EEG, and a Wiener filter for what lies far outside it.

The stages for movement and for other artifacts share this. Coefficients are those of an `STFT`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.channels.head_model import WHOLE_HEAD
from jaxeeg.dsp.measures import TINY, moving_average, soft_threshold
from jaxeeg.dsp.spatial import diagonal_loading, whitening
from jaxeeg.dsp.spectra import STFT, covariance, power

_FRAME_SECONDS = 1.0
CALM_BANDS = (0, 3.5, 7.5, 13.5, 24.5, 45.5, float("inf"))
_ALPHA = 2  # the index of that band
_CALM = 0.5  # the quieter fraction of the frames
#: Heavy diagonal loading, so that directions with little variance are not amplified.
CALM_LOADING = 0.05
#: A direction's power over that of a calm frame's strongest, from which it is no calm EEG.
_EXCESS = (3.5, 6)
#: The power that the channels of a side have in common, over the rest, from which it is the
#: reference electrode's. The brain gives them up to about 5.
_COMMON = (6, 9)

#: From a band's lower edge, some frames and their sources' topographies (frames, channels, sources)
#: to the fraction of each source that may go.
Judge = Callable[[float, np.ndarray, np.ndarray], np.ndarray | float]


@dataclass(frozen=True)
class Calm:
    covariances: np.ndarray  # (bands, channels, channels)
    strongest: np.ndarray  # (bands,): a calm frame's largest eigenvalue, once whitened

    @classmethod
    def fit(cls, block: Block) -> Self:
        stft, x = block.cached(frames_of)
        usable = np.flatnonzero(block.usable_frames(stft))
        bands = [x[..., columns] for columns in stft.bands(CALM_BANDS)]
        levels = np.array([moving_average(power(band).mean(1), 2)[usable] for band in bands])
        levels /= np.quantile(levels, _CALM / 2, axis=1, keepdims=True) + TINY
        # Alpha comes and goes in calm EEG, so it has no say in which frames are calm.
        loudness = np.delete(levels, _ALPHA, 0)[:3].mean(0)
        calm = usable[loudness <= np.quantile(loudness, _CALM)]
        covariances, strongest = [], []
        for band in bands:
            own = diagonal_loading(covariance(band[calm]), CALM_LOADING)
            some = whitening(own)[0] @ _with_neighbours(band, calm[:: 1 + len(calm) // 32])
            strongest.append(np.median(np.linalg.norm(some, 2, axis=(1, 2)) ** 2))
            covariances.append(_without_reference(own, block.montage.sides))
        # With few channels, a large evoked potential has no direction of its own to be spared in.
        return cls(
            np.array(covariances),
            np.maximum(strongest, 1) * max(WHOLE_HEAD / len(block.x), 1) ** 1.5,
        )

    def excess(self, stft: STFT, x: np.ndarray, rows: np.ndarray, judge: Judge) -> np.ndarray:
        """The coefficients of what exceeds calm EEG in some frames, as far as `judge` lets."""
        found, bands = np.zeros_like(x), stft.bands(CALM_BANDS)
        beside_alpha = np.zeros(len(x), np.float32)
        for b in (*(b for b in range(len(bands)) if b != _ALPHA), _ALPHA):
            # No artifact is in the alpha band alone.
            given = np.flatnonzero(beside_alpha) if b == _ALPHA else rows
            far = far_from(x[..., bands[b]], given, self.covariances[b], self.strongest[b])
            gains = far.gains * judge(CALM_BANDS[b], far.rows, far.topographies)
            if b == _ALPHA:
                gains *= beside_alpha[far.rows, None]
            elif abs(b - _ALPHA) == 1:
                beside_alpha[far.rows] = np.maximum(beside_alpha[far.rows], gains.max(1))
            found[far.rows, :, bands[b]] = far.signal(gains)
        return found


def frames_of(block: Block) -> tuple[STFT, np.ndarray]:
    stft = STFT(block.x.shape[1], block.sfreq, _FRAME_SECONDS)
    return stft, stft.forward(block.x)


class Outliers(NamedTuple):
    """Frames as sums of uncorrelated sources, by a generalised eigendecomposition."""

    rows: np.ndarray  # (n,)
    topographies: np.ndarray  # (n, channels, sources)
    sources: np.ndarray  # (n, sources, columns)
    gains: np.ndarray  # (n, sources): the Wiener filter's, for the part that is not calm EEG

    def signal(self, gains: np.ndarray) -> np.ndarray:
        """(n, channels, columns): the sources at the scalp, each times its gain."""
        return self.topographies @ (self.sources * gains[..., None])


def far_from(x: np.ndarray, rows: np.ndarray, calm: np.ndarray, strongest: float) -> Outliers:
    """Those `rows` of x (frames, channels, columns) that may exceed a `calm` covariance."""
    whiten, colour = whitening(calm)
    near = whiten @ _with_neighbours(x, rows)
    local = near @ near.transpose(0, 2, 1)
    # No eigenvalue exceeds the norm, which is far quicker to find.
    large = np.linalg.norm(local, axis=(1, 2)) > _EXCESS[0] * strongest
    ratios, axes = np.linalg.eigh(local[large] / np.float32(strongest))
    # Beside one direction that is far out, those count too that merely exceed any calm one.
    gains = soft_threshold(ratios, (1, 2)) * soft_threshold(ratios[:, -1:], _EXCESS)
    gains *= 1 - 1 / np.maximum(ratios * strongest, 1)
    sources = axes.transpose(0, 2, 1) @ (whiten @ x[rows[large]])
    return Outliers(rows[large], colour @ axes, sources, gains)


def _with_neighbours(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each row beside the two next to it, scaled so that its square is a mean covariance."""
    near = [
        w**0.5 * x[np.clip(rows + step, 0, len(x) - 1)] for step, w in ((-1, 1), (0, 4), (1, 1))
    ]
    return np.concatenate(near, -1) / np.float32(np.sqrt(6 * x.shape[-1]))


def _without_reference(calm: np.ndarray, sides: np.ndarray | None) -> np.ndarray:
    """A covariance without what a restless reference electrode puts into even the calm frames."""
    if sides is None:
        return calm
    common = calm @ sides.T @ np.linalg.solve(sides @ calm @ sides.T, sides @ calm)
    ratio = np.median(np.diag(common)) / (np.median(np.diag(calm - common)) + TINY)
    return calm - common * soft_threshold(ratio, _COMMON) * (1 - 2 / max(ratio, 2))
