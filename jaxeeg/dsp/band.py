"""Into a model's band and rate, and back. One FFT each way does both, with no delay."""

import numpy as np
from scipy import fft

from jaxeeg.dsp.windows import fade_in, smooth_step
from jaxeeg.spec import ModelSpec

PADDING_SECONDS = 6  # of mirrored signal, half at each end, for the filters to settle in
#: In a shorter piece, such as an epoch, a drift cannot be told from a blink. Mirrored, it repeats
#: so slowly that a high-pass below `_SLOW_HZ` would only take a part of each blink.
_SHORT_SECONDS, _SLOW_HZ = 6, 0.5


class Band:
    """For signals (..., samples) at `sfreq`. At the model's rate they keep their margins."""

    def __init__(self, samples: int, sfreq: float, spec: ModelSpec) -> None:
        self.samples, self.sfreq = samples, sfreq
        self.size = fft.next_fast_len(samples + 2 * round(PADDING_SECONDS / 2 * sfreq))
        self.before = (self.size - samples) // 2
        # The rate is then off by a fraction of a percent, and the way back undoes it exactly.
        self.model_size = fft.next_fast_len(round(self.size * spec.sfreq / sfreq))
        self.frequencies = f = (
            np.arange(min(self.size, self.model_size) // 2 + 1) * sfreq / self.size
        )
        low, high = spec.band
        top = smooth_step((high * 1.05 - f) / (high * 0.05))
        self._into = top * (f**4 / (f**4 + (0.8 * low) ** 4 + 1e-30)).astype(np.float32)
        self._back = top * smooth_step((f - 0.3 * low) / (0.4 * low + 1e-30))
        self._is_short = samples < _SHORT_SECONDS * sfreq
        if self._is_short and low < _SLOW_HZ:
            self._into = self._back = top

    @property
    def inner(self) -> slice:
        """Where the recording lies in a signal at the model's rate."""
        ends = np.array([self.before, self.before + self.samples]) * self.model_size / self.size
        return slice(round(ends[0]), round(ends[1]))

    def spectrum(self, x: np.ndarray) -> np.ndarray:
        """The band's Fourier coefficients, for a signal continued past its ends."""
        after = self.size - self.before - self.samples
        padded = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(self.before, after)], "symmetric")
        level = max(round(self.sfreq / 2), 1)
        if self._is_short:
            padded -= np.median(x, -1, keepdims=True)
        else:
            # A mirror reverses a drift, and the kink would pass for a blink: let the drift go on.
            for edge, margin in (
                (x, padded[..., : self.before][..., ::-1]),
                (x[..., ::-1], padded[..., -after:]),
            ):
                margin -= (
                    2 * self._slope(edge) * np.minimum(np.arange(margin.shape[-1]), self.samples)
                )
            # The FFT joins both ends, so bring them to one level.
            first, last = (
                end.mean(-1, keepdims=True) for end in (padded[..., :level], padded[..., -level:])
            )
            padded -= first + (last - first) * np.linspace(0, 1, self.size, dtype=np.float32)
        padded[..., :level] *= fade_in(level)
        padded[..., -level:] *= fade_in(level)[::-1]
        return fft.rfft(padded, norm="forward", workers=-1)[..., : len(self._into)] * self._into

    def _slope(self, x: np.ndarray) -> np.ndarray:
        """The drift per sample over the first four seconds: a median, which no blink moves."""
        size = round(self.sfreq / 4)
        levels = x[..., : 16 * size].reshape(*x.shape[:-1], 16, size).mean(-1)
        return np.median(levels[..., 4:] - levels[..., :-4], -1, keepdims=True) / (4 * size)

    def at_model_rate(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.irfft(spectrum, self.model_size, norm="forward", workers=-1)

    def at_own_rate(self, y: np.ndarray, extra: np.ndarray | float = 0.0) -> np.ndarray:
        """A signal at the model's rate, plus `extra` coefficients, limited to the band."""
        spectrum = fft.rfft(y, norm="forward", workers=-1)[..., : len(self._back)] * self._back
        x = fft.irfft(spectrum + extra, self.size, norm="forward", workers=-1)
        return x[..., self.before : self.before + self.samples]

    def mask_at_model_rate(self, mask: np.ndarray) -> np.ndarray:
        places = np.arange(self.model_size) * self.size // self.model_size - self.before
        return mask[..., np.clip(places, 0, self.samples - 1)]
