"""The live cleaner's short frames, and how the default cleaner's bands fall into their bins."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from jaxeeg.dsp.spectra import Hertz
from jaxeeg.dsp.windows import sine_window

LEVEL_HZ = 0.3  # what is slower than this is a channel's level, which is followed apart
_TOP_HZ = 120  # as in the default cleaner, what lies above passes
_STEP_HZ = 0.25


class LiveSTFT:
    """One frame of two hops at a time. Coefficients are (channels, bins), about 8 Hz apart."""

    def __init__(self, sfreq: float, hop: int) -> None:
        self.sfreq, self.hop = sfreq, hop
        self._window = sine_window(hop)
        frequencies = fft.rfftfreq(2 * hop, 1 / sfreq)
        self.frequencies = frequencies[frequencies <= _TOP_HZ]
        #: Times a coefficient's squared size, the signal's variance that lies in its bin.
        self.variance = np.where(self.frequencies > 0, 2, 1).astype(np.float32) / hop

    def forward(self, frame: np.ndarray) -> np.ndarray:
        return fft.rfft(frame * self._window, norm="ortho")[..., : len(self.frequencies)]

    def inverse(self, coefficients: np.ndarray) -> np.ndarray:
        """A frame's share of the signal, to which its neighbours add theirs."""
        return fft.irfft(coefficients, 2 * self.hop, norm="ortho") * self._window

    def bins(self, band: Hertz) -> slice:
        return slice(*np.searchsorted(self.frequencies, band))

    def shares(self, edges: Sequence[float]) -> np.ndarray:
        """(bins, bands): the weight of each band's spectral density in each bin."""
        f = np.arange(_STEP_HZ / 2, min(self.sfreq / 2, _TOP_HZ), _STEP_HZ)
        offsets = self.frequencies[:, None] + np.array([f, -f])[:, None]  # (2, bins, f)
        waves = np.exp(2j * np.pi * offsets[..., None] * np.arange(2 * self.hop) / self.sfreq)
        response = np.sum(np.abs(waves @ self._window) ** 2, 0)
        response *= f**2 / (f**2 + LEVEL_HZ**2) / response.sum(1, keepdims=True)
        return response @ np.diff(np.less.outer(f, edges).astype(float), axis=1)
