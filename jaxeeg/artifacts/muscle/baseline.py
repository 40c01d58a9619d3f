"""What a block would be without muscle: its quiet frames, less the muscles that never rest.

Coefficients are those of `Frames`, and powers are per coefficient.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from jaxeeg.artifacts.settings import Settings
from jaxeeg.dsp.block import TINY, average, loaded, rise
from jaxeeg.dsp.spectra import Frames, Hertz, covariance, power

_EDGE_HZ = 6  # about the width of a recorder's filter's edge


@dataclass(frozen=True)
class Baseline:
    brain: np.ndarray  # (bands, channels, channels): the covariance in each of `Settings.bands`
    fast_band: Hertz  # the part of `Settings.fast_band` that the recorder passed
    fast: np.ndarray  # (channels, channels): the covariance there, with the amplifier's noise
    usual: float  # a usual channel's power in `Settings.rhythm_band`


def baseline(x: np.ndarray, frames: Frames, settings: Settings) -> Baseline:
    """`x` holds the usable frames."""
    fast_band = _passed(x, frames, settings)
    fast, rhythms = frames.columns(fast_band), frames.columns(settings.rhythm_band)
    quiet = _quiet(x, fast, settings)
    # The median over frequencies too, so that a strong alpha rhythm does not hide muscle.
    usual = float(np.median(power(quiet[..., rhythms].transpose(1, 2, 0)))) + TINY
    tone = _tone(quiet, fast, rhythms, usual, settings)
    *brain, in_fast = (
        _without_tone(quiet, frames, columns, tone, settings)
        for columns in (*frames.bands(settings.bands), fast)
    )
    noise = settings.burst_floor * usual * np.eye(x.shape[1])
    return Baseline(np.array(brain), fast_band, in_fast + noise, usual)


def _passed(x: np.ndarray, frames: Frames, settings: Settings) -> Hertz:
    low, high = settings.fast_band
    spectrum = np.einsum("fck,fck->k", x, x)
    at_low = np.median(spectrum[frames.columns((low - _EDGE_HZ, low + _EDGE_HZ))])
    top = frames.frequencies[spectrum > settings.passed_share * at_low].max(initial=0)
    return low, float(np.clip(top - _EDGE_HZ / 3, low + _EDGE_HZ, high))


def _quiet(x: np.ndarray, fast: slice, settings: Settings) -> np.ndarray:
    """The frames without bursts, and in any case the quietest share."""
    level = average(power(x[..., fast]), 3, axis=0)  # (frames, channels)
    floor = np.quantile(level, settings.quiet_share, axis=0)
    loudness = np.mean(level / (np.maximum(floor, np.median(floor) / 10) + TINY), 1)
    return x[loudness <= settings.quiet_margin * np.quantile(loudness, settings.quiet_share)]


def _tone(
    quiet: np.ndarray, fast: slice, rhythms: slice, usual: float, settings: Settings
) -> np.ndarray:
    """(channels, sources): the patterns of steady muscles, scaled to their fast power."""
    slow = loaded(covariance(quiet[..., rhythms]), 0)
    slow += settings.tone_floor * usual * np.eye(len(slow))
    filters = linalg.eigh(covariance(quiet[..., fast]), slow)[1]
    spectra = power((filters.T.astype(np.float32) @ quiet[..., fast]).transpose(1, 2, 0))
    level = np.minimum(spectra.mean(1), settings.broadband * np.median(spectra, 1))
    level = level * rise(level, settings.tone_ratio)
    patterns = (slow @ filters * np.sqrt(level))[:, level > 0]
    # One clear muscle lets the weaker ones count too.
    return patterns * np.sqrt(rise(np.max(patterns**2, initial=0) / usual, settings.tone_size))


def _without_tone(
    quiet: np.ndarray, frames: Frames, columns: slice, tone: np.ndarray, settings: Settings
) -> np.ndarray:
    """The quiet covariance in some columns, less the steady muscle in it."""
    total = loaded(covariance(quiet[..., columns]), settings.loading)
    if not tone.any() or not len(frames.frequencies[columns]):
        return total
    # A muscle's pattern shifts a little from band to band, and must not cancel itself for that.
    precision = np.linalg.inv(total + settings.tone_shift * np.diag(np.sum(tone**2, 1)))
    shares, turn = np.linalg.eigh(tone.T @ precision @ tone)
    patterns = tone @ turn  # (channels, sources), now independent of each other
    seen = 1 / np.maximum(shares, TINY)  # along each pattern, in units of its fast power

    # No moment shows the brain alone along these patterns. Assume what a usual channel has to
    # itself, and from the mid band on a fall with the square of the frequency.
    own = np.median(1 / np.diag(np.linalg.inv(total))) / (np.sum(patterns**2, 0) + TINY)
    brain, centre = settings.tone_leak * own, frames.frequencies[columns].mean()
    if centre > settings.mid_band[0]:
        mid = loaded(covariance(quiet[..., frames.columns(settings.mid_band)]), settings.loading)
        at_mid = 1 / np.maximum(np.sum(patterns * np.linalg.solve(mid, patterns), 0), TINY)
        brain = np.minimum(brain, at_mid / 2 * (np.mean(settings.mid_band) / centre) ** 2)
    most = settings.most_spectrum[np.searchsorted(settings.bands, centre) - 1]
    gain = np.clip(seen - brain, 0, np.minimum(most, 0.99 * seen)) / seen
    # What a Wiener filter leaves, and the brain signal that it takes along.
    keep = np.eye(len(total)) - patterns * (gain * seen) @ patterns.T @ precision
    taken = patterns * (gain * (1 - gain) * seen) @ patterns.T
    return loaded(keep @ total @ keep.T + taken, settings.loading)
