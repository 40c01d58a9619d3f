"""Outputs on a test set as scores, always beside the two floors."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from data_builders.configs import ARTIFACT_CLASSES
from data_builders.datasets import TestSet
from jaxeeg import metrics
from jaxeeg.metrics.statistics import Summary
from jaxeeg.models.model import Model, fit_classical
from jaxeeg.models.registry import make_spec
from jaxeeg.template import TEMPLATE_CHANNELS
from jaxeeg.training.data import Pairs


@dataclass(frozen=True)
class Scores:
    """One method on one test set: by SNR for one channel, by class and channel for several."""

    overall: Summary
    by_snr: Mapping[int, Summary] = field(default_factory=dict)
    by_class: Mapping[str, Summary] = field(default_factory=dict)
    by_channel: Mapping[str, float] = field(default_factory=dict)


ByMethod = Mapping[str, Scores]  # the floors first


def score(model: Model, pairs: Pairs, denoised: np.ndarray) -> Scores:
    """`denoised` is what `model` made of the noisy windows."""
    if model.spec.channels:
        return multichannel(denoised, pairs)
    on_clean = model.denoise(pairs.clean[distinct_rows(pairs)])
    return single_channel(denoised, pairs, model.spec.sfreq, on_clean)


def errors(denoised: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Each window's headline error: the temporal RRMSE for one channel, and the MSE for several."""
    squared = ((denoised - pairs.clean) ** 2).mean((1, 2), dtype=np.float64)
    if pairs.clean.shape[2] > 1:
        return squared
    return np.sqrt(squared / (pairs.clean**2).mean((1, 2), dtype=np.float64))


def mean_error(model: Model, pairs: Pairs) -> float:
    return float(errors(model.denoise(pairs.noisy), pairs).mean())


def floors(test: TestSet, sfreq: float) -> ByMethod:
    """Doing nothing, and the best fixed linear filter for the training split."""
    _, samples, channels = test.train.noisy.shape
    found = {}
    for name in ("untouched", "spatial_filter" if channels > 1 else "linear_filter"):
        names = TEMPLATE_CHANNELS if channels > 1 else ()
        spec = make_spec(name, "paper", sfreq=sfreq, samples=samples, channels=names)
        model = fit_classical(spec, test.train.noisy, test.train.clean)
        found[name] = score(model, test.pairs, model.denoise(test.pairs.noisy))
    return found


def distinct_rows(pairs: Pairs) -> np.ndarray:
    """One row for each clean segment, which a test set holds at every level."""
    return np.unique(pairs.labels["clean_row"], return_index=True)[1]


def single_channel(
    denoised: np.ndarray, pairs: Pairs, sfreq: float, on_clean: np.ndarray | None
) -> Scores:
    """`on_clean` is the output for the clean windows at `distinct_rows`, if there is any."""
    groups = pairs.labels["group"]
    scores = metrics.evaluate(denoised[..., 0], pairs.clean[..., 0], pairs.noisy[..., 0], sfreq)
    by_snr = metrics.summarise(scores, by=pairs.labels["snr"], groups=groups)
    overall = metrics.summarise(scores, groups=groups)
    if on_clean is not None:
        once = pairs.take(distinct_rows(pairs))
        clean = once.clean[..., 0]
        change = metrics.evaluate(on_clean[..., 0], clean, clean, sfreq)["rrmse_t"]
        overall |= metrics.summarise({"clean_change": change}, groups=once.labels["group"])
    return Scores(overall, by_snr={int(snr): row for snr, row in by_snr.items()})


def multichannel(denoised: np.ndarray, pairs: Pairs) -> Scores:
    squared = ((denoised - pairs.clean) ** 2).mean(1, dtype=np.float64)
    scores, groups = {"mse": squared.mean(1)}, pairs.labels["group"]
    classes = np.array(ARTIFACT_CLASSES)[pairs.labels["artifact_class"]]
    by_class = metrics.summarise(scores, by=classes, groups=groups)
    return Scores(
        metrics.summarise(scores, groups=groups),
        by_class={str(name): row for name, row in by_class.items()},
        by_channel=dict(zip(TEMPLATE_CHANNELS, squared.mean(0).tolist(), strict=True)),
    )
