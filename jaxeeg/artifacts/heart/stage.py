"""The heart: a sharp wave that returns at a steady pace, from a source far below the head.

The beats are found in an ECG channel or in the EEG itself, and their average is subtracted at each.
Periodic discharges have a pace too, but a slower shape and a field with a focus.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.heart.template import around, mean_beat, repeated
from jaxeeg.artifacts.settings import Settings
from jaxeeg.channels.head_model import Scalp, share_in
from jaxeeg.dsp.block import TINY, Block, average, loaded, rise, robust_size, whitening
from jaxeeg.dsp.peaks import find_peaks
from jaxeeg.dsp.spectra import Hertz, band_pass, power, split_bands

_STARTS, _ITERATIONS = 6, 6  # of the search for a direction in which beats stand out
_PLANE = 2  # the dimensions in which the heart's dipole turns
_CLIP = 8  # standard deviations, so that one jolt does not win that search


@dataclass(frozen=True)
class Beat:
    """One shape of heartbeat."""

    band: Hertz  # in which it is detected
    detector: np.ndarray  # (channels, QRS samples): a matched filter whose output is 1 at a beat
    template: np.ndarray  # (channels, beat samples)


def fit(block: Block, scalp: Scalp, ecg: np.ndarray | None, settings: Settings) -> list[Beat]:
    """The normal beat and any ectopic one; nothing if no heartbeat shows. `ecg` is (time,)."""
    x = block.derived(_levelled, settings.qrs_band)
    whiten = _whitener(x, block, settings)
    # An ECG with a steady beat settles it: whatever keeps another pace is not the heart.
    vouched = []
    if ecg is not None:
        in_ecg = _levelled(replace(block, x=np.array([ecg, -ecg])), settings.qrs_band)
        vouched = list(_candidates(in_ecg, settings.regularity, block, settings))
    # In the EEG less will do, since a matched filter then finds the beats that were missed.
    for times in vouched or _candidates(
        _leads(x, whiten, block, scalp), settings.regularity / 3, block, settings
    ):
        detector = _detector(x, whiten, times, block, settings)
        times = _detect(detector, x, block, settings)
        times = times[block.usable[times]]
        if _regularity(times, block, settings) < settings.regularity:
            continue
        template = mean_beat(block, times, np.median(np.diff(times)), settings)
        if weight := _plausibility(template, times, bool(vouched), block, scalp, settings):
            normal = Beat(settings.qrs_band, detector, weight * template)
            return [normal, *_ectopic(normal, times, block, settings)]
    return []


def estimate(beats: Sequence[Beat], block: Block, settings: Settings) -> np.ndarray:
    """The heartbeats in a block, (channels, time)."""
    heart, taken = np.zeros_like(block.x), np.zeros(0, int)
    for beat in beats:
        x = block.minus(heart).derived(_levelled, beat.band)
        times = _apart_from(taken, _detect(beat.detector, x, block, settings), block, settings)
        heart += repeated(beat.template, times, block, settings)
        taken = times
    return heart


def _levelled(block: Block, band: Hertz) -> np.ndarray:
    """A band of a block, with loud stretches turned down."""
    (x,) = split_bands(block, band)
    level = average(power(x.T), block.sfreq)
    x /= np.sqrt(np.maximum(level / (2 * np.median(level[block.usable]) + TINY), 1))
    return x


def _whitener(x: np.ndarray, block: Block, settings: Settings) -> np.ndarray:
    recorded = np.compress(block.usable, x, 1)
    return whitening(loaded(recorded @ recorded.T / recorded.shape[1], settings.heart_loading))[0]


def _leads(x: np.ndarray, whiten: np.ndarray, block: Block, scalp: Scalp) -> np.ndarray:
    """(leads, time) in which beats may stand out: along likely maps, and where peaks are many."""
    # Even gradients, a beat at the reference, and the two strongest patterns.
    maps = np.column_stack([scalp.far_maps(), np.ones(len(x)), np.linalg.eigh(whiten)[1][:, :2]])
    likely, white = (np.vstack([maps.T, -maps.T]) @ whiten).astype(np.float32), whiten @ x
    sample = np.take(white, np.flatnonzero(block.usable)[::2], 1)
    parts = np.array_split(sample, min(_STARTS, sample.shape[1]), axis=1)
    spiky = np.vstack([likely, *(part[:, np.sum(part**2, 0).argmax()] for part in parts)])
    for _ in range(_ITERATIONS):  # FastICA's iteration, for peaks of one sign
        spiky /= np.linalg.norm(spiky, axis=1, keepdims=True) + TINY
        peaks = np.clip(spiky @ sample, 0, _CLIP)
        spiky = peaks * peaks * peaks @ sample.T / sample.shape[1]
    return np.vstack([likely, spiky]) @ white


def _candidates(
    leads: Iterable[np.ndarray], least: float, block: Block, settings: Settings
) -> Iterator[np.ndarray]:
    """Different series of peaks of at `least` some regularity, the most regular first."""
    series = [_peaks(lead, block, settings) for lead in leads]
    scores, tried = [_regularity(times, block, settings) for times in series], np.zeros(0, int)
    for index in np.argsort(np.negative(scores), kind="stable"):
        times = series[index]
        if scores[index] >= least and np.isin(times, tried).mean() < 0.5:
            tried = np.union1d(tried, np.add.outer(times, (-1, 0, 1)))
            yield times


def _peaks(lead: np.ndarray, block: Block, settings: Settings) -> np.ndarray:
    shortest, longest = (round(seconds * block.sfreq) for seconds in settings.beat_gaps)
    top = np.median(ndimage.maximum_filter1d(lead, longest)[block.usable])
    height = max(settings.beat_match * top, settings.beat_peak * robust_size(lead[block.usable]))
    peaks = find_peaks(lead, height, distance=shortest)
    return peaks[block.usable[peaks]]


def _detector(
    x: np.ndarray, whiten: np.ndarray, times: np.ndarray, block: Block, settings: Settings
) -> np.ndarray:
    half = round(settings.qrs_seconds * block.sfreq / 2)
    mean = whiten @ around(x, times, half, half).mean(0)
    maps, sizes, waves = np.linalg.svd(mean, full_matrices=False)
    shape = maps[:, :_PLANE] * sizes[:_PLANE] @ waves[:_PLANE]
    return whiten @ shape / (np.sum(shape**2) + TINY)


def _detect(detector: np.ndarray, x: np.ndarray, block: Block, settings: Settings) -> np.ndarray:
    maps = np.linalg.svd(detector, full_matrices=False)[0][:, :_PLANE].T.astype(np.float32)
    leads = zip(maps @ x, maps @ detector, strict=True)
    match = np.sum([ndimage.correlate1d(*pair, mode="constant") for pair in leads], 0)
    shortest = settings.beat_gaps[0] * block.sfreq
    return find_peaks(match, settings.beat_match, distance=shortest)


def _apart_from(
    taken: np.ndarray, times: np.ndarray, block: Block, settings: Settings
) -> np.ndarray:
    distances = np.abs(np.subtract.outer(times, taken)) / block.sfreq
    return times[(distances > settings.beat_gaps[0]).all(1)]


def _regularity(times: np.ndarray, block: Block, settings: Settings) -> float:
    """The share of the recorded time that these beats fill at a steady pace."""
    unbroken = np.diff(np.cumsum(~block.usable)[times]) == 0
    gaps = np.diff(times)[unbroken] / block.sfreq
    if len(gaps) < settings.least_beats:
        return 0.0
    pace = ndimage.percentile_filter(gaps, 40, 15, mode="reflect")
    # A beat of another shape leaves a gap of twice the length.
    steady = np.minimum(abs(gaps / pace - 1), abs(gaps / pace - 2)) < settings.pace_tolerance
    steady &= (pace > settings.fastest_pace) & (pace < settings.beat_gaps[1])
    # Across epochs, the gaps at their ends cannot be seen.
    ends = np.count_nonzero(np.diff(block.usable)) / 2 * np.median(gaps)
    return float(gaps[steady].sum() / max(block.usable.sum() / block.sfreq - ends, gaps.sum()))


def main_pattern(template: np.ndarray, sfreq: float, settings: Settings) -> np.ndarray:
    """(channels,): the main map of a template's QRS complex."""
    peak, half = round(settings.beat_window[0] * sfreq), round(settings.qrs_seconds * sfreq / 2)
    return np.linalg.svd(template[:, peak - half : peak + half], full_matrices=False)[0][:, 0]


def _plausibility(
    template: np.ndarray,
    times: np.ndarray,
    vouched: bool,
    block: Block,
    scalp: Scalp,
    settings: Settings,
) -> float:
    """From 0 to 1: whether a mean beat has the heart's shape and field, and is worth removing."""
    if scalp.placed.sum() >= settings.whole_head:
        pattern = main_pattern(template, block.sfreq, settings) * scalp.placed
        gradients, references = scalp.far_maps(), scalp.reference_maps()
        even = share_in(gradients, pattern, references)
        lateral = even - share_in(gradients[:, 1:], pattern, references)
        if even < settings.heart_field or lateral < settings.heart_lateral:
            return 0.0
        vouched |= even >= settings.heart_even
    energy = np.sum(template**2)
    sharp = np.sum(band_pass(template, block.sfreq, settings.qrs_band) ** 2)
    if sharp <= settings.beat_sharpness * energy / (2 if vouched else 1):
        return 0.0
    level = np.median(average(np.sum(block.x**2, 0), block.sfreq)[block.usable])
    return float(rise(energy / np.median(np.diff(times)) / (level + TINY), settings.heart_size))


def _ectopic(normal: Beat, times: np.ndarray, block: Block, settings: Settings) -> list[Beat]:
    """Broad beats between the normal ones, as large as those and with much the same map."""
    rest = block.minus(repeated(normal.template, times, block, settings))
    x = _levelled(rest, settings.ectopic_band)
    whiten, pattern = (
        _whitener(x, block, settings),
        main_pattern(normal.template, block.sfreq, settings),
    )
    weights = whiten @ whiten @ pattern
    lead = weights @ x / (weights @ pattern)
    size = np.abs(band_pass(pattern @ normal.template, block.sfreq, settings.ectopic_band)).max()
    height = max(
        settings.beat_match * size, settings.ectopic_peak * robust_size(lead[block.usable])
    )
    peaks = find_peaks(abs(lead), height, distance=settings.beat_gaps[0] * block.sfreq)
    peaks = _apart_from(times, peaks[block.usable[peaks]], block, settings)
    peaks = max(peaks[lead[peaks] > 0], peaks[lead[peaks] < 0], key=len)
    if len(peaks) < settings.least_beats / 2:
        return []
    template = mean_beat(rest, peaks, np.inf, settings)
    if (main_pattern(template, block.sfreq, settings) @ pattern) ** 2 < settings.heart_field:
        return []
    return [Beat(settings.ectopic_band, _detector(x, whiten, peaks, block, settings), template)]
