"""Line noise, by spectrum interpolation (Leske and Dalal 2019).

    artifact(f) = x(f) · (1 − √(surrounding power / power(f)))        near the line's frequencies

A sharp peak is brought down to the level of the spectrum around it, so no notch is left. Only the
frequencies of power grids count, since a response to a steady flicker is as sharp. A harmonic
above half the sampling rate is sought where it folds to, but 50 or 60 Hz itself is not.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import fft, ndimage

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.stage import Stage
from jaxeeg.dsp.windows import smooth_step

_GRIDS, _RAILWAY = (50, 60), 16.7  # in Hz
_HARMONICS = (2, 3)
#: How far from its frequency a line reaches, in Hz, as a grid drifts and the noise's size changes.
#: Among the brain's rhythms, below `_ABOVE_RHYTHMS`, only a narrow peak can be told from them.
_WIDE, _NARROW, _ABOVE_RHYTHMS = 2.0, 0.4, 45
#: A peak over its surroundings. Chance gives up to about 4, and more in the best of many channels.
_IN_MOST, _IN_ONE = 6, 30


@dataclass(frozen=True)
class LineNoise(Stage):
    method = "line noise, by spectrum interpolation (Leske and Dalal 2019)"
    references: ClassVar = {
        "Leske and Dalal 2019": "Leske S, Dalal SS (2019). Reducing power line noise in EEG and "
        "MEG data via spectrum interpolation. NeuroImage 189, 763–776."
    }

    frequencies: list[float]  # of the grids that were found

    @classmethod
    def fit(cls, block: Block) -> Self:
        found: list[float] = [f for f in _GRIDS if any(_stands_out(block, f * n) for n in (1, 2))]
        if _stands_out(block, _RAILWAY) and _is_stray(block, _RAILWAY):
            found.append(_RAILWAY)
        return cls(found)

    def estimate(self, block: Block) -> np.ndarray:
        if not self.frequencies:
            return np.zeros_like(block.x)
        spectra, rate = block.cached(_spectra), block.recorded_sfreq
        lines = {f * n for f in self.frequencies for n in (1, 2) if f * n > _ABOVE_RHYTHMS}
        # The others must show in this very block.
        harmonics = (f * n for f in self.frequencies if f in _GRIDS for n in _HARMONICS)
        others = {*self.frequencies, *(abs(f - rate * round(f / rate)) for f in harmonics)}
        lines |= {f for f in others - lines if _stands_out(block, f)}
        gains = np.zeros((len(spectra), 1, spectra.shape[-1]), np.float32)
        for centre in lines:
            bins, offsets, ratio = block.cached(_peak, centre)
            # What is less than twice its surroundings stays.
            gain = (1 - np.maximum(ratio, 1) ** -0.5) * smooth_step(ratio / 2 - 1)
            gain *= smooth_step(2 - 2 * np.abs(offsets))
            gains[:, 0, bins] = np.maximum(gains[:, 0, bins], gain)
        return fft.irfft(spectra * gains, block.x.shape[1] // block.pieces).reshape(block.x.shape)


def _stands_out(block: Block, centre: float) -> bool:
    _, offsets, ratio = block.cached(_peak, centre)
    peaks = ratio[:, np.abs(offsets) < 0.25].max(1, initial=0)  # (channels,)
    return bool(np.median(peaks) > _IN_MOST or peaks.max() > _IN_ONE)


def _is_stray(block: Block, centre: float) -> bool:
    """Whether a line is as strong away from the visual cortex, unlike a response to flicker."""
    bins, offsets, _ = block.cached(_peak, centre)
    x = block.cached(_spectra)[..., bins[np.abs(offsets) < 0.5]]
    front = block.montage.positions[:, 1] > -0.4
    if block.montage.has_position.all() and not front.any():
        return False
    levels = np.sum(np.abs(x - np.median(x.real, 0) - 1j * np.median(x.imag, 0)) ** 2, (1, 2))
    back = block.montage.has_position & ~front
    return not back.any() or len(x) < 4 or levels[~back].mean() > levels[back].mean() / 5


def _spectra(block: Block) -> np.ndarray:
    """(channels, pieces, frequencies)."""
    return fft.rfft(block.x.reshape(len(block.x), block.pieces, -1), workers=-1)


def _peak(block: Block, centre: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bins around a line, their offsets in widths, and their power over the surroundings."""
    width = _WIDE if centre > _ABOVE_RHYTHMS else _NARROW
    samples, nyquist = block.x.shape[1] // block.pieces, min(block.recorded_sfreq, block.sfreq) / 2
    offsets = (fft.rfftfreq(samples, 1 / block.exact_sfreq) - centre) / width
    step, top = offsets[1] - offsets[0], (nyquist - centre) / width
    if top < 0.5 or centre < 2.5 * width or step > 0.15:  # beyond the band, or too short to resolve
        return np.zeros(0, int), np.zeros(0), np.zeros((len(block.x), 0))
    bins = np.flatnonzero((np.abs(offsets) < 2.5) & (offsets <= top))
    power, offsets = np.mean(np.abs(block.cached(_spectra)[..., bins]) ** 2, 1), offsets[bins]
    power = ndimage.uniform_filter1d(power, max(5, round(1 / 8 / step) | 1))
    # The higher side counts, since a filter may have cut the other.
    sides = (power[:, side * offsets > 1] for side in (-1, 1))
    floor = np.max([np.median(side, 1, keepdims=True) for side in sides if side.size], 0)
    return bins, offsets, power / (floor + 1e-30)
