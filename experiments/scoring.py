"""A trained model on its test sets, always beside the two floors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from data_builders.configs import ARTIFACT_CLASSES
from experiments.datasets import TestSet
from experiments.tables import Table, with_interval
from jaxeeg import metrics
from jaxeeg.model import Model, fit_classical
from jaxeeg.models.registry import make_spec
from jaxeeg.template import TEMPLATE_CHANNELS
from jaxeeg.training.data import Pairs


@dataclass(frozen=True)
class Scored:
    """`summaries` are by method and can be stored as JSON; `denoised` is the model's output."""

    summaries: dict[str, Any]
    denoised: np.ndarray


def score(model: Model, test: TestSet) -> Scored:
    spec, train = model.spec, test.train
    signal = {"sfreq": spec.sfreq, "samples": train.noisy.shape[1], "channels": spec.channels}
    floors = ("untouched", "spatial_filter" if spec.channels else "linear_filter")
    methods = {
        name: fit_classical(make_spec(name, "paper", **signal), train.noisy, train.clean)
        for name in floors
    }
    methods[spec.name] = model
    summarise = multichannel_summary if spec.channels else _single_channel
    outputs = {name: method.denoise(test.pairs.noisy) for name, method in methods.items()}
    summaries = {name: summarise(methods[name], outputs[name], test.pairs) for name in methods}
    return Scored(summaries, outputs[spec.name])


def _single_channel(model: Model, denoised: np.ndarray, pairs: Pairs) -> dict[str, Any]:
    sfreq, groups = model.spec.sfreq, pairs.labels["group"]
    scores = metrics.evaluate(denoised[..., 0], pairs.clean[..., 0], pairs.noisy[..., 0], sfreq)
    by_snr = metrics.summarise(scores, by=pairs.labels["snr"], groups=groups)
    once = np.unique(pairs.labels["clean_row"], return_index=True)[1]
    clean = pairs.clean[once, :, 0]
    change = metrics.evaluate(model.denoise(clean), clean, clean, sfreq)["rrmse_t"]
    overall = metrics.summarise(scores, groups=groups)
    overall |= metrics.summarise({"clean_change": change}, groups=groups[once])
    return {"overall": overall, "by_snr": {f"{snr:g}": row for snr, row in by_snr.items()}}


def multichannel_summary(model: Model, denoised: np.ndarray, pairs: Pairs) -> dict[str, Any]:
    squared = ((denoised - pairs.clean) ** 2).mean(1, dtype=np.float64)
    scores, groups = {"mse": squared.mean(1)}, pairs.labels["group"]
    classes = np.array(ARTIFACT_CLASSES)[pairs.labels["artifact_class"]]
    return {
        "overall": metrics.summarise(scores, groups=groups),
        "by_class": metrics.summarise(scores, by=classes, groups=groups),
        "by_channel": dict(zip(TEMPLATE_CHANNELS, squared.mean(0).tolist(), strict=True)),
    }


def headline(summary: dict[str, Any]) -> dict[str, Any]:
    """The columns by which methods are compared."""
    overall = summary["overall"]
    if "by_class" in summary:
        by_class = {name: row["mse"]["mean"] for name, row in summary["by_class"].items()}
        return {"MSE": with_interval(overall["mse"]), **by_class}
    return {
        "RRMSE time": with_interval(overall["rrmse_t"]),
        "RRMSE spectrum": overall["rrmse_f"]["mean"],
        "CC": overall["cc"]["mean"],
        "change to clean EEG": overall["clean_change"]["mean"],
    }


def score_table(tests: dict[str, dict[str, Any]], caption: str) -> Table:
    rows = [
        {"test set": test, "method": method, **headline(summary)}
        for test, summaries in tests.items()
        for method, summary in summaries.items()
    ]
    return Table.from_records(caption, rows)
