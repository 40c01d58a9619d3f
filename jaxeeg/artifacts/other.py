"""Whatever lies far outside calm EEG, by a multichannel Wiener filter (Somers et al. 2018).

    artifact = (C − B) C⁻¹ x        in each frame and band, along the directions in which C ≫ B

C is the frame's covariance, and B that of the calm frames. This asks for no evidence but size, so
it runs only for `thorough`. What never rests, as in walking, has no calm frames to compare with.
Its rhythm is compared with the frequencies beside it instead.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.calm import CALM_LOADING, Calm, far_from, frames_of
from jaxeeg.artifacts.stage import WIENER_FILTER, Stage
from jaxeeg.dsp.measures import TINY, soft_threshold
from jaxeeg.dsp.spatial import diagonal_loading
from jaxeeg.dsp.spectra import STFT, covariance, power

_STEP_SECONDS, _STEP_BAND = 8, (0.6, 7.8)  # frames that resolve a gait, and where it has power
#: The power of those rhythms over all other power in that band, from which they are no brain's.
_STEP_SIZE = (0.7, 1.4)


@dataclass(frozen=True)
class Other(Stage):
    method = (
        "whatever else lay far outside the calm EEG, by a multichannel Wiener filter "
        "(Somers et al. 2018)"
    )
    references: ClassVar = WIENER_FILTER

    calm: Calm

    @classmethod
    def fit(cls, block: Block) -> Self:
        return cls(Calm.fit(block.cached(_without_gait)))

    def estimate(self, block: Block) -> np.ndarray:
        rest = block.cached(_without_gait)
        stft, x = rest.cached(frames_of)
        return (
            block.x
            - rest.x
            + stft.inverse(self.calm.excess(stft, x, np.arange(len(x)), lambda *_: 1.0))
        )

    def notes(self) -> list[str]:
        return [
            "Thorough cleaning is for awake, healthy people. It can remove seizures and the slow "
            "waves of sleep."
        ]


def _without_gait(block: Block) -> Block:
    stft = STFT(block.x.shape[1], block.sfreq, _STEP_SECONDS)
    if block.pieces > 1 or block.usable.sum() < 3 * _STEP_SECONDS * block.sfreq:
        return block
    x, columns = stft.forward(block.x), stft.columns(_STEP_BAND)
    # Levelled over time, so that no burst counts, and over frequency, where EEG falls as 1/f.
    level = power(x[..., columns]).mean(1)
    even = np.sqrt(np.minimum(np.median(level) / (level + TINY), 1))[:, None, None]
    slope = np.sqrt(stft.frequencies[columns]).astype(np.float32)
    frames, channels, _ = x.shape

    def by_frequency(y: np.ndarray) -> np.ndarray:
        """(frequencies, channels, frames and parts)."""
        return (
            y.reshape(frames, channels, -1, 2)
            .transpose(2, 1, 0, 3)
            .reshape(-1, channels, 2 * frames)
        )

    y = by_frequency(x[..., columns] * slope * even)
    levels = power(y).mean(1)
    quiet = levels <= np.quantile(levels, 0.4)
    calm = diagonal_loading(covariance(y[quiet]), CALM_LOADING)
    strongest = (1 + np.sqrt(channels / frames / 2)) ** 2
    far, found = far_from(y, np.arange(len(y)), calm, strongest), np.zeros_like(y)
    found[far.rows] = far.signal(far.gains)
    weight = soft_threshold(np.sum(found**2) / (np.sum((y - found) ** 2) + TINY), _STEP_SIZE)
    if not weight:
        return block
    back = (
        found.reshape(-1, channels, frames, 2).transpose(2, 1, 0, 3).reshape(frames, channels, -1)
    )
    gait = np.zeros_like(x)
    gait[..., columns] = weight * back / slope
    return block.minus(stft.inverse(gait))
