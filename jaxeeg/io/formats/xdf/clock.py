"""When each sample of a stream was taken, from time stamps that jitter and may skip."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import find_objects, label, median_filter

from jaxeeg.io.formats.tables.gaps import find_gaps, packet_starts

_PAUSE_SECONDS = 0.25  # a shorter step between two stamps is jitter, or a dropout
_BLOCK_SECONDS, _SMOOTHED_BLOCKS = 0.1, 101  # jitter is judged over ten seconds
_COMPARED_BLOCKS = 21  # before and after a dropout
_CLEAR = 9.0  # times the usual change of the delay: six standard deviations


class StreamClock(NamedTuple):
    times: np.ndarray  # of each sample, without jitter
    sfreq: float  # as the stamps show it
    pauses: np.ndarray  # samples before which the stream stopped
    dropouts: np.ndarray  # samples before which some were lost
    lost_seconds: float  # in those dropouts


def read_clock(stamps: np.ndarray, nominal_rate: float) -> StreamClock:
    """One straight line through the stamps would spread each dropout over all the samples."""
    steps = np.diff(stamps)
    is_pause = np.abs(steps) > max(_PAUSE_SECONDS, 2 / nominal_rate)
    is_dropout = _long_steps(np.where(is_pause, 1 / nominal_rate, steps))
    period = _period(steps[~is_pause & ~is_dropout], nominal_rate)
    is_dropout |= _lasting_delays(steps, is_pause | is_dropout, period)
    period = _period(steps[~is_pause & ~is_dropout], nominal_rate)
    parts = np.split(stamps, np.flatnonzero(is_pause | is_dropout) + 1)
    times = np.concatenate([_without_jitter(part, period) for part in parts])
    pauses, dropouts = np.flatnonzero(is_pause) + 1, np.flatnonzero(is_dropout) + 1
    lost = float(np.sum(times[dropouts] - times[dropouts - 1] - period))
    return StreamClock(times, 1 / period, pauses, dropouts, lost)


def _period(steps: np.ndarray, nominal_rate: float) -> float:
    return float(steps.mean()) if steps.sum() > 0 else 1 / nominal_rate


def _long_steps(steps: np.ndarray) -> np.ndarray:
    """For each step, whether it is longer than jitter explains."""
    is_dropout = np.zeros(len(steps), bool)
    if len(steps) > 1 and (starts := packet_starts(steps)) is not None and len(starts) > 1:
        sizes = np.diff(starts)
        between = np.diff(np.r_[0, np.cumsum(steps)][starts]) * np.median(sizes) / sizes
        is_dropout[starts[1:][find_gaps(between)] - 1] = True
    return is_dropout


def _lasting_delays(steps: np.ndarray, is_known: np.ndarray, period: float) -> np.ndarray:
    """For each step, whether the stamps are clearly later for some seconds after it than before."""
    is_dropout, steps = np.zeros(len(steps), bool), np.where(is_known, period, steps)
    delays, sizes = _delays(np.r_[0, np.cumsum(steps)], period, _COMPARED_BLOCKS)
    if len(delays) > 4 * _COMPARED_BLOCKS:
        rise = delays[_COMPARED_BLOCKS:] - delays[:-_COMPARED_BLOCKS]
        rise -= np.median(rise)
        least = max(_CLEAR * np.median(np.abs(rise)), 2 * period)
        for (run,) in find_objects(label(rise > least)[0]):
            first, last = sizes[0] * run.start, sizes[0] * (run.stop + _COMPARED_BLOCKS)
            is_dropout[first + steps[first:last].argmax()] = not is_known[first:last].any()
    return is_dropout


def _without_jitter(stamps: np.ndarray, period: float) -> np.ndarray:
    delays, sizes = _delays(stamps, period, _SMOOTHED_BLOCKS)
    return period * np.arange(len(stamps)) + np.repeat(delays, sizes)


def _delays(stamps: np.ndarray, period: float, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """For blocks of samples, how late they are against an even clock; and the blocks' sizes.

    A running median over so many `blocks` takes out the jitter, and keeps drifts and jumps.
    """
    starts = np.arange(0, len(stamps), max(1, round(_BLOCK_SECONDS / period)))
    sizes = np.diff(starts, append=len(stamps))
    delays = np.add.reduceat(stamps - period * np.arange(len(stamps)), starts) / sizes
    return median_filter(delays, min(blocks, len(delays) | 1)), sizes
