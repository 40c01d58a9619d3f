"""A signal as wide bands, each at the lowest rate that holds it, on one grid of frames."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from jaxeeg.dsp.windows import smooth_step

_FRAME_RATE = 16  # frames a second, roughly
_OVERSAMPLING = 2.3  # samples per cycle at a band's top, which leaves room for a changing gain

Parts = Sequence[np.ndarray]  # one (..., time) array per band


class Subbands:
    """Joining what was split gives the signal back, between the outer two `edges`."""

    def __init__(self, samples: int, sfreq: float, edges: Sequence[float]) -> None:
        f = fft.rfftfreq(samples, 1 / sfreq)
        self.samples, self._sfreq = samples, sfreq
        self.frames = fft.next_fast_len(math.ceil(samples * _FRAME_RATE / sfreq), real=True)
        self.rate = self.frames * sfreq / samples
        above = [smooth_step(2 * f / edge - 1.5) if edge else np.ones(len(f)) for edge in edges]
        gains = np.sqrt(np.maximum(-np.diff(above, axis=0), 0)).astype(np.float32)
        self._gains = [np.trim_zeros(gain, "b") for gain in gains]
        self._steps = [math.ceil(_OVERSAMPLING * len(gain) / self.frames) for gain in self._gains]

    def split(self, x: np.ndarray) -> list[np.ndarray]:
        return self.from_spectrum(fft.rfft(x, workers=-1))

    def from_spectrum(self, spectrum: np.ndarray) -> list[np.ndarray]:
        """The bands of the signal that has this real FFT."""
        parts = (spectrum[..., : len(gain)] * (gain / self.samples) for gain in self._gains)
        return [
            fft.irfft(part, self.frames * steps, norm="forward", workers=-1)
            for part, steps in zip(parts, self._steps, strict=True)
        ]

    def join(self, parts: Parts) -> np.ndarray:
        spectrum = np.zeros((*parts[0].shape[:-1], self.samples // 2 + 1), np.complex64)
        for gain, part in zip(self._gains, parts, strict=True):
            spectrum[..., : len(gain)] += fft.rfft(part, norm="forward")[..., : len(gain)] * gain
        return fft.irfft(spectrum, self.samples, norm="forward", workers=-1)

    def slope(self, parts: Parts) -> list[np.ndarray]:
        """The rate of change per second."""
        return self.split(np.gradient(self.join(parts), axis=-1) * np.float32(self._sfreq))

    def power(self, parts: Parts) -> np.ndarray:
        """(bands, frames): the mean square in each frame, summed over any channels."""
        return self.product(parts, parts)

    def product(self, first: Parts, second: Parts) -> np.ndarray:
        pairs = zip(first, second, strict=True)
        products = (np.einsum("ct,ct->t", *np.atleast_2d(a, b)) for a, b in pairs)
        return np.array([self.in_frames(product) for product in products])

    def in_frames(self, values: np.ndarray) -> np.ndarray:
        """(..., frames): the mean in each frame of one band's (..., time)."""
        steps = values.shape[-1] // self.frames
        shares = np.full(steps, 1 / steps, values.dtype)  # a product is faster than `mean`
        return (values.reshape(-1, steps) @ shares).reshape(*values.shape[:-1], -1)

    def spread(self, values: np.ndarray) -> list[np.ndarray]:
        """Values (bands, frames) or (frames,), interpolated to every sample of each band."""
        centres = np.arange(self.frames) + 0.5
        rows = np.broadcast_to(values, (len(self._steps), self.frames))
        return [
            np.interp((np.arange(self.frames * n) + 0.5) / n, centres, row).astype(np.float32)
            for n, row in zip(self._steps, rows, strict=True)
        ]

    def at_frames(self, mask: np.ndarray) -> np.ndarray:
        return mask[(2 * np.arange(self.frames) + 1) * self.samples // (2 * self.frames)]
