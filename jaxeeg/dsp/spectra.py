"""Two views of a signal by frequency: short frames, and wide bands over its whole length."""

import functools
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import fft

from jaxeeg.dsp.windows import sine_window, smooth_step

Hertz = tuple[float, float]


class STFT:
    """The short-time Fourier transform in half-overlapping frames, and its exact inverse.

    Coefficients are (frames, channels, columns). Real and imaginary parts are columns of their
    own, since a source reaches every electrode at once and covariances are therefore real.
    """

    def __init__(self, samples: int, sfreq: float, seconds: float) -> None:
        self.samples, self.hop = samples, round(seconds * sfreq / 2)
        self.count = samples // self.hop + 2
        self.rate = sfreq / self.hop  # frames a second
        self.frequencies = np.repeat(fft.rfftfreq(2 * self.hop, 1 / sfreq), 2)  # of each column
        self._window = sine_window(self.hop)

    def forward(self, x: np.ndarray) -> np.ndarray:
        """The coefficients of float32 (channels, time)."""
        padded = np.pad(x, ((0, 0), (self.hop, self.count * self.hop - self.samples)))
        views = np.lib.stride_tricks.sliding_window_view(padded, 2 * self.hop, 1)[:, :: self.hop]
        framed = np.multiply(views.transpose(1, 0, 2), self._window, order="C")
        return fft.rfft(framed, norm="ortho", workers=-1).view(np.float32)

    def inverse(self, coefficients: np.ndarray) -> np.ndarray:
        """(channels, time) from coefficients."""
        spectra = np.ascontiguousarray(coefficients, np.float32).view(np.complex64)
        framed = fft.irfft(spectra, norm="ortho", workers=-1) * self._window
        joined = framed[:-1, :, self.hop :] + framed[1:, :, : self.hop]
        return joined.transpose(1, 0, 2).reshape(joined.shape[1], -1)[:, : self.samples]

    def columns(self, band: Hertz) -> slice:
        return slice(*np.searchsorted(self.frequencies, band))

    def bands(self, edges: Sequence[float]) -> list[slice]:
        return [self.columns(band) for band in pairwise(edges)]

    def at_centres(self, mask: np.ndarray) -> np.ndarray:
        """(..., frames) from a value per sample."""
        return mask[..., np.minimum(np.arange(self.count) * self.hop, self.samples - 1)]


def covariance(coefficients: np.ndarray) -> np.ndarray:
    """(channels, channels), as the mean over the frames and columns of `STFT` coefficients."""
    flat = coefficients.transpose(1, 0, 2).reshape(coefficients.shape[1], -1)
    return (flat @ flat.T).astype(np.float64) / max(flat.shape[1], 1)


def power(coefficients: np.ndarray) -> np.ndarray:
    """The mean square along the last axis."""
    return np.einsum("...k,...k->...", coefficients, coefficients) / max(coefficients.shape[-1], 1)


@functools.lru_cache(maxsize=4)
def _band_gains(samples: int, sfreq: float, edges: Sequence[float]) -> np.ndarray:
    """(bands, frequencies): smooth gains between `edges`, which sum to one inside the outer two."""
    f = fft.rfftfreq(samples, 1 / sfreq)
    above = [smooth_step(1.5 * f / edge - 1) if edge else np.ones(len(f)) for edge in edges]
    return -np.diff(above, axis=0).astype(np.float32)


def split_bands(
    spectrum: np.ndarray, samples: int, sfreq: float, edges: Sequence[float]
) -> Iterator[np.ndarray]:
    """Each band, without delay, of the signal of so many `samples` that has this real FFT."""
    for gain in _band_gains(samples, sfreq, tuple(edges)):
        yield fft.irfft(spectrum * gain, samples, workers=-1)


def band_pass(x: np.ndarray, sfreq: float, band: Hertz) -> np.ndarray:
    (gain,) = _band_gains(x.shape[-1], sfreq, band)
    return fft.irfft(fft.rfft(x) * gain, x.shape[-1])
