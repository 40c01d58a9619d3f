"""Rhythms that last for seconds, such as a seizure's. The muscle filter must spare them."""

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.settings import Settings
from jaxeeg.dsp.block import TINY, average, rise
from jaxeeg.dsp.spectra import Frames

_RATE = 64  # Hz
_FRAMES = 5  # through which a peak must last
_LOG_MEAN = np.exp(-np.euler_gamma)  # noise's geometric mean power over its mean power


def without_rhythms(x: np.ndarray, settings: Settings) -> np.ndarray:
    """`Frames` coefficients, less those of what is `lasting`."""
    # Rhythms are slow, so the lowest columns will do. They make the same signal at a lower rate.
    hop = round(settings.frame_seconds * _RATE / 2)
    frames = Frames((len(x) - 1) * hop - 1, _RATE, settings.frame_seconds)
    low, rest = (..., slice(len(frames.frequencies))), x.copy()
    rest[low] -= frames.of(lasting(frames.signal(x[low]), _RATE, settings))
    return rest


def lasting(x: np.ndarray, sfreq: float, settings: Settings) -> np.ndarray:
    """(channels, time): the narrow peaks of each channel's spectrum that outlast a few frames."""
    frames = Frames(x.shape[1], sfreq, settings.lasting_seconds)
    coefficients, frequencies = frames.of(x), frames.frequencies[::2]
    low, high = settings.lasting_band
    bins = np.searchsorted(frequencies, high + settings.lasting_surroundings)
    spectra = coefficients.view(np.complex64)[..., :bins]  # (frames, channels, bins)

    # In logarithms, and against each frame's own surroundings, so that one loud burst is no peak.
    levels = np.log(spectra.real**2 + spectra.imag**2 + TINY)
    around = round(2 * settings.lasting_surroundings / frequencies[1]) | 1
    peaks = levels - ndimage.uniform_filter1d(levels, around, mode="nearest")
    sure = rise(np.exp(ndimage.uniform_filter1d(peaks, _FRAMES, axis=0)), settings.lasting_ratio)
    if not (sure := sure * ((low <= frequencies) & (frequencies < high))[:bins]).any():
        return np.zeros_like(x)

    # A rhythm drifts, so it is followed into the next bins and frames, less the noise beneath it.
    own = 1 - 1 / np.maximum(_LOG_MEAN * average(np.exp(peaks), 2, axis=0), 1)
    spectra *= ndimage.maximum_filter(sure, (3, 1, 3)) * own
    coefficients[..., 2 * bins :] = 0
    return frames.signal(coefficients)
