"""The default cleaner's stages for one short frame at a time, from what they have fitted.

Each takes a frame's coefficients (channels, bins) and returns the part that is its artifact, or
None. They cannot wait for a waveform to end, so they go by topography and size alone.
"""

from collections import deque
from itertools import pairwise

import numpy as np

from jaxeeg.artifacts.block import BANDS
from jaxeeg.artifacts.calm import CALM_BANDS, Calm, far_from
from jaxeeg.artifacts.eye.sources import EYE_BANDS, EyeSource, eye_band_power, other_activity
from jaxeeg.artifacts.heart.stage import Beat, main_topography
from jaxeeg.artifacts.heart.template import BEAT_WINDOW
from jaxeeg.artifacts.muscle.baseline import MID_BAND
from jaxeeg.artifacts.muscle.stage import Muscle
from jaxeeg.artifacts.muscle.wiener import SourceFinder, muscle_part, separate
from jaxeeg.dsp.measures import (
    TINY,
    soft_threshold,
)
from jaxeeg.dsp.spatial import (
    whitening,
)
from jaxeeg.live.stft import LiveSTFT

#: The bins in which blinks are judged, and in which the eyes are subtracted.
_BLINK_BAND, _EYE_BAND = (0, 12), (0, 44)
#: A frame is shorter than a blink and its power less steady, so it must show more than offline:
#: over the brain's power in the waveform, and over a usual channel's.
_EYE_CLEAR, _EYE_SIZE = (5, 15), (1.5, 4)
#: An event's end is as faint as its start. The gate closes with this time constant.
_HOLD_SECONDS = 0.2
#: The weights of the newest frame and those before it in the muscle's covariance.
_NEAR = (1.6, 1.2, 0.8, 0.4)
#: The edges of the muscle's bands. Below 28 Hz each holds one bin.
_MUSCLE_BANDS = (0, 4, 12, 20, 28, 44, 68, float("inf"))
_OTHER_BANDS = (0, 4, 20, float("inf"))
#: The bins that hold the sharp part of a beat.
_QRS_BAND = (4, 44)
#: A frame's power over that of the mean beat: what is far weaker or stronger is no beat.
_BEAT, _NO_BEAT = (0.1, 0.4), (2, 5)


class EyeTracker:
    def __init__(self, source: EyeSource, stft: LiveSTFT) -> None:
        self._source, self._stft = source, stft
        self._bins = stft.bins(_EYE_BAND)
        density = source.brain_power / np.diff(EYE_BANDS)
        shares = stft.shares(EYE_BANDS)[self._bins] * density + TINY  # (bins, bands)
        # Each band's filters pass the topography whole, and so does any mean of them.
        weights = shares / shares.sum(1, keepdims=True)
        self._filters = np.tensordot(weights, source.filters, 1).astype(np.float32)
        self._brain = shares.sum(1) * stft.frequencies[1]  # (bins,)
        self._gate, self._fall = 0.0, np.exp(-stft.hop / stft.sfreq / _HOLD_SECONDS)

    def __call__(self, x: np.ndarray) -> np.ndarray | None:
        source = self._source
        wave, check = np.einsum("bfc,cb->fb", self._filters, x[:, self._bins])
        judged = self._stft.bins(_BLINK_BAND)

        def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.sum(
                (a[..., judged] * b[..., judged].conj()).real * self._stft.variance[judged]
            )

        own, inside = product(wave, wave) + TINY, source.subspace.T @ x
        allowed = 1 - other_activity(
            source,
            total=own,
            marked=0 * own,  # the network cannot judge so short a frame
            along=product(inside[0], inside[0]),
            outside=product(x, x) - product(inside, inside),
            usual_outside=eye_band_power(source.outside_power),
            checked=product(wave, check) / own,
        )
        event = soft_threshold(own / eye_band_power(source.brain_power), _EYE_CLEAR)
        event *= soft_threshold(own / source.channel_power, _EYE_SIZE)
        self._gate = max(float(event * allowed), self._gate * self._fall)
        if self._gate < 0.01:
            return None
        power = np.abs(wave) ** 2 * self._stft.variance[self._bins]
        gain = (
            source.weight * self._gate * allowed * np.maximum(1 - self._brain / (power + TINY), 0)
        )
        artifact = np.zeros_like(x)
        slope = 2j * np.pi * self._stft.frequencies[self._bins]
        artifact[:, self._bins] = (
            (source.topography[:, None] + np.outer(source.slope_topography, slope)) * gain * wave
        )
        return artifact


class MuscleTracker:
    """`sfreq` is the rate of the fit, whose coefficients grow with its root."""

    def __init__(self, fit: Muscle, sfreq: float, stft: LiveSTFT) -> None:
        self._unit = np.float32(np.sqrt(sfreq / stft.sfreq))
        quiet, shares = fit.baseline, stft.shares(BANDS)

        def brain(bins: slice, bands: slice = slice(None)) -> np.ndarray:
            return np.tensordot(shares[bins, bands].mean(0), quiet.brain[bands], 1)

        self._fast, self._mid = stft.bins(quiet.fast_band), stft.bins(MID_BAND)
        # So short a frame lets the slow bands leak into the fast one.
        leak = brain(self._fast, slice(np.searchsorted(BANDS, quiet.fast_band[0])))
        self._finder = SourceFinder(quiet.fast + leak, brain(self._mid), quiet.usual)
        self._bands = [
            (bins, *whitening(brain(bins)), float(shares[bins].mean(0) @ fit.spectrum))
            for bins in map(stft.bins, pairwise(_MUSCLE_BANDS))
            if bins.stop > bins.start
        ]
        self._recent: deque[np.ndarray] = deque(maxlen=len(_NEAR))

    def __call__(self, x: np.ndarray) -> np.ndarray | None:
        def columns(bins: slice) -> np.ndarray:
            return (self._unit * x[None, :, bins]).astype(np.complex64, order="C").view(np.float32)

        self._recent.appendleft(columns(self._fast))
        near = [w**0.5 * frame for w, frame in zip(_NEAR, self._recent, strict=False)]
        sources = self._finder.sources(
            np.concatenate(near, -1), self._recent[0], columns(self._mid)
        )
        if sources is None:
            return None
        artifact = np.zeros_like(x)
        for bins, whiten, colour, share in self._bands:
            part = muscle_part(separate(whiten, sources, columns(bins)), share)
            artifact[:, bins] = (colour @ part[0]).astype(np.float32).view(
                np.complex64
            ) / self._unit
        return artifact


class HeartTracker:
    """The sharp part of each beat, along the mean beat's main topography. Its slow waves stay."""

    def __init__(self, beat: Beat, fit: Muscle, sfreq: float, stft: LiveSTFT) -> None:
        self._stft, self._bins = stft, stft.bins(_QRS_BAND)
        self._topography = main_topography(beat.template, sfreq)
        brain = np.tensordot(stft.shares(BANDS)[self._bins], fit.baseline.brain, 1)
        directions = np.linalg.solve(brain, self._topography)  # (bins, channels)
        self._filters = directions / (directions @ self._topography)[:, None]
        peak, hop = round(BEAT_WINDOW[0] * sfreq), round(stft.hop * sfreq / stft.sfreq)
        qrs = self._topography @ beat.template[:, peak - hop : peak + hop]
        self._expected = (
            self._power(LiveSTFT(sfreq, hop), LiveSTFT(sfreq, hop).forward(qrs)[self._bins]) + TINY
        )

    def _power(self, stft: LiveSTFT, wave: np.ndarray) -> float:
        return float(np.abs(wave) ** 2 @ stft.variance[self._bins])

    def __call__(self, x: np.ndarray) -> np.ndarray | None:
        wave = np.einsum("bc,cb->b", self._filters, x[:, self._bins])
        size = self._power(self._stft, wave) / self._expected
        gain = soft_threshold(size, _BEAT) * (1 - soft_threshold(size, _NO_BEAT))
        if not gain:
            return None
        artifact = np.zeros_like(x)
        artifact[:, self._bins] = np.outer(self._topography, gain * wave)
        return artifact


class OtherTracker:
    """What lies far outside calm EEG. `sfreq` is the rate of the fit."""

    def __init__(self, calm: Calm, sfreq: float, stft: LiveSTFT) -> None:
        shares = stft.shares(CALM_BANDS) * stft.sfreq / sfreq
        self._bands = [
            (bins, np.tensordot(shares[bins].mean(0), calm.covariances, 1))
            for bins in map(stft.bins, pairwise(_OTHER_BANDS))
            if bins.stop > bins.start
        ]
        self._recent: deque[np.ndarray] = deque(maxlen=len(_NEAR))

    def __call__(self, x: np.ndarray) -> np.ndarray | None:
        self._recent.appendleft(x.astype(np.complex64))
        artifact = np.zeros_like(x)
        for bins, calm in self._bands:
            near = np.hstack([frame[:, bins] for frame in self._recent]).view(np.float32)
            # So few columns spread calm EEG's eigenvalues up to here (Marchenko-Pastur).
            far = far_from(
                near[None], np.arange(1), calm, (1 + np.sqrt(2 * len(x) / near.shape[1])) ** 2
            )
            if not far.gains.any():
                break  # an artifact begins in the lowest band, unlike a burst of alpha
            part = far.signal(far.gains)[0]
            artifact[:, bins] = part.astype(np.float32).view(np.complex64)[
                :, : bins.stop - bins.start
            ]
        return artifact if artifact.any() else None
