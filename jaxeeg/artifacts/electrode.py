"""Faulty electrodes: what is large in one channel and absent from its neighbours.

The skull spreads any brain source over several electrodes. A channel that departs from what the
others predict is rebuilt from them, in the bands and at the moments in which it departs.
"""

from dataclasses import dataclass

import numpy as np

from jaxeeg.artifacts.settings import Settings
from jaxeeg.channels.head_model import Scalp
from jaxeeg.channels.positions import spline_matrix
from jaxeeg.dsp.block import TINY, Block, Recogniser, average, loaded, rise, widen
from jaxeeg.dsp.spectra import Frames, covariance, power

_SMOOTHING = 3  # frames over which a power is averaged
_DEPARTURE = 2  # a power counts as raised from this many times its usual


@dataclass(frozen=True)
class Fit:
    predictor: np.ndarray  # (channels, channels): each channel from the others
    judged: np.ndarray  # (channels,): has the neighbours that a verdict needs
    loose: np.ndarray  # (channels,): 1 if faulty throughout
    restless: np.ndarray  # (channels,): 1 if faulty so often that no fault needs confirming
    usual: float  # a sound channel's power in `Settings.fault_band`
    usual_error: np.ndarray  # (bands,): what the predictor misses of a sound channel


def fit(block: Block, scalp: Scalp, settings: Settings) -> Fit:
    frames = Frames(block.x.shape[1], block.sfreq, settings.frame_seconds)
    x = block.derived(_framed, settings.frame_seconds)[frames.at_centres(block.usable)]
    slow = x[..., frames.columns(settings.fault_band)]
    judged = _has_neighbours(scalp, settings)
    levels = np.median(average(power(slow), _SMOOTHING, axis=0), 0)
    usual = float(np.median(levels)) + TINY
    # Every frame weighs alike, so that a few violent ones do not decide.
    even = slow / np.sqrt(power(slow).mean(1) + usual)[:, None, None]
    precision = np.linalg.inv(loaded(covariance(even), settings.loading))
    own = power((precision / np.diag(precision)[:, None]).astype(np.float32) @ slow)
    own = np.minimum(np.median(average(own, _SMOOTHING, axis=0), 0), levels)
    loose = judged * rise(own / usual, settings.loose_ratio)
    predictor = _predictor(
        x[..., frames.columns(settings.shared_band)], loose == 0, scalp, settings
    )
    error = x - predictor @ x
    usual_error = [np.median(power(error[..., band])) for band in frames.bands(settings.bands)]
    pops = _pops(slow, predictor, loose, usual, settings)
    restless = rise(pops.mean(0), settings.pop_frequent)
    return Fit(predictor, judged, loose, restless, usual, np.array(usual_error))


def estimate(fitted: Fit, block: Block, recognise: Recogniser, settings: Settings) -> np.ndarray:
    """The electrodes' faults in a block, (channels, time)."""
    faults = np.zeros_like(block.x)
    if not fitted.judged.any():
        return faults
    frames = Frames(block.x.shape[1], block.sfreq, settings.frame_seconds)
    x = block.derived(_centred)
    slow = block.derived(_framed, settings.frame_seconds)[..., frames.columns(settings.fault_band)]
    pops = _pops(slow, fitted.predictor, fitted.loose, fitted.usual, settings) * fitted.judged
    for channel in np.flatnonzero(pops.any(0) | (fitted.loose > 0)):
        departure = x[channel] - fitted.predictor[channel] @ x
        error = frames.of(departure[None])[:, 0]  # (frames, columns)
        sure = np.full(frames.count, fitted.restless[channel])
        if max(fitted.loose[channel], fitted.restless[channel]) < 1:
            # A rhythm or a spike at one electrode is rare, but it exists: the network must agree.
            known = frames.of(recognise(departure)[None])[:, 0]
            share = average(power(known), _SMOOTHING) / (average(power(error), _SMOOTHING) + TINY)
            sure = np.maximum(sure, rise(share, settings.pop_recognised))
        faulty = average(
            widen(pops[:, channel] * sure, settings.pop_seconds * frames.rate), _SMOOTHING
        )
        faulty = np.maximum(faulty, fitted.loose[channel])
        for band, usual in zip(frames.bands(settings.bands), fitted.usual_error, strict=True):
            part = error[:, band]
            gain = np.maximum(1 - _DEPARTURE * usual / (average(power(part), _SMOOTHING) + TINY), 0)
            part *= (faulty * gain)[:, None]
        faults[channel] = frames.signal(error[:, None])[0]
    # On the average reference, a share of each fault has gone into every other channel.
    if np.std(block.x.sum(0)) < 0.01 * np.std(block.x):
        faults -= faults.mean(0)
    return faults


def stand_ins(
    block: Block, gaps: np.ndarray, clipped: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """By how much missing samples, and clipped ones, exceed what the other channels predict.

    All four arrays are (channels, time).
    """
    excess, unreliable = np.zeros_like(block.x), gaps | clipped
    for channel in np.flatnonzero(unreliable.any(1)):
        known, unknown = block.usable & ~unreliable[channel], unreliable[channel]
        # A channel that fails at the same moments is no help.
        others = block.x[unreliable[:, unknown].mean(1) < 0.5]
        if known.sum() > block.sfreq and len(others):
            seen = np.compress(known, others, 1)
            products = loaded(seen @ seen.T, settings.loading)
            weights = np.linalg.solve(products, seen @ block.x[channel, known])
            excess[channel, unknown] = block.x[channel, unknown] - weights @ others[:, unknown]
    # A clipped sample's true value lies beyond the limit, never within it.
    return excess * gaps, excess * (clipped & (excess * block.x < 0))


def on_midmean(x: np.ndarray) -> np.ndarray:
    """Against the mean of the middle half of the channels, which no single one can move."""
    ordered = np.sort(x, 0)
    quarter = len(x) // 4
    return x - ordered[quarter : len(x) - quarter].mean(0)


def _centred(block: Block) -> np.ndarray:
    return on_midmean(block.x)


def _framed(block: Block, seconds: float) -> np.ndarray:
    return Frames(block.x.shape[1], block.sfreq, seconds).of(block.derived(_centred))


def _has_neighbours(scalp: Scalp, settings: Settings) -> np.ndarray:
    """None in a bipolar montage, where a fault looks like a focal discharge."""
    if len(scalp.places) < settings.whole_head or scalp.bipolar:
        return np.zeros(len(scalp.places), bool)
    near = (scalp.places @ scalp.places.T > settings.neighbour_cosine).sum(1) > 1
    return np.where(scalp.placed, near, len(scalp.places) >= 2 * settings.whole_head)


def _predictor(x: np.ndarray, sound: np.ndarray, scalp: Scalp, settings: Settings) -> np.ndarray:
    """Regression on the sound channels. The noisier its target, the nearer it stays to a spline."""
    channels = x.shape[1]
    x = x / np.sqrt(np.mean(x[:, sound] ** 2, (0, 1)) + TINY)  # all frequencies count alike
    x = x / np.sqrt(power(x).mean(1) + 1)[:, None, None]
    products, predictor = covariance(x), np.zeros((channels, channels), np.float32)
    samples = x.shape[0] * x.shape[2] / 2  # the frames overlap
    for channel in range(channels):
        others = sound & (np.arange(channels) != channel)
        prior, placed = np.zeros(channels), others & scalp.placed
        if not sound[channel] and scalp.placed[channel] and placed.sum() >= 3:
            prior[placed] = spline_matrix(scalp.places[placed], scalp.places[[channel]])[0]
        ridge = products[channel, channel] / samples / settings.weight_spread**2
        system = products[np.ix_(others, others)] + (ridge + TINY) * np.eye(others.sum())
        change = np.linalg.solve(system, (products[channel] - products @ prior)[others])
        predictor[channel, others] = prior[others] + change
    return predictor


def _pops(
    slow: np.ndarray, predictor: np.ndarray, loose: np.ndarray, usual: float, settings: Settings
) -> np.ndarray:
    """(frames, channels): 1 where a channel alone is far larger than usual."""
    level = average(power(slow), _SMOOTHING, axis=0) * (loose == 0)
    own = np.minimum(level, average(power(slow - predictor @ slow), _SMOOTHING, axis=0))
    excess = np.maximum(level - _DEPARTURE * np.median(level, 0), 0)
    second = np.sort(excess, 1)[:, -2:-1] if level.shape[1] > 1 else excess
    return rise(own / usual, settings.pop_ratio) * rise(
        own / (second + TINY), settings.pop_confined
    )
