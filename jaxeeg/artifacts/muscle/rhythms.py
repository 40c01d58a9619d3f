"""Rhythms that last for seconds, such as a seizure's. The muscle filter must spare them."""

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.block import FRAME_SECONDS
from jaxeeg.dsp.measures import (
    TINY,
    moving_average,
    soft_threshold,
)
from jaxeeg.dsp.spectra import STFT

_RATE = 64  # Hz
_FRAMES = 5  # through which a peak must last
_LOG_MEAN = np.exp(-np.euler_gamma)  # noise's geometric mean power over its mean power
#: Rhythms are sought in this band, in frames long enough to show them as narrow peaks. Below it,
#: the spectrum falls too steeply to tell a peak.
_LASTING_BAND, _LASTING_SECONDS = (2.5, 20), 2
#: A peak's power over that within so many Hz. Noise reaches 5 once in thousands of tries.
_LASTING_RATIO, _LASTING_SURROUNDINGS = (5, 10), 3


def without_rhythms(x: np.ndarray) -> np.ndarray:
    """`STFT` coefficients, less those of what is `lasting`."""
    # Rhythms are slow, so the lowest columns will do. They make the same signal at a lower rate.
    hop = round(FRAME_SECONDS * _RATE / 2)
    stft = STFT((len(x) - 1) * hop - 1, _RATE, FRAME_SECONDS)
    low, rest = (..., slice(len(stft.frequencies))), x.copy()
    rest[low] -= stft.forward(lasting(stft.inverse(x[low]), _RATE))
    return rest


def lasting(x: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, time): the narrow peaks of each channel's spectrum that outlast a few frames."""
    stft = STFT(x.shape[1], sfreq, _LASTING_SECONDS)
    coefficients, frequencies = stft.forward(x), stft.frequencies[::2]
    low, high = _LASTING_BAND
    bins = np.searchsorted(frequencies, high + _LASTING_SURROUNDINGS)
    spectra = coefficients.view(np.complex64)[..., :bins]  # (frames, channels, bins)

    # In logarithms, and against each frame's own surroundings, so that one loud burst is no peak.
    levels = np.log(spectra.real**2 + spectra.imag**2 + TINY)
    around = round(2 * _LASTING_SURROUNDINGS / frequencies[1]) | 1
    peaks = levels - ndimage.uniform_filter1d(levels, around, mode="nearest")
    sure = soft_threshold(np.exp(ndimage.uniform_filter1d(peaks, _FRAMES, axis=0)), _LASTING_RATIO)
    if not (sure := sure * ((low <= frequencies) & (frequencies < high))[:bins]).any():
        return np.zeros_like(x)

    # A rhythm drifts, so it is followed into the next bins and frames, less the noise beneath it.
    own = 1 - 1 / np.maximum(_LOG_MEAN * moving_average(np.exp(peaks), 2, axis=0), 1)
    spectra *= ndimage.maximum_filter(sure, (3, 1, 3)) * own
    coefficients[..., 2 * bins :] = 0
    return stft.inverse(coefficients)
