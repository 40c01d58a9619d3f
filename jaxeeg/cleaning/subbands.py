"""A signal as octave-wide bands on one grid of frames, and back."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from jaxeeg.cleaning.windows import smooth_step

FRAME_RATE = 16  # frames a second, roughly
_EDGES = (2, 4, 8, 14, 28, 56)


@dataclass(frozen=True)
class Subband:
    low: float
    width: float  # in Hz
    window: np.ndarray  # on Fourier coefficients; the squares of all bands' sum to one
    per_frame: int
    frames: int

    def take(self, spectrum: np.ndarray) -> np.ndarray:
        """The band as (..., time), at the lowest rate that holds it."""
        part = spectrum[..., : len(self.window)] * self.window
        return fft.irfft(part, self.frames * self.per_frame, norm="forward", workers=-1)

    def add_to(self, spectrum: np.ndarray, x: np.ndarray) -> None:
        count = len(self.window)
        spectrum[..., :count] += fft.rfft(x, norm="forward", workers=-1)[..., :count] * self.window

    def power(self, x: np.ndarray) -> np.ndarray:
        """The mean square in each frame."""
        framed = x.reshape(*x.shape[:-1], self.frames, self.per_frame)
        return np.einsum("...t,...t->...", framed, framed) / self.per_frame

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value per frame, interpolated to every sample."""
        offset = (np.arange(self.per_frame) - (self.per_frame - 1) / 2) / self.per_frame
        weights = np.maximum([-offset, 1 - abs(offset), offset], 0).astype(np.float32)
        neighbours = np.stack([np.roll(values, 1, -1), values, np.roll(values, -1, -1)], -1)
        spread = neighbours.astype(np.float32, copy=False).reshape(-1, 3) @ weights
        return spread.reshape(*values.shape[:-1], -1)


def subbands(samples: int, sfreq: float) -> list[Subband]:
    f, most = fft.rfftfreq(samples, 1 / sfreq), round(sfreq / FRAME_RATE)
    frames = fft.next_fast_len(-(-samples // most), real=True)
    above = [
        np.ones(len(f)),
        *(smooth_step(2 * f / edge - 1.5) for edge in _EDGES),
        np.zeros(len(f)),
    ]
    bands = []
    for low, own, higher in zip((0, *_EDGES), above, above[1:], strict=False):
        window = np.trim_zeros(np.sqrt(np.maximum(own - higher, 0)), "b").astype(np.float32)
        per_frame = min(int(np.ceil(2.3 * len(window) / frames)), most)
        bands.append(Subband(low, float(window @ window) * f[1], window, per_frame, frames))
    return bands


def average(values: np.ndarray, seconds: float) -> np.ndarray:
    """A moving average of non-negative values per frame, with a triangular window."""
    size = round(0.75 * seconds * FRAME_RATE) | 1
    return np.maximum(ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, size), size), 0)


def widen(values: np.ndarray, seconds: float) -> np.ndarray:
    return ndimage.maximum_filter1d(values, round(seconds * FRAME_RATE) | 1)
