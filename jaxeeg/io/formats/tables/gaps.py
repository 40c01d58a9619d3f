"""Which steps of a time column are lost samples, and which only jitter or rounding."""

import numpy as np
from scipy.ndimage import uniform_filter1d

_LONG, _SHORT = 1.5, 0.6  # times the usual step
_BETTER = 0.9  # of the wander; a smaller gain may be chance
_WANDER_STEPS = 512  # over longer spans, clocks drift
_TRIALS = 16
_REGULAR = 0.8  # the fraction of packets that must be of one size
_MANY, _OFTEN = 5, 0.15  # long steps, as a number and as a fraction


def packet_starts(steps: np.ndarray) -> np.ndarray | None:
    """Which stamps keep time: all, or the first of each packet. None for bursts of any size."""
    if np.median(steps) > steps.mean() / 4:
        return np.arange(len(steps) + 1)
    starts = np.flatnonzero(steps > steps.mean() / 2) + 1
    sizes = np.diff(starts)
    return starts if len(sizes) and (sizes == np.median(sizes)).mean() >= _REGULAR else None


def find_gaps(steps: np.ndarray) -> np.ndarray:
    """For each step between two stamps, whether samples were lost in it.

    A late stamp is made up for by early ones, and a loss is not. So gaps are the long steps without
    which the clock runs most evenly.
    """
    usual, none = np.percentile(steps, 50, method="lower"), np.zeros(len(steps), bool)
    long = steps > _LONG * usual
    if usual <= 0 or not long.any():
        return none
    coarse = abs(np.log10(usual) - np.round(np.log10(usual))) < 0.01  # as with 1 ms
    if coarse and long.sum() > _MANY and _only_rounded(steps, usual):
        return none
    trials = (steps > least for least in np.geomspace(_LONG * usual, steps.max(), _TRIALS))
    late, early = (steps - usual) * long, _time_made_up(steps, usual)
    # Enough late stamps must remain for the early ones. And if most of the time passes in long
    # steps, the stamps come in bursts.
    likely = [g for g in trials if late[~g].sum() >= early / 2 and late[g].sum() < steps.sum() / 2]
    if likely and not coarse and not early and len(_levels(steps[~long] / usual)) <= 2:
        return likely[0]  # this clock does not jitter
    best = min(likely, key=lambda gaps: _wander(steps[~gaps]), default=none)
    return best if _wander(steps[~best]) < _BETTER * _wander(steps) else none


def _only_rounded(steps: np.ndarray, usual: float) -> bool:
    """Whether the usual step is just the last digit, as with 800 Hz in whole milliseconds."""
    if np.isclose(steps, 2 * usual, 0.01).mean() > _OFTEN:
        return True
    stamps, samples = np.cumsum(steps), np.arange(len(steps))
    return bool(np.ptp(stamps - np.polyfit(samples, stamps, 1)[0] * samples) < 1.1 * usual)


def _time_made_up(steps: np.ndarray, usual: float) -> float:
    """By the steps that are shorter than rounding explains."""
    ratios = steps / usual
    last_digit = np.diff(_levels(ratios)).min()
    return float(np.sum(usual - steps[ratios < min(_SHORT, 1 - 1.5 * last_digit)]))


def _levels(ratios: np.ndarray) -> np.ndarray:
    return np.unique(ratios.round(2))


def _wander(steps: np.ndarray) -> float:
    """How far the clock strays from an even one."""
    lead = np.cumsum(steps - steps.mean())
    return float(np.std(lead - uniform_filter1d(lead, _WANDER_STEPS)))
