"""The default cleaner's stages for one short frame at a time, from what they have fitted.

Each takes a frame's coefficients (channels, bins) and returns the part that is its artifact, or
None. They cannot wait for a waveform to end, so they go by pattern and size alone.
"""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from jaxeeg.artifacts.eye.sources import Source, slow
from jaxeeg.artifacts.heart import stage as heart
from jaxeeg.artifacts.muscle import stage as muscle
from jaxeeg.artifacts.muscle.wiener import Finder, muscle_part, separate
from jaxeeg.artifacts.settings import Settings, Span
from jaxeeg.dsp.block import TINY, rise, whitening
from jaxeeg.dsp.spectra import Hertz
from jaxeeg.live.grid import Grid


@dataclass(frozen=True)
class LiveSettings(Settings):
    """Set by reasoning, and checked on the validation people of `cleaner-live`."""

    #: The bins in which blinks are judged, and in which the eyes are subtracted.
    live_blink_band: Hertz = (0, 12)
    live_eye_band: Hertz = (0, 44)
    #: A frame is shorter than a blink and its power less steady, so it must show more than in
    #: `eye_clear` and `eye_size`.
    live_eye_clear: Span = (5, 15)
    live_eye_size: Span = (1.5, 4)
    #: An event's end is as faint as its start. The gate closes with this time constant.
    live_hold_seconds: float = 0.2
    #: The weights of the newest frame and those before it in the muscle's covariance.
    live_near: tuple[float, ...] = (1.6, 1.2, 0.8, 0.4)
    #: The edges of the muscle's bands. Below 28 Hz each holds one bin.
    live_bands: tuple[float, ...] = (0, 4, 12, 20, 28, 44, 68, float("inf"))
    #: The bins that hold the sharp part of a beat.
    live_qrs_band: Hertz = (4, 44)
    #: A frame's power over that of the mean beat: what is far weaker or stronger is no beat.
    live_beat: Span = (0.1, 0.4)
    live_no_beat: Span = (2, 5)


class EyeTracker:
    def __init__(self, source: Source, grid: Grid, settings: LiveSettings) -> None:
        self._source, self._grid, self._settings = source, grid, settings
        self._bins = grid.bins(settings.live_eye_band)
        density = source.leak / np.diff(settings.eye_bands)
        shares = grid.shares(settings.eye_bands)[self._bins] * density + TINY  # (bins, bands)
        # Each band's filters pass the pattern whole, and so does any mean of them.
        weights = shares / shares.sum(1, keepdims=True)
        self._filters = np.tensordot(weights, source.filters, 1).astype(np.float32)
        self._leak = shares.sum(1) * grid.frequencies[1]  # (bins,)
        self._gate, self._fall = 0.0, np.exp(-grid.hop / grid.sfreq / settings.live_hold_seconds)

    def __call__(self, x: np.ndarray) -> np.ndarray | None:
        source, settings = self._source, self._settings
        wave, check = np.einsum("bfc,cb->fb", self._filters, x[:, self._bins])
        judged = self._grid.bins(settings.live_blink_band)

        def product(a: np.ndarray, b: np.ndarray) -> float:
            return float(
                np.sum((a[..., judged] * b[..., judged].conj()).real * self._grid.variance[judged])
            )

        own, inside = product(wave, wave) + TINY, source.field.T @ x
        usual = slow(source.elsewhere, settings)
        outside = product(x, x) - product(inside, inside)
        along = min(own * (source.pattern @ source.pattern), product(inside[0], inside[0]))
        dominant = rise(along / max(outside - usual, TINY), settings.eye_dominance)
        allowed = 1 - rise(outside / usual, settings.eye_surprise) * (1 - dominant)
        allowed *= rise(product(wave, check) / own, settings.eye_confirmed)
        event = rise(own / slow(source.leak, settings), settings.live_eye_clear)
        event *= rise(own / source.usual, settings.live_eye_size)
        self._gate = max(float(event * allowed), self._gate * self._fall)
        if self._gate < 0.01:
            return None
        power = np.abs(wave) ** 2 * self._grid.variance[self._bins]
        gain = source.weight * self._gate * allowed * np.maximum(1 - self._leak / (power + TINY), 0)
        artifact = np.zeros_like(x)
        slope = 2j * np.pi * self._grid.frequencies[self._bins]
        artifact[:, self._bins] = (
            (source.pattern[:, None] + np.outer(source.turn, slope)) * gain * wave
        )
        return artifact


class MuscleTracker:
    """`sfreq` is the rate of the fit, whose coefficients grow with its root."""

    def __init__(self, fit: muscle.Fit, sfreq: float, grid: Grid, settings: LiveSettings) -> None:
        self._settings, self._unit = settings, np.float32(np.sqrt(sfreq / grid.sfreq))
        quiet, shares = fit.baseline, grid.shares(settings.bands)

        def brain(bins: slice, bands: slice = slice(None)) -> np.ndarray:
            return np.tensordot(shares[bins, bands].mean(0), quiet.brain[bands], 1)

        self._fast, self._mid = grid.bins(quiet.fast_band), grid.bins(settings.mid_band)
        # So short a frame lets the slow bands leak into the fast one.
        leak = brain(self._fast, slice(np.searchsorted(settings.bands, quiet.fast_band[0])))
        self._finder = Finder(quiet.fast + leak, brain(self._mid), quiet.usual, settings)
        self._bands = [
            (bins, *whitening(brain(bins)), float(shares[bins].mean(0) @ fit.spectrum))
            for bins in map(grid.bins, pairwise(settings.live_bands))
            if bins.stop > bins.start
        ]
        self._recent: deque[np.ndarray] = deque(maxlen=len(settings.live_near))

    def __call__(self, x: np.ndarray) -> np.ndarray | None:
        def columns(bins: slice) -> np.ndarray:
            return (self._unit * x[None, :, bins]).astype(np.complex64, order="C").view(np.float32)

        self._recent.appendleft(columns(self._fast))
        near = [
            w**0.5 * frame for w, frame in zip(self._settings.live_near, self._recent, strict=False)
        ]
        sources = self._finder.sources(
            np.concatenate(near, -1), self._recent[0], columns(self._mid)
        )
        if sources is None:
            return None
        artifact = np.zeros_like(x)
        for bins, whiten, colour, share in self._bands:
            part = muscle_part(separate(whiten, sources, columns(bins)), share, self._settings)
            artifact[:, bins] = (colour @ part[0]).astype(np.float32).view(
                np.complex64
            ) / self._unit
        return artifact


class HeartTracker:
    """The sharp part of each beat, along the mean beat's main map. Its slow waves stay."""

    def __init__(
        self, beat: heart.Beat, fit: muscle.Fit, sfreq: float, grid: Grid, settings: LiveSettings
    ) -> None:
        self._grid, self._settings, self._bins = grid, settings, grid.bins(settings.live_qrs_band)
        self._pattern = heart.main_pattern(beat.template, sfreq, settings)
        brain = np.tensordot(grid.shares(settings.bands)[self._bins], fit.baseline.brain, 1)
        directions = np.linalg.solve(brain, self._pattern)  # (bins, channels)
        self._filters = directions / (directions @ self._pattern)[:, None]
        peak, hop = round(settings.beat_window[0] * sfreq), round(grid.hop * sfreq / grid.sfreq)
        qrs = self._pattern @ beat.template[:, peak - hop : peak + hop]
        self._expected = self._power(Grid(sfreq, hop), Grid(sfreq, hop).of(qrs)[self._bins]) + TINY

    def _power(self, grid: Grid, wave: np.ndarray) -> float:
        return float(np.abs(wave) ** 2 @ grid.variance[self._bins])

    def __call__(self, x: np.ndarray) -> np.ndarray | None:
        wave = np.einsum("bc,cb->b", self._filters, x[:, self._bins])
        size, settings = self._power(self._grid, wave) / self._expected, self._settings
        gain = rise(size, settings.live_beat) * (1 - rise(size, settings.live_no_beat))
        if not gain:
            return None
        artifact = np.zeros_like(x)
        artifact[:, self._bins] = np.outer(self._pattern, gain * wave)
        return artifact
