"""The heartbeat, by average artifact subtraction (Allen et al. 1998).

    artifact(t) = Σₖ template(t − tₖ)        template = the mean of the EEG around the beats tₖ

The beats are found in an ECG channel or in the EEG itself, by a matched filter. Periodic discharges
have a pace too, but a slower shape and a topography with a focus, where the heart's is an even
gradient across the head.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.block import WHOLE_HEAD, Block
from jaxeeg.artifacts.heart.template import BEAT_WINDOW, HEART_LOADING, around, mean_beat, repeated
from jaxeeg.artifacts.stage import Stage
from jaxeeg.channels.head_model import Montage, explained_variance
from jaxeeg.dsp.measures import TINY, moving_average, robust_std, soft_threshold
from jaxeeg.dsp.peaks import find_peaks
from jaxeeg.dsp.spatial import diagonal_loading, whitening
from jaxeeg.dsp.spectra import Hertz, band_pass, power

_STARTS, _ITERATIONS = 6, 6  # of the search for a direction in which beats stand out
_PLANE = 2  # the dimensions in which the heart's dipole turns
_CLIP = 8  # standard deviations, so that one jolt does not win that search
#: Where a normal beat stands out from the EEG, and where a broad ectopic one does.
QRS_BAND, ECTOPIC_BAND = (8, 35), (3, 20)
QRS_SECONDS = 0.16  # the sharp part of a beat
BEAT_GAPS = (0.28, 1.7)  # the shortest and longest, in seconds
#: A steady gap below this, or over 166 a minute, may be spike-and-wave at 3 Hz.
FASTEST_PACE = 0.36
#: Breathing moves a gap by less than this fraction. Peaks of noise rarely stay within it.
PACE_TOLERANCE = 0.15
#: The fraction of the time that steady beats must fill, and how many an average needs.
REGULARITY, LEAST_BEATS = 0.55, 10
#: A beat has this fraction of the usual beat's size, and so many standard deviations of the EEG.
BEAT_MATCH, BEAT_PEAK, ECTOPIC_PEAK = 0.5, 2.5, 4
#: The least fraction of a beat's energy in `QRS_BAND`. Real beats have over 0.33, and discharges
#: with their slow wave 0.1 to 0.27. Half will do if an ECG or a very even gradient vouches for it.
BEAT_SHARPNESS = 0.3
#: The least fraction of its topography that is an even gradient, the fraction that is very even,
#: and the least that runs from side to side. Generalised discharges are even too, but symmetric.
HEART_FIELD, HEART_EVEN, HEART_LATERAL = 0.75, 0.93, 0.1
#: Its power over the EEG's, below which the noise in its average costs as much as it gains.
HEART_SIZE = (0.003, 0.01)


@dataclass(frozen=True)
class Beat:
    """One shape of heartbeat."""

    band: Hertz  # in which it is detected
    detector: np.ndarray  # (channels, QRS samples): a matched filter whose output is 1 at a beat
    template: np.ndarray  # (channels, beat samples)


@dataclass(frozen=True)
class Heart(Stage):
    method = "the heartbeat, by subtracting the average beat (Allen et al. 1998)"
    references: ClassVar = {
        "Allen et al. 1998": "Allen PJ, Polizzi G, Krakow K, Fish DR, Lemieux L (1998). "
        "Identification of EEG events in the MR scanner: the problem of pulse artifact and a "
        "method for its subtraction. NeuroImage 8(3), 229–239."
    }
    event_size = (0.5, 0.7)

    beats: list[Beat]  # the normal beat and any ectopic one; none if no heartbeat shows

    @classmethod
    def fit(cls, block: Block) -> Self:
        return cls(_find_beats(block))

    def estimate(self, block: Block) -> np.ndarray:
        heart, taken = np.zeros_like(block.x), np.zeros(0, int)
        for beat in self.beats:
            x = block.minus(heart).cached(_levelled, beat.band)
            times = _apart_from(taken, _detect(beat.detector, x, block), block)
            heart += repeated(beat.template, times, block)
            taken = times
        return heart - heart.mean(1, keepdims=True)  # the block is high-passed, and has no mean

    def topographies(self) -> dict[str, np.ndarray]:
        found = zip(("beat", "ectopic beat"), self.beats, strict=False)
        return {
            name: beat.template[:, np.sum(beat.template**2, 0).argmax()] for name, beat in found
        }


def _find_beats(block: Block) -> list[Beat]:
    montage = block.montage
    x = block.cached(_levelled, QRS_BAND)
    whiten = _whitener(x, block)
    # An ECG with a steady beat settles it: whatever keeps another pace is not the heart.
    vouched = []
    if (ecg := block.sensors.get("ecg")) is not None:
        in_ecg = _levelled(replace(block, x=np.vstack([ecg, -ecg])), QRS_BAND)
        vouched = list(_candidates(in_ecg, REGULARITY, block))
    # In the EEG less will do, since a matched filter then finds the beats that were missed.
    for times in vouched or _candidates(_leads(x, whiten, block, montage), REGULARITY / 3, block):
        detector = _detector(x, whiten, times, block)
        times = _detect(detector, x, block)
        times = times[block.usable[times]]
        if _regularity(times, block) < REGULARITY:
            continue
        template = mean_beat(block, times, np.median(np.diff(times)))
        if weight := _plausibility(template, times, bool(vouched), block, montage):
            normal = Beat(QRS_BAND, detector, weight * template)
            return [normal, *_ectopic(normal, times, block)]
    return []


def _levelled(block: Block, band: Hertz) -> np.ndarray:
    """A band of a block, with loud stretches turned down."""
    (x,) = block.bands(band)
    level = moving_average(power(x.T), block.sfreq)
    x /= np.sqrt(np.maximum(level / (2 * np.median(level[block.usable]) + TINY), 1))
    return x


def _whitener(x: np.ndarray, block: Block) -> np.ndarray:
    recorded = np.compress(block.usable, x, 1)
    return whitening(diagonal_loading(recorded @ recorded.T / recorded.shape[1], HEART_LOADING))[0]


def _leads(x: np.ndarray, whiten: np.ndarray, block: Block, montage: Montage) -> np.ndarray:
    """(leads, time) in which beats may stand out: along likely topographies, or peaky ones."""
    # Even gradients, a beat at the reference, and the two strongest topographies.
    topographies = np.column_stack(
        [montage.gradient_topographies(), np.ones(len(x)), np.linalg.eigh(whiten)[1][:, :2]]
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


def _candidates(leads: Iterable[np.ndarray], least: float, block: Block) -> Iterator[np.ndarray]:
    """Different series of peaks of at `least` some regularity, the most regular first."""
    series = [_peaks(lead, block) for lead in leads]
    scores, tried = [_regularity(times, block) for times in series], np.zeros(0, int)
    for index in np.argsort(np.negative(scores), kind="stable"):
        times = series[index]
        if scores[index] >= least and np.isin(times, tried).mean() < 0.5:
            tried = np.union1d(tried, np.add.outer(times, (-1, 0, 1)))
            yield times


def _peaks(lead: np.ndarray, block: Block) -> np.ndarray:
    shortest, longest = (round(seconds * block.sfreq) for seconds in BEAT_GAPS)
    top = np.median(ndimage.maximum_filter1d(lead, longest)[block.usable])
    height = max(BEAT_MATCH * top, BEAT_PEAK * robust_std(lead[block.usable]))
    peaks = find_peaks(lead, height, distance=shortest)
    return peaks[block.usable[peaks]]


def _detector(x: np.ndarray, whiten: np.ndarray, times: np.ndarray, block: Block) -> np.ndarray:
    half = round(QRS_SECONDS * block.sfreq / 2)
    mean = whiten @ around(x, times, half, half).mean(0)
    topographies, sizes, waves = np.linalg.svd(mean, full_matrices=False)
    shape = topographies[:, :_PLANE] * sizes[:_PLANE] @ waves[:_PLANE]
    return whiten @ shape / (np.sum(shape**2) + TINY)


def _detect(detector: np.ndarray, x: np.ndarray, block: Block) -> np.ndarray:
    topographies = np.linalg.svd(detector, full_matrices=False)[0][:, :_PLANE].T.astype(np.float32)
    leads = zip(topographies @ x, topographies @ detector, strict=True)
    match = np.sum([ndimage.correlate1d(*pair, mode="constant") for pair in leads], 0)
    shortest = BEAT_GAPS[0] * block.sfreq
    return find_peaks(match, BEAT_MATCH, distance=shortest)


def _apart_from(taken: np.ndarray, times: np.ndarray, block: Block) -> np.ndarray:
    distances = np.abs(np.subtract.outer(times, taken)) / block.sfreq
    return times[(distances > BEAT_GAPS[0]).all(1)]


def _regularity(times: np.ndarray, block: Block) -> float:
    """The share of the recorded time that these beats fill at a steady pace."""
    unbroken = np.diff(np.cumsum(~block.usable)[times]) == 0
    gaps = np.diff(times)[unbroken] / block.sfreq
    if len(gaps) < LEAST_BEATS:
        return 0.0
    pace = ndimage.percentile_filter(gaps, 40, 15, mode="reflect")
    # A beat of another shape leaves a gap of twice the length.
    steady = np.minimum(abs(gaps / pace - 1), abs(gaps / pace - 2)) < PACE_TOLERANCE
    steady &= (pace > FASTEST_PACE) & (pace < BEAT_GAPS[1])
    # Across epochs, the gaps at their ends cannot be seen.
    ends = np.count_nonzero(np.diff(block.usable)) / 2 * np.median(gaps)
    return float(gaps[steady].sum() / max(block.usable.sum() / block.sfreq - ends, gaps.sum()))


def main_topography(template: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels,): the main topography of a template's QRS complex."""
    peak, half = round(BEAT_WINDOW[0] * sfreq), round(QRS_SECONDS * sfreq / 2)
    return np.linalg.svd(template[:, peak - half : peak + half], full_matrices=False)[0][:, 0]


def _plausibility(
    template: np.ndarray,
    times: np.ndarray,
    vouched: bool,
    block: Block,
    montage: Montage,
) -> float:
    """From 0 to 1: whether a mean beat has the heart's shape and field, and is worth removing."""
    if montage.has_position.sum() >= WHOLE_HEAD:
        topography = main_topography(template, block.sfreq) * montage.has_position
        gradients, references = montage.gradient_topographies(), montage.reference_topographies()
        even = explained_variance(gradients, topography, references)
        lateral = even - explained_variance(gradients[:, 1:], topography, references)
        if even < HEART_FIELD or lateral < HEART_LATERAL:
            return 0.0
        vouched |= even >= HEART_EVEN
    energy = np.sum(template**2)
    sharp = np.sum(band_pass(template, block.sfreq, QRS_BAND) ** 2)
    if sharp <= BEAT_SHARPNESS * energy / (2 if vouched else 1):
        return 0.0
    level = np.median(moving_average(np.sum(block.x**2, 0), block.sfreq)[block.usable])
    return float(soft_threshold(energy / np.median(np.diff(times)) / (level + TINY), HEART_SIZE))


def _ectopic(normal: Beat, times: np.ndarray, block: Block) -> list[Beat]:
    """Broad beats between the normal ones, as large as those and with much the same topography."""
    rest = block.minus(repeated(normal.template, times, block))
    x = _levelled(rest, ECTOPIC_BAND)
    whiten, topography = (
        _whitener(x, block),
        main_topography(normal.template, block.sfreq),
    )
    weights = whiten @ whiten @ topography
    lead = weights @ x / (weights @ topography)
    size = np.abs(band_pass(topography @ normal.template, block.sfreq, ECTOPIC_BAND)).max()
    height = max(BEAT_MATCH * size, ECTOPIC_PEAK * robust_std(lead[block.usable]))
    peaks = find_peaks(abs(lead), height, distance=BEAT_GAPS[0] * block.sfreq)
    peaks = _apart_from(times, peaks[block.usable[peaks]], block)
    peaks = max(peaks[lead[peaks] > 0], peaks[lead[peaks] < 0], key=len)
    if len(peaks) < LEAST_BEATS / 2:
        return []
    template = mean_beat(rest, peaks, np.inf)
    if (main_topography(template, block.sfreq) @ topography) ** 2 < HEART_FIELD:
        return []
    return [Beat(ECTOPIC_BAND, _detector(x, whiten, peaks, block), template)]
