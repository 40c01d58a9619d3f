"""The few measures of a cleaned block by which its quality is judged later."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from jaxeeg.cleaning.powers import fraction
from jaxeeg.dsp.windows import smooth_step

BAND = (1.0, 40.0)  # Hz: what most analyses use, without drift and line noise
STEP_SECONDS = 0.25

_RATE = 96.0  # Hz, enough for the band
_ALPHA, _MIDDLE, _FAST = (7.5, 13.0), (4.0, 13.0), (25.0, 40.0)
_ALPHA_WEIGHT = 0.4  # healthy alpha comes in bursts of several times the calm amplitude


class Amplitudes(NamedTuple):
    """Measures in `BAND` of each short step of time. Pieces lie end to end."""

    edges: np.ndarray  # (steps, 2): when each step begins and ends, in seconds
    plain: np.ndarray  # (channels, steps): the root mean square, in the recording's unit
    weighted: np.ndarray  # the same with alpha turned down
    flatness: np.ndarray  # (steps,): the median channel's density at 25-40 Hz over that at 4-13 Hz
    common: np.ndarray  # (steps,): the fraction of the power that is the same in all channels


def measure(x: np.ndarray, sfreq: float, unit: float, start: float, seconds: float) -> Amplitudes:
    """Of the first `seconds` of each piece of `x`, (pieces, channels, time), in units of `unit`."""
    pieces, _, samples = x.shape
    size = fft.next_fast_len(samples, real=True)
    # A cosine transform mirrors the ends, and dropping its top coefficients lowers the rate.
    padded = np.pad(x, ((0, 0), (0, 0), (0, size - samples)), "symmetric")
    length = fft.next_fast_len(int(size * _RATE / sfreq), real=True)
    spectrum = fft.dct(padded, norm="forward", overwrite_x=True)[..., :length]
    frequencies = np.arange(spectrum.shape[-1]) * sfreq / (2 * size)
    count = max(1, round(seconds / STEP_SECONDS))
    edges = np.linspace(0, seconds, count + 1)
    first = np.round(edges * sfreq * length / size).astype(int)

    def filtered(gain: np.ndarray) -> np.ndarray:
        return fft.idct(spectrum * gain, n=length, norm="forward")[..., : first[-1]]

    def powers(y: np.ndarray) -> np.ndarray:
        """(channels, pieces * steps)."""
        means = np.add.reduceat(y * y, first[:-1], -1) / np.diff(first)
        return means.swapaxes(0, 1).reshape(y.shape[1], -1)

    def density(band: tuple[float, float]) -> np.ndarray:
        return powers(filtered(_gain(frequencies, band))) / (band[1] - band[0])

    gain = _gain(frequencies, BAND)
    plain = filtered(gain)
    weighted = filtered(gain * (1 - (1 - _ALPHA_WEIGHT) * _gain(frequencies, _ALPHA)))
    power, spans = powers(plain), np.column_stack([edges[:-1], edges[1:]])
    return Amplitudes(
        edges=(start + seconds * np.arange(pieces)[:, None, None] + spans).reshape(-1, 2),
        plain=(np.sqrt(power) * unit).astype(np.float32),
        weighted=(np.sqrt(powers(weighted)) * unit).astype(np.float32),
        flatness=np.median(fraction(density(_FAST), density(_MIDDLE)), 0),
        common=fraction(powers(plain.mean(1, keepdims=True))[0], power.mean(0)),
    )


def joined(blocks: list[Amplitudes]) -> Amplitudes:
    """Those of several blocks, end to end."""
    edges, *others = zip(*blocks, strict=True)
    return Amplitudes(np.vstack(edges), *(np.hstack(other) for other in others))


def _gain(frequencies: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """A band-pass whose gain is a half at each edge, with slopes gentle enough not to ring."""
    low, high = band
    return smooth_step((frequencies - low) / min(low, 2) + 0.5) * smooth_step(
        (high - frequencies) / 2 + 0.5
    )
