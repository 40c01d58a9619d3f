"""A blink's slow waves as a function of its peak, for montages with no electrode near the eyes.

There a blink has the topography of a P300, so a beamformer would take both. Instead the slow waves
are predicted from the top of each blink, by a linear filter that is fitted to all of them. Brain
activity that merely coincides with a blink is not predicted, and stays.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from jaxeeg.dsp.measures import TINY, moving_average
from jaxeeg.dsp.subbands import Parts, Subbands

_LAGS = np.arange(-6, 28)  # in frames of about 1/16 s: a high-pass gives a blink a long tail
_SLOW_BANDS = 2  # up to 4 Hz
_TOP = 0.4  # the fraction of a large blink's height at which its top begins


@dataclass(frozen=True)
class BlinkResponse:
    level: float  # where a top begins. Its sign is that of the blinks.
    weights: np.ndarray  # (lags,)

    @classmethod
    def fit(cls, gated: Parts, whole: Parts, usable: np.ndarray, bands: Subbands) -> Self:
        """To the beamformer's `whole` output, from the part that the gate let through."""
        wave = bands.join(gated)
        # A blink is briefer than its tail, so its side has the larger extreme.
        level = _TOP * float(max(np.quantile(wave, [0.005, 0.995]), key=abs))
        samples = np.flatnonzero(usable[np.arange(bands.samples) * bands.frames // bands.samples])
        tops = _lagged_tops(wave, level, bands)[:, samples].astype(np.float64)
        products = tops @ tops.T
        products += (1e-3 * products[0, 0] + TINY) * np.eye(len(tops))
        weights = np.linalg.solve(products, tops @ bands.join(whole)[samples])
        return cls(level, weights.astype(np.float32))

    def predict(self, gated: Parts, bands: Subbands) -> list[np.ndarray]:
        """`gated`, with its slow bands replaced."""
        slow = bands.split(self.weights @ _lagged_tops(bands.join(gated), self.level, bands))
        return [*slow[:_SLOW_BANDS], *gated[_SLOW_BANDS:]]


def _lagged_tops(wave: np.ndarray, level: float, bands: Subbands) -> np.ndarray:
    """(lags, time)."""
    step = round(bands.samples / bands.frames)
    # Clipped, so that what rides on a blink's top does not count as more blink.
    tops = moving_average(np.clip(wave / (level + TINY) - 1, 0, 0.5), step)
    return np.array([np.roll(tops, lag * step) for lag in _LAGS])
