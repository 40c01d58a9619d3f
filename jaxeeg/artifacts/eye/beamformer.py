"""Fitting an eye source's topography and beamformer to the activity that its gate let through."""

import numpy as np

from jaxeeg.artifacts.block import LOADING
from jaxeeg.artifacts.eye.sources import (
    BLINK_SECONDS,
    RESIDUAL_RATIO,
    Activity,
    EyeSource,
    envelope,
    eye_band_power,
)
from jaxeeg.channels.head_model import WHOLE_HEAD, contrast
from jaxeeg.dsp.measures import (
    TINY,
    moving_average,
    soft_threshold,
)
from jaxeeg.dsp.spatial import (
    diagonal_loading,
    lcmv_filter,
    orthonormal_basis,
)
from jaxeeg.dsp.subbands import Parts, Subbands

_LOUD = 100  # times all the EEG's power: enough for a filter to shun a direction
_FOLDS = 6  # interleaved parts of a block, which must agree on a `slope_topography`
_LARGE = 0.98  # the quantile of a source's power that its larger events reach
#: The source's power over the brain's from which a moment teaches the topography. Up to a tenth of
#: that, it teaches the filters.
_STRONG = 100
#: The slope's topography counts from this power over what chance would give it.
_SURE = (4, 10)
_FOLD_SECONDS = 2  # these mostly hold whole blinks
#: The fraction of a topography that all channels share, from which the reference is by the eyes.
_COMMON = (0.7, 0.85)
_EVOKED = 0.3  # the power that evoked potentials are then assumed to have, over all the EEG's


def fit_topography(
    power: np.ndarray,
    source: EyeSource,
    activity: Activity,
    x: Parts,
    usable: np.ndarray,
    bands: Subbands,
) -> np.ndarray:
    """(channels,): a regression on the waveform, where that is strong and all else is calm.

    `power` is that of `x`.
    """
    strength = bands.power(activity.wave) / source.brain_power[:, None]  # (bands, frames)
    strong = usable * activity.calm**2 * strength / (strength + _STRONG)
    # A jolt ten times the size of the blinks must not count a hundred times.
    large = np.quantile(strength[:, usable], _LARGE, 1)[:, None]
    strong /= 1 + strength / (large + _STRONG)
    # Nor must a jolt at the reference, which `calm` overlooks.
    total = moving_average(eye_band_power(power), BLINK_SECONDS * bands.rate)
    own = envelope(activity.wave, bands) * (source.topography @ source.topography)
    expected = RESIDUAL_RATIO[0] * (np.median(total[usable]) + own)
    strong *= np.minimum(expected / (total + TINY), 1) ** 4

    parts = zip(x, bands.spread(strong / source.outside_power[:, None]), activity.wave, strict=True)
    topography = np.sum([part @ (weight * wave) / len(wave) for part, weight, wave in parts], 0)
    return topography / (np.abs(topography).max() + TINY**2)


def fit_filters(
    topography: np.ndarray,
    references: np.ndarray,
    evoked: np.ndarray,
    source: EyeSource,
    activity: Activity,
    x: Parts,
    usable: np.ndarray,
    bands: Subbands,
) -> np.ndarray:
    """`EyeSource.filters` for a new topography: they pass it, and least of the rest.

    What the network marked is first taken out of that rest, or they would learn to cancel the
    source with whatever follows it by chance. The unmarked stays in, so they learn to stop spikes.
    """
    marked = bands.power(activity.marked) / source.brain_power[:, None]
    faint = bands.spread(usable * np.sqrt(activity.calm) / (1 + 10 * marked / _STRONG))
    filters, ignored = np.zeros_like(source.filters), orthonormal_basis(references)
    can_check = len(topography) >= WHOLE_HEAD and contrast(topography, ignored) is not topography
    # With few channels, or a reference by the eyes, a P300 looks much like a blink. The filters
    # then shun it as if it were large, which costs them some accuracy.
    common = len(topography) * topography.mean() ** 2 / (topography @ topography + TINY)
    spared = _EVOKED * (soft_threshold(common, _COMMON) if len(topography) >= WHOLE_HEAD else 1)
    for b, (part, marks) in enumerate(zip(x, activity.marked, strict=True)):
        gain = source.filters[b, 0] @ topography
        rest = np.outer(topography, marks * -gain / (gain * gain + TINY))
        rest += part
        rest *= np.sqrt(faint[b])
        covariance = diagonal_loading(rest @ rest.T, LOADING)
        covariance += spared * np.trace(covariance) * (evoked @ evoked.T)
        filters[b] = lcmv_filter(covariance, topography)
        if can_check:
            loud = _LOUD * np.trace(covariance) * (ignored @ ignored.T)
            filters[b, 1] = lcmv_filter(covariance + loud, topography)
    return filters


def fit_slope_topography(
    source: EyeSource, activity: Activity, x: Parts, usable: np.ndarray, bands: Subbands
) -> np.ndarray:
    """(channels,): a blink's topography changes as the lid moves, in step with its slope."""
    slopes, weights = bands.slope(activity.wave), usable * activity.calm**2
    folds = np.arange(bands.frames) // round(_FOLD_SECONDS * bands.rate) % _FOLDS
    members = np.equal.outer(np.arange(_FOLDS), folds)
    products, sizes = np.zeros((_FOLDS, len(source.topography))), np.zeros(_FOLDS)
    inside = zip(*(bands.spread(weights * member) for member in members), strict=True)
    for part, wave, slope, weight in zip(x, activity.wave, slopes, inside, strict=True):
        regressors = np.array(weight) * slope / len(slope)  # (folds, time)
        products += regressors @ part.T - np.outer(regressors @ wave, source.topography)
        sizes += regressors @ slope
    slope_topography = products.sum(0) / (sizes.sum() + TINY)
    # What the folds disagree on is EEG that followed the slope by chance.
    chance = np.sum((products - np.outer(sizes, slope_topography)) ** 2) / (sizes.sum() ** 2 + TINY)
    sure = soft_threshold(slope_topography @ slope_topography / (chance + TINY), _SURE)
    return (slope_topography * sure * (sizes.max() < sizes.sum() / 2)).astype(np.float32)
