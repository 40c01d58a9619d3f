"""The heartbeat, by average artifact subtraction (Allen et al. 1998).

    artifact(t) = Σₖ template(t − tₖ)        template = the mean of the EEG around the beats tₖ

The beats are found in an ECG channel or in the EEG itself, by a matched filter. Periodic discharges
have a pace too, but a slower shape and a topography with a focus, where the heart's is an even
gradient across the head.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.heart.beats import (
    BEAT_MATCH,
    IRREGULAR,
    LEAST_BEATS,
    QRS_SECONDS,
    RR_LIMITS,
    STEADY,
    Rhythm,
    apart_from,
    candidates,
    detect,
    levelled,
    likely_leads,
    matched_filter,
    regularity,
    whitener,
)
from jaxeeg.artifacts.heart.template import BEAT_WINDOW, mean_beat, repeated
from jaxeeg.artifacts.stage import Stage
from jaxeeg.channels.head_model import WHOLE_HEAD, explained_variance
from jaxeeg.dsp.measures import TINY, moving_average, robust_std, soft_threshold
from jaxeeg.dsp.peaks import find_peaks
from jaxeeg.dsp.spectra import Hertz, band_pass

#: Where a normal beat stands out from the EEG, and where a broad ectopic one does.
_QRS_BAND, _ECTOPIC_BAND = (8, 35), (3, 20)
_REGULARITY = 0.55  # the fraction of the time that beats must fill
#: The least fraction of a beat's energy in the QRS band. Real beats have over 0.33, and discharges
#: with their slow wave 0.1 to 0.27. Half will do if an ECG or a very even gradient vouches for it.
_SHARPNESS = 0.3
#: The least fraction of its topography that is an even gradient, the fraction that is very even,
#: and the least that runs from side to side. Generalised discharges are even too, but symmetric.
_GRADIENT, _VERY_EVEN, _LATERAL = 0.75, 0.93, 0.1
#: Its power over the EEG's, below which the noise in its average costs as much as it gains.
_SIZE = (0.003, 0.01)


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
            x = block.minus(heart).cached(levelled, beat.band)
            times = apart_from(taken, detect(beat.detector, x, block), block)
            heart += repeated(beat.template, times, block)
            taken = times
        return heart - heart.mean(1, keepdims=True)  # a mean is below the band, and stays

    def topographies(self) -> dict[str, np.ndarray]:
        found = zip(("heartbeat", "ectopic beat"), self.beats, strict=False)
        return {
            name: beat.template[:, np.sum(beat.template**2, 0).argmax()] for name, beat in found
        }


def _find_beats(block: Block) -> list[Beat]:
    x = block.cached(levelled, _QRS_BAND)
    whiten = whitener(x, block)
    for times, rhythm, in_ecg in _series(x, whiten, block):
        detector = matched_filter(x, whiten, times, block)
        times = detect(detector, x, block)
        times = times[block.usable[times]]
        if regularity(times, rhythm, block) < _REGULARITY:
            continue
        template = mean_beat(block, times, np.median(np.diff(times)))
        if weight := _plausibility(template, times, rhythm, in_ecg, block):
            normal = Beat(_QRS_BAND, detector, weight * template)
            return [normal, *_ectopic(normal, times, block)]
    return []


def _series(
    x: np.ndarray, whiten: np.ndarray, block: Block
) -> Iterator[tuple[np.ndarray, Rhythm, bool]]:
    """Peaks that may be beats, their rhythm, and whether they are an ECG channel's."""
    if (ecg := block.sensors.get("ecg")) is not None:
        leads = levelled(replace(block, x=np.vstack([ecg, -ecg])), _QRS_BAND)
        for rhythm in (STEADY, IRREGULAR):
            if found := list(candidates(leads, _REGULARITY, rhythm, block)):
                # That settles it: whatever keeps another pace is not the heart.
                yield from ((times, rhythm, True) for times in found)
                return
    leads = likely_leads(x, whiten, block)
    # Less will do at first for a steady pace, since the matched filter finds what was missed.
    for rhythm, least in ((STEADY, _REGULARITY / 3), (IRREGULAR, _REGULARITY)):
        yield from ((times, rhythm, False) for times in candidates(leads, least, rhythm, block))


def main_topography(template: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels,): the main topography of a template's QRS complex."""
    peak, half = round(BEAT_WINDOW[0] * sfreq), round(QRS_SECONDS * sfreq / 2)
    return np.linalg.svd(template[:, peak - half : peak + half], full_matrices=False)[0][:, 0]


def _plausibility(
    template: np.ndarray,
    times: np.ndarray,
    rhythm: Rhythm,
    vouched: bool,
    block: Block,
) -> float:
    """From 0 to 1: whether a mean beat has the heart's shape and field, and is worth removing."""
    montage = block.montage
    if montage.has_position.sum() >= WHOLE_HEAD:
        topography = main_topography(template, block.sfreq) * montage.has_position
        gradients, references = montage.gradient_topographies(), montage.reference_topographies()
        even = explained_variance(gradients, topography, references)
        lateral = even - explained_variance(gradients[:, 1:], topography, references)
        if even < _GRADIENT or lateral < _LATERAL:
            return 0.0
        vouched |= even >= _VERY_EVEN
    if rhythm is IRREGULAR and not vouched:
        return 0.0
    energy = np.sum(template**2)
    sharp = np.sum(band_pass(template, block.sfreq, _QRS_BAND) ** 2)
    if sharp <= _SHARPNESS * energy / (2 if vouched else 1):
        return 0.0
    level = np.median(moving_average(np.sum(block.x**2, 0), block.sfreq)[block.usable])
    return float(soft_threshold(energy / np.median(np.diff(times)) / (level + TINY), _SIZE))


def _ectopic(normal: Beat, times: np.ndarray, block: Block) -> list[Beat]:
    """Broad beats between the normal ones, as large as those and with much the same topography."""
    rest = block.minus(repeated(normal.template, times, block))
    x = levelled(rest, _ECTOPIC_BAND)
    whiten, topography = (
        whitener(x, block),
        main_topography(normal.template, block.sfreq),
    )
    weights = whiten @ whiten @ topography
    lead = weights @ x / (weights @ topography)
    size = np.abs(band_pass(topography @ normal.template, block.sfreq, _ECTOPIC_BAND)).max()
    height = max(BEAT_MATCH * size, IRREGULAR.least_peak * robust_std(lead[block.usable]))
    peaks = find_peaks(abs(lead), height, distance=RR_LIMITS[0] * block.sfreq)
    peaks = apart_from(times, peaks[block.usable[peaks]], block)
    peaks = max(peaks[lead[peaks] > 0], peaks[lead[peaks] < 0], key=len)
    if len(peaks) < LEAST_BEATS / 2:
        return []
    template = mean_beat(rest, peaks, np.inf)
    if (main_topography(template, block.sfreq) @ topography) ** 2 < _GRADIENT:
        return []
    return [Beat(_ECTOPIC_BAND, matched_filter(x, whiten, peaks, block), template)]
