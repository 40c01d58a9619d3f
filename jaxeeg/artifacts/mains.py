"""Mains hum: a sharp peak at 50 or 60 Hz, or at twice that."""

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.settings import Settings
from jaxeeg.dsp.windows import smooth_step

_MAINS = (50, 60)
_HARMONICS = (1, 2)


def estimate(
    spectrum: np.ndarray, frequencies: np.ndarray, settings: Settings
) -> tuple[np.ndarray, set[int]]:
    """The hum in Fourier coefficients (pieces, channels, frequencies), and its mains frequency."""
    found, hum = set(), np.zeros_like(spectrum)
    for mains, centre in ((mains, mains * n) for n in _HARMONICS for mains in _MAINS):
        if frequencies[-1] < centre + settings.hum_width / 2:
            continue
        around = np.flatnonzero(np.abs(frequencies - centre) < settings.hum_surroundings)
        offsets, part = frequencies[around] - centre, spectrum[..., around]
        ratio = _over_surroundings(np.mean(np.abs(part) ** 2, 0), offsets, settings)
        peaks = ratio[:, np.abs(offsets) < settings.hum_drift].max(1)  # (channels,)
        if np.median(peaks) > settings.hum_in_most or peaks.max() > settings.hum_in_one:
            # Bring the peak down to its surroundings, and leave what is less than twice those.
            excess = (1 - np.maximum(ratio, 1) ** -0.5) * smooth_step(ratio / 2 - 1)
            hum[..., around] = part * excess * smooth_step(settings.hum_width - np.abs(offsets))
            found.add(mains)
    return hum, found


def _over_surroundings(power: np.ndarray, offsets: np.ndarray, settings: Settings) -> np.ndarray:
    """Power (channels, frequencies) over that on its higher side, since a filter may cut one."""
    size = max(5, round(settings.hum_drift / 2 / (offsets[1] - offsets[0])) | 1)
    power = ndimage.uniform_filter1d(power, size)
    sides = (power[:, side * offsets > settings.hum_width] for side in (-1, 1))
    floor = np.max([np.median(side, 1, keepdims=True) for side in sides if side.size], 0)
    return power / (floor + 1e-30)
