"""Filters with nothing to fit."""

import numpy as np
from scipy import ndimage

from jaxeeg.classical.base import Classical
from jaxeeg.errors import JaxeegError
from jaxeeg.spec import ModelSpec


def _bandpass(noisy: np.ndarray, spec: ModelSpec) -> np.ndarray:
    """A fourth-order Butterworth filter, run both ways."""
    from scipy import signal

    low, high = spec.options["low"], spec.options["high"]
    if not 0 < low < high < spec.sfreq / 2:
        raise JaxeegError(f"bandpass needs 0 < low < high < {spec.sfreq / 2:g} Hz.")
    sections = signal.butter(4, (low, high), "bandpass", fs=spec.sfreq, output="sos")
    return signal.sosfiltfilt(sections, noisy, axis=1, padtype="even", padlen=noisy.shape[1] - 1)


def _wiener(noisy: np.ndarray, spec: ModelSpec) -> np.ndarray:
    """Shrink towards the local mean, taking a window's mean local variance as the noise."""
    x, size = noisy.astype(np.float64), spec.options["size"]
    mean = ndimage.uniform_filter1d(x, size, axis=1, mode="constant")
    variance = ndimage.uniform_filter1d(x * x, size, axis=1, mode="constant") - mean * mean
    noise = variance.mean(1, keepdims=True)
    gain = np.divide(variance - noise, variance, np.zeros_like(x), where=variance > noise)
    return mean + gain * (x - mean)


UNTOUCHED = Classical("untouched", "floor", lambda noisy, spec: noisy)
BANDPASS = Classical("bandpass", "floor", _bandpass, options={"low": 1.0, "high": 40.0})
WIENER = Classical("wiener", "Dong et al. 2023", _wiener, options={"size": 5})
