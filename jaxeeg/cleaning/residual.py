"""Which channels and stretches of a cleaned recording are still far from its calm EEG.

Amplitudes are (channels, steps), as `amplitudes.measure` gives them, with NaN for what is not to
be judged. Calm is a low quantile, since in a dirty recording the median describes the artifact.
"""

import numpy as np
from scipy import ndimage

from jaxeeg.cleaning.amplitudes import STEP_SECONDS

_WINDOW = round(2 / STEP_SECONDS)  # steps in the 2 s over which calm is measured
_SECTION = round(300 / STEP_SECONDS)  # calm is local to 5 minutes, since sleep changes it
_LOCAL_LIMIT = 2.5  # the most by which a section's calm may exceed the whole recording's
_CALM, _CALMEST, _CALM_OVER_CALMEST = 0.2, 0.07, 1.5  # two quantiles, and their largest ratio
_FLOOR = 0.75  # the quantile of the channels' calm amplitudes to which smaller ones are raised
# A step is large at this multiple of the calm windows' largest step, which grows with the number
# of channels, but within these multiples of its channel's calm amplitude.
_OVER_CALM_PEAK, _LIMITS = 2.1, (4.0, 8.0)
_EDGE = 0.8  # of the threshold: a large stretch lasts while it exceeds this
_PAUSE = round(0.5 / STEP_SECONDS)  # steps: a pause no longer than this does not end it

_FEWEST_CHANNELS = 3  # with fewer, none can be told to be the odd one
_ABSENT = "often missing or clipped"
_NOISY, _FLAT = 4.0, 0.02  # times the median channel's amplitude
_OFTEN = 0.4  # of the time: a channel that spoils more is worth less than that time


def find_bad_channels(
    amplitudes: np.ndarray, typical: np.ndarray, missing: np.ndarray
) -> dict[int, str]:
    """Each one's reason. `missing` marks gaps and clipping, where most channels have none."""
    absent = missing.mean(1) > _OFTEN
    if np.sum(~absent) < _FEWEST_CHANNELS:
        return dict.fromkeys(np.flatnonzero(absent).tolist(), _ABSENT)
    usual = np.quantile(typical[~absent], 0.5, method="lower")
    noisy = ~absent & (typical > _NOISY * usual) & (usual > 0)
    rest = np.flatnonzero(~absent & ~noisy)
    # What is large in several channels at once, as a blink is, is no electrode's fault.
    large = sizes(amplitudes[rest]) > 1
    alone = ndimage.maximum_filter1d(large & (large.sum(0) == 1), _WINDOW)
    noisy[rest] = alone.mean(1) > _OFTEN
    found = {"flat": typical < _FLAT * usual, "noisy": noisy, _ABSENT: absent}
    return {int(i): reason for reason, mask in found.items() for i in np.flatnonzero(mask)}


def sizes(amplitudes: np.ndarray, calm_limit: float = np.inf) -> np.ndarray:
    """Each step's amplitude over the threshold from which it is large, and 0 if it is NaN.

    No amplitude above `calm_limit` counts as calm.
    """
    overall = np.minimum(_calm_amplitudes(amplitudes), calm_limit)
    sections = np.array_split(amplitudes, max(1, round(amplitudes.shape[1] / _SECTION)), axis=1)
    return np.hstack(
        [_sizes_in(x, np.minimum(_LOCAL_LIMIT * overall, calm_limit)) for x in sections]
    )


def large_steps(size: np.ndarray) -> np.ndarray:
    """(steps,): the stretches in which `size`, (steps,), exceeds 1, from foot to foot."""
    large = ndimage.binary_propagation(size > 1, mask=size > _EDGE)
    return large | ndimage.binary_closing(large, np.ones(_PAUSE + 1))


def _sizes_in(amplitudes: np.ndarray, calm_limit: np.ndarray) -> np.ndarray:
    calm = np.minimum(_calm_amplitudes(amplitudes), calm_limit)
    ratios = np.nan_to_num(amplitudes / np.where(calm > 0, calm, np.inf)[:, None])
    peaks = ndimage.maximum_filter1d(ratios.max(0), _WINDOW)
    threshold = np.clip(_OVER_CALM_PEAK * _calm(np.where(peaks > 0, peaks, np.nan)), *_LIMITS)
    return (ratios / threshold).astype(np.float32)


def _calm_amplitudes(amplitudes: np.ndarray) -> np.ndarray:
    """(channels,). A channel near the reference is small, and what is large for it is harmless."""
    length = min(_WINDOW, amplitudes.shape[1])
    windows = np.lib.stride_tricks.sliding_window_view(amplitudes, length, 1)[:, :: _WINDOW // 4]
    calm = _calm(np.sqrt(np.einsum("cwt,cwt->cw", windows, windows, dtype=float) / length))
    known = calm[np.isfinite(calm)]
    return np.maximum(calm, np.quantile(known, _FLOOR)) if len(known) else calm


def _calm(values: np.ndarray) -> np.ndarray:
    """Along the last axis. Infinite if all are NaN, so that nothing is large."""
    ordered, count = np.sort(values), np.sum(~np.isnan(values), -1, keepdims=True)
    calm, calmest = np.take_along_axis(ordered, (count * [_CALM, _CALMEST]).astype(int), -1).T
    return np.nan_to_num(np.minimum(calm, _CALM_OVER_CALMEST * calmest), nan=np.inf)
