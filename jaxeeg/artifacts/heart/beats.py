"""Finding heartbeats: series of peaks with a pace, and a matched filter for their shape."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.heart.template import HEART_LOADING, around
from jaxeeg.dsp.measures import TINY, moving_average, robust_std
from jaxeeg.dsp.peaks import find_peaks
from jaxeeg.dsp.spatial import diagonal_loading, whitening
from jaxeeg.dsp.spectra import Hertz, power

_STARTS, _ITERATIONS = 6, 6  # of the search for a direction in which beats stand out
_PLANE = 2  # the dimensions in which the heart's dipole turns
_CLIP = 8  # standard deviations, so that one jolt does not win that search
QRS_SECONDS = 0.16  # the sharp part of a beat
RR_LIMITS = (0.28, 1.7)  # the shortest and longest, in seconds
_FASTEST_PACE = 0.36  # a steady gap below this may be spike-and-wave at 3 Hz
LEAST_BEATS = 10  # for an average
BEAT_MATCH = 0.5  # the fraction of the usual beat's size that each one has


class Rhythm(NamedTuple):
    tolerance: float  # the fraction by which a gap may differ from those around it
    least_peak: float  # in standard deviations of the EEG


#: Breathing moves a gap by less than 15%, and peaks of noise rarely keep such a pace. Without a
#: pace, as in atrial fibrillation or for ectopic beats, each must stand out further.
STEADY, IRREGULAR = Rhythm(0.15, 2.5), Rhythm(0.6, 4)


def levelled(block: Block, band: Hertz) -> np.ndarray:
    """A band of a block, with loud stretches turned down."""
    (x,) = block.bands(band)
    level = moving_average(power(x.T), block.sfreq)
    x /= np.sqrt(np.maximum(level / (2 * np.median(level[block.usable]) + TINY), 1))
    return x


def whitener(x: np.ndarray, block: Block) -> np.ndarray:
    recorded = np.compress(block.usable, x, 1)
    return whitening(diagonal_loading(recorded @ recorded.T / recorded.shape[1], HEART_LOADING))[0]


def likely_leads(x: np.ndarray, whiten: np.ndarray, block: Block) -> np.ndarray:
    """(leads, time) in which beats may stand out: along likely topographies, or peaky ones."""
    # Even gradients, a beat at the reference, and the two strongest topographies.
    topographies = np.column_stack(
        [block.montage.gradient_topographies(), np.ones(len(x)), np.linalg.eigh(whiten)[1][:, :2]]
    )
    likely, white = (
        (np.vstack([topographies.T, -topographies.T]) @ whiten).astype(np.float32),
        whiten @ x,
    )
    sample = np.take(white, np.flatnonzero(block.usable)[::2], 1)
    parts = np.array_split(sample, min(_STARTS, sample.shape[1]), axis=1)
    spiky = np.vstack([likely, *(part[:, np.sum(part**2, 0).argmax()] for part in parts)])
    for _ in range(_ITERATIONS):  # FastICA's iteration, for peaks of one sign
        spiky /= np.linalg.norm(spiky, axis=1, keepdims=True) + TINY
        peaks = np.clip(spiky @ sample, 0, _CLIP)
        spiky = peaks * peaks * peaks @ sample.T / sample.shape[1]
    return np.vstack([likely, spiky]) @ white


def candidates(
    leads: Iterable[np.ndarray], least: float, rhythm: Rhythm, block: Block
) -> Iterator[np.ndarray]:
    """Different series of peaks of at `least` some regularity, the most regular first."""
    series = [_peaks(lead, rhythm, block) for lead in leads]
    scores, tried = [regularity(times, rhythm, block) for times in series], np.zeros(0, int)
    for index in np.argsort(np.negative(scores), kind="stable"):
        times = series[index]
        if scores[index] >= least and np.isin(times, tried).mean() < 0.5:
            tried = np.union1d(tried, np.add.outer(times, (-1, 0, 1)))
            yield times


def _peaks(lead: np.ndarray, rhythm: Rhythm, block: Block) -> np.ndarray:
    shortest, longest = (round(seconds * block.sfreq) for seconds in RR_LIMITS)
    top = np.median(ndimage.maximum_filter1d(lead, longest)[block.usable])
    height = max(BEAT_MATCH * top, rhythm.least_peak * robust_std(lead[block.usable]))
    peaks = find_peaks(lead, height, distance=shortest)
    return peaks[block.usable[peaks]]


def matched_filter(
    x: np.ndarray, whiten: np.ndarray, times: np.ndarray, block: Block
) -> np.ndarray:
    half = round(QRS_SECONDS * block.sfreq / 2)
    mean = whiten @ around(x, times, half, half).mean(0)
    topographies, sizes, waves = np.linalg.svd(mean, full_matrices=False)
    shape = topographies[:, :_PLANE] * sizes[:_PLANE] @ waves[:_PLANE]
    return whiten @ shape / (np.sum(shape**2) + TINY)


def detect(detector: np.ndarray, x: np.ndarray, block: Block) -> np.ndarray:
    topographies = np.linalg.svd(detector, full_matrices=False)[0][:, :_PLANE].T.astype(np.float32)
    leads = zip(topographies @ x, topographies @ detector, strict=True)
    match = np.sum([ndimage.correlate1d(*pair, mode="constant") for pair in leads], 0)
    shortest = RR_LIMITS[0] * block.sfreq
    return find_peaks(match, BEAT_MATCH, distance=shortest)


def apart_from(taken: np.ndarray, times: np.ndarray, block: Block) -> np.ndarray:
    distances = np.abs(np.subtract.outer(times, taken)) / block.sfreq
    return times[(distances > RR_LIMITS[0]).all(1)]


def regularity(times: np.ndarray, rhythm: Rhythm, block: Block) -> float:
    """The fraction of the recorded time that these beats fill in that rhythm."""
    unbroken = np.diff(np.cumsum(~block.usable)[times]) == 0
    gaps = np.diff(times)[unbroken] / block.sfreq
    if len(gaps) < LEAST_BEATS:
        return 0.0
    pace = ndimage.percentile_filter(gaps, 40, 15, mode="reflect")
    # A beat of another shape leaves a gap of twice the length.
    steady = np.minimum(abs(gaps / pace - 1), abs(gaps / pace - 2)) < rhythm.tolerance
    steady &= (pace > _FASTEST_PACE) & (pace < RR_LIMITS[1])
    # Across epochs, the gaps at their ends cannot be seen.
    ends = np.count_nonzero(np.diff(block.usable)) / 2 * np.median(gaps)
    return float(gaps[steady].sum() / max(block.usable.sum() / block.sfreq - ends, gaps.sum()))
