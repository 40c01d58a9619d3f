"""What a block would be without muscle: its quiet frames, less the muscles that never rest.

Coefficients are those of `STFT`, and powers are per coefficient.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from jaxeeg.artifacts.block import BANDS, LOADING
from jaxeeg.dsp.measures import (
    TINY,
    moving_average,
    soft_threshold,
)
from jaxeeg.dsp.spatial import (
    diagonal_loading,
)
from jaxeeg.dsp.spectra import STFT, Hertz, covariance, power

_EDGE_HZ = 6  # about the width of a recorder's filter's edge
#: Muscle is measured in the fast band, where the brain has little power. The mid band tells it
#: from a spike, and the rhythm band gives the brain's usual power.
FAST_BAND, MID_BAND, _RHYTHM_BAND = (27, 81), (13, 27), (5, 19)
#: Frequencies with less than this fraction of the power at 30 Hz were cut by the recorder.
_PASSED_SHARE = 0.02
#: The brain's covariance is taken from this fraction of the frames, and from all as quiet.
_QUIET_SHARE, _QUIET_MARGIN = 0.35, 1.5
#: The `flatness` from which fast activity is broadband, unlike beta, gamma or a seizure's onset.
FLAT = (0.06, 0.16)
#: Tonic muscle has this much power in the fast band for one in the rhythm band. The brain has
#: under 0.1.
_TONIC_RATIO = (0.3, 0.6)
#: The brain's power under tonic muscle, over what a usual channel has to itself.
_TONIC_LEAK = 1.5
#: The fraction of a tonic muscle's power at an electrode that may lie outside its topography.
_TONIC_SHIFT = 0.03
#: Fast power, over the usual rhythm power, from which muscle is worth the EEG that goes with it.
MUSCLE_SIZE = (0.15, 0.35)
#: Over the same: sources weaker than these are taken for the amplifier's noise.
_TONIC_FLOOR, BURST_FLOOR = 0.1, 0.01
#: The most power that muscle is believed to have in each of `BANDS`, over that in the fast band.
MOST_SPECTRUM = (6, 2.5, 1, 1, 1.5, 3, 3, 3, 3)


@dataclass(frozen=True)
class Baseline:
    brain: np.ndarray  # (bands, channels, channels): the covariance in each of `BANDS`
    fast_band: Hertz  # the part of `FAST_BAND` that the recorder passed
    fast: np.ndarray  # (channels, channels): the covariance there, with the amplifier's noise
    usual: float  # a usual channel's power in `_RHYTHM_BAND`


def baseline(x: np.ndarray, stft: STFT) -> Baseline:
    """`x` holds the usable frames."""
    fast_band = _passed(x, stft)
    fast, rhythms = stft.columns(fast_band), stft.columns(_RHYTHM_BAND)
    quiet = _quiet(x, fast)
    # The median over frequencies too, so that a strong alpha rhythm does not hide muscle.
    usual = float(np.median(power(quiet[..., rhythms].transpose(1, 2, 0)))) + TINY
    tonic = _tonic_muscles(quiet, fast, rhythms, usual)
    *brain, in_fast = (
        _without_tonic(quiet, stft, columns, tonic) for columns in (*stft.bands(BANDS), fast)
    )
    noise = BURST_FLOOR * usual * np.eye(x.shape[1])
    return Baseline(np.array(brain), fast_band, in_fast + noise, usual)


def flatness(spectra: np.ndarray) -> np.ndarray:
    """(...): the power in the weakest third of (..., frequencies), over the mean of the three."""
    thirds = [part.mean(-1) for part in np.array_split(spectra, min(3, spectra.shape[-1]), -1)]
    return np.min(thirds, 0) / (np.mean(thirds, 0) + TINY)


def _passed(x: np.ndarray, stft: STFT) -> Hertz:
    low, high = FAST_BAND
    spectrum = np.median(np.einsum("fck,fck->ck", x, x), 0)
    at_low = np.median(spectrum[stft.columns((low - _EDGE_HZ, low + _EDGE_HZ))])
    top = stft.frequencies[spectrum > _PASSED_SHARE * at_low].max(initial=0)
    return low, float(np.clip(top - _EDGE_HZ / 3, low + _EDGE_HZ, high))


def _quiet(x: np.ndarray, fast: slice) -> np.ndarray:
    """The frames without bursts, and in any case the quietest share."""
    level = moving_average(power(x[..., fast]), 3, axis=0)  # (frames, channels)
    floor = np.quantile(level, _QUIET_SHARE, axis=0)
    loudness = np.mean(level / (np.maximum(floor, np.median(floor) / 10) + TINY), 1)
    return x[loudness <= _QUIET_MARGIN * np.quantile(loudness, _QUIET_SHARE)]


def _tonic_muscles(quiet: np.ndarray, fast: slice, rhythms: slice, usual: float) -> np.ndarray:
    """(channels, sources): the topographies of steady muscles, scaled to their fast power."""
    slow = diagonal_loading(covariance(quiet[..., rhythms]), 0)
    slow += _TONIC_FLOOR * usual * np.eye(len(slow))
    filters = linalg.eigh(covariance(quiet[..., fast]), slow)[1]
    spectra = power((filters.T.astype(np.float32) @ quiet[..., fast]).transpose(1, 2, 0))
    level = spectra.mean(1)
    level *= soft_threshold(level, _TONIC_RATIO) * soft_threshold(flatness(spectra), FLAT)
    topographies = (slow @ filters * np.sqrt(level))[:, level > 0]
    # One clear muscle lets the weaker ones count too.
    return topographies * np.sqrt(
        soft_threshold(np.max(topographies**2, initial=0) / usual, MUSCLE_SIZE)
    )


def _without_tonic(quiet: np.ndarray, stft: STFT, columns: slice, tonic: np.ndarray) -> np.ndarray:
    """The quiet covariance in some columns, less the steady muscle in it."""
    total = diagonal_loading(covariance(quiet[..., columns]), LOADING)
    if not tonic.any() or not len(stft.frequencies[columns]):
        return total
    # A muscle's topography shifts a little from band to band, and must not cancel itself for that.
    precision = np.linalg.inv(total + _TONIC_SHIFT * np.diag(np.sum(tonic**2, 1)))
    shares, rotation = np.linalg.eigh(tonic.T @ precision @ tonic)
    topographies = tonic @ rotation  # (channels, sources), now independent of each other
    seen = 1 / np.maximum(shares, TINY)  # along each topography, in units of its fast power

    # No moment shows the brain alone along these topographies. Assume what a usual channel has to
    # itself, and from the mid band on a fall with the square of the frequency.
    own = np.median(1 / np.diag(np.linalg.inv(total))) / (np.sum(topographies**2, 0) + TINY)
    brain, centre = _TONIC_LEAK * own, stft.frequencies[columns].mean()
    if centre > MID_BAND[0]:
        mid = diagonal_loading(covariance(quiet[..., stft.columns(MID_BAND)]), LOADING)
        at_mid = 1 / np.maximum(np.sum(topographies * np.linalg.solve(mid, topographies), 0), TINY)
        brain = np.minimum(brain, at_mid / 2 * (np.mean(MID_BAND) / centre) ** 2)
    most = MOST_SPECTRUM[np.searchsorted(BANDS, centre) - 1]
    gain = np.clip(seen - brain, 0, np.minimum(most, 0.99 * seen)) / seen
    # What a Wiener filter leaves, and the brain signal that it takes along.
    keep = np.eye(len(total)) - topographies * (gain * seen) @ topographies.T @ precision
    taken = topographies * (gain * (1 - gain) * seen) @ topographies.T
    return diagonal_loading(keep @ total @ keep.T + taken, LOADING)
