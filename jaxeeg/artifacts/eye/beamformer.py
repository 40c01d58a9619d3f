"""Fitting an eye source's maps and filters anew to the waveform that was followed."""

import numpy as np

from jaxeeg.artifacts.eye.sources import Source, Track, level, slow
from jaxeeg.artifacts.settings import Settings
from jaxeeg.channels.head_model import contrast, span
from jaxeeg.dsp.block import TINY, average, loaded, rise
from jaxeeg.dsp.subbands import Parts, Subbands

_LOUD = 100  # times all the EEG's power: enough for a filter to shun a direction
_FOLDS = 6  # interleaved parts of a block, which must agree on a `turn`
_LARGE = 0.98  # the quantile of a source's power that its larger events reach


def pattern_of(
    power: np.ndarray,
    source: Source,
    track: Track,
    x: Parts,
    usable: np.ndarray,
    bands: Subbands,
    settings: Settings,
) -> np.ndarray:
    """(channels,): a regression on the waveform, where that is strong and all else is calm.

    `power` is that of `x`.
    """
    strength = bands.power(track.wave) / source.leak[:, None]  # (bands, frames)
    strong = usable * track.calm**2 * strength / (strength + settings.eye_strong)
    # A jolt ten times the size of the blinks must not count a hundred times.
    large = np.quantile(strength[:, usable], _LARGE, 1)[:, None]
    strong /= 1 + strength / (large + settings.eye_strong)
    # Nor must a jolt at the reference, which `calm` overlooks.
    total = average(slow(power, settings), settings.blink_seconds * bands.rate)
    own = level(track.wave, bands, settings) * (source.pattern @ source.pattern)
    expected = settings.eye_surprise[0] * (np.median(total[usable]) + own)
    strong *= np.minimum(expected / (total + TINY), 1) ** 4

    parts = zip(x, bands.spread(strong / source.elsewhere[:, None]), track.wave, strict=True)
    pattern = np.sum([part @ (weight * wave) / len(wave) for part, weight, wave in parts], 0)
    return pattern / (np.abs(pattern).max() + TINY**2)


def filters_for(
    pattern: np.ndarray,
    references: np.ndarray,
    source: Source,
    track: Track,
    x: Parts,
    usable: np.ndarray,
    bands: Subbands,
    settings: Settings,
) -> np.ndarray:
    """`Source.filters` for a new pattern: they pass it, and least of the rest.

    What the network marked is first taken out of that rest, or they would learn to cancel the
    source with whatever follows it by chance. The unmarked stays in, so they learn to stop spikes.
    """
    marked = bands.power(track.marked) / source.leak[:, None]
    faint = bands.spread(usable * np.sqrt(track.calm) / (1 + marked / settings.eye_faint))
    observations = 2 * np.diff(settings.eye_bands) * usable.sum() / bands.rate
    filters, ignored = np.zeros_like(source.filters), span(references)
    can_check = len(pattern) >= settings.whole_head and contrast(pattern, ignored) is not pattern
    for b, (part, marks) in enumerate(zip(x, track.marked, strict=True)):
        gain = source.filters[b, 0] @ pattern
        rest = np.outer(pattern, marks * -gain / (gain * gain + TINY))
        rest += part
        rest *= np.sqrt(faint[b])
        share = settings.loading + settings.eye_caution * len(part) / (observations[b] + 1)
        covariance = loaded(rest @ rest.T, share)
        filters[b] = _filter(covariance, pattern)
        if can_check:
            loud = _LOUD * np.trace(covariance) * (ignored @ ignored.T)
            filters[b, 1] = _filter(covariance + loud, pattern)
    return filters


def turn_of(
    source: Source, track: Track, x: Parts, usable: np.ndarray, bands: Subbands, settings: Settings
) -> np.ndarray:
    """(channels,): a blink's map changes as the lid closes and opens, in step with its slope."""
    slopes, weights = bands.slope(track.wave), usable * track.calm**2
    folds = np.arange(bands.frames) // round(settings.eye_fold_seconds * bands.rate) % _FOLDS
    members = np.equal.outer(np.arange(_FOLDS), folds)
    products, sizes = np.zeros((_FOLDS, len(source.pattern))), np.zeros(_FOLDS)
    inside = zip(*(bands.spread(weights * member) for member in members), strict=True)
    for part, wave, slope, weight in zip(x, track.wave, slopes, inside, strict=True):
        regressors = np.array(weight) * slope / len(slope)  # (folds, time)
        products += regressors @ part.T - np.outer(regressors @ wave, source.pattern)
        sizes += regressors @ slope
    turn = products.sum(0) / (sizes.sum() + TINY)
    # What the folds disagree on is EEG that followed the slope by chance.
    chance = np.sum((products - np.outer(sizes, turn)) ** 2) / (sizes.sum() ** 2 + TINY)
    sure = rise(turn @ turn / (chance + TINY), settings.eye_turn)
    return (turn * sure * (sizes.max() < sizes.sum() / 2)).astype(np.float32)


def _filter(covariance: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """The weights that pass a pattern whole, and least of a signal with this covariance."""
    direction = np.linalg.solve(covariance, pattern)
    return direction / (direction @ pattern + TINY**2)
