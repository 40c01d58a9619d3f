"""Line noise, by spectrum interpolation (Leske and Dalal 2019).

    artifact(f) = x(f) · (1 − √(surrounding power / power(f)))        near the line's frequencies

A sharp peak is brought down to the level of the spectrum around it, so no notch is left.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import fft, ndimage

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.stage import Stage
from jaxeeg.dsp.windows import smooth_step

_LINE_FREQUENCIES = (50, 60)
_HARMONICS = (1, 2)
#: In Hz from the nominal frequency: how far a grid drifts, how far changes in the noise's size
#: spread it, and how far the EEG's spectrum is level enough to compare with.
_DRIFT, _WIDTH, _SURROUNDINGS = 0.5, 2, 5
#: A peak over its surroundings. Chance gives up to about 4, and more in the best of many channels.
_IN_MOST, _IN_ONE = 6, 30


@dataclass(frozen=True)
class LineNoise(Stage):
    method = "line noise, by spectrum interpolation (Leske and Dalal 2019)"
    references: ClassVar = {
        "Leske and Dalal 2019": "Leske S, Dalal SS (2019). Reducing power line noise in EEG and "
        "MEG data via spectrum interpolation. NeuroImage 189, 763–776."
    }

    frequencies: list[int]  # of the grids that were found

    @classmethod
    def fit(cls, block: Block) -> Self:
        def stands_out(centre: float) -> bool:
            _, offsets, ratio = block.cached(_peak, centre)
            peaks = ratio[:, np.abs(offsets) < _DRIFT].max(1, initial=0)  # (channels,)
            return bool(np.median(peaks) > _IN_MOST or peaks.max() > _IN_ONE)

        return cls([f for f in _LINE_FREQUENCIES if any(stands_out(f * n) for n in _HARMONICS)])

    def estimate(self, block: Block) -> np.ndarray:
        if not self.frequencies:
            return np.zeros_like(block.x)
        spectra = block.cached(_spectra)
        noise = np.zeros_like(spectra)
        for centre in (f * n for f in self.frequencies for n in _HARMONICS):
            bins, offsets, ratio = block.cached(_peak, centre)
            # What is less than twice its surroundings stays.
            gain = (1 - np.maximum(ratio, 1) ** -0.5) * smooth_step(ratio / 2 - 1)
            gain *= smooth_step(_WIDTH - np.abs(offsets))
            noise[..., bins] = spectra[..., bins] * gain[:, None]
        return fft.irfft(noise, block.x.shape[1] // block.pieces).reshape(block.x.shape)


def _spectra(block: Block) -> np.ndarray:
    """(channels, pieces, frequencies)."""
    return fft.rfft(block.x.reshape(len(block.x), block.pieces, -1), workers=-1)


def _peak(block: Block, centre: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bins around a frequency, their offsets from it, and their power over the surroundings."""
    offsets = fft.rfftfreq(block.x.shape[1] // block.pieces, 1 / block.exact_sfreq) - centre
    top = min(block.recorded_sfreq, block.exact_sfreq) / 2 - centre
    if top < _WIDTH / 2:
        return np.zeros(0, int), np.zeros(0), np.zeros((len(block.x), 0))
    size = max(5, round(_DRIFT / 2 / (offsets[1] - offsets[0])) | 1)
    bins = np.flatnonzero((np.abs(offsets) < _SURROUNDINGS) & (offsets <= top))
    power, offsets = np.mean(np.abs(block.cached(_spectra)[..., bins]) ** 2, 1), offsets[bins]
    power = ndimage.uniform_filter1d(power, size)
    # The higher side counts, since a filter may have cut the other.
    sides = (power[:, side * offsets > _WIDTH] for side in (-1, 1))
    floor = np.max([np.median(side, 1, keepdims=True) for side in sides if side.size], 0)
    return bins, offsets, power / (floor + 1e-30)
