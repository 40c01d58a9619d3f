"""MSE against the model-labelled clean signal, by channel and by artifact class."""

from collections.abc import Sequence

import numpy as np

from data_builders.configs import IcaPairsConfig
from data_builders.datasets import ica_pairs
from experiments.one_run.report import channel_errors, score_table
from experiments.one_run.scoring import Scores, multichannel
from experiments.studies.evaluations.common import Cleaners, Findings
from jaxeeg.channels.head_model import Scalp
from jaxeeg.channels.mapping import plan_passes
from jaxeeg.channels.positions import standard_positions
from jaxeeg.cleaning.estimate import Method, estimate
from jaxeeg.models.model import Model
from jaxeeg.template import TEMPLATE_CHANNELS, TEMPLATE_SIGNAL
from jaxeeg.training.data import Pairs


def _denoise(model: Model, noisy: np.ndarray) -> np.ndarray:
    if model.spec.channels == TEMPLATE_CHANNELS:
        return model.denoise(noisy)
    # Any other cleaner gets each window as a short recording.
    places, x = standard_positions(TEMPLATE_CHANNELS), noisy.transpose(0, 2, 1)
    passes = (
        plan_passes(model.spec.channels, TEMPLATE_CHANNELS, places) if model.spec.channels else []
    )
    method = Method(model, Scalp(places, np.full_like(places, np.nan)), passes)
    found = [
        estimate(x[i : i + 30].astype(np.float64), TEMPLATE_SIGNAL["sfreq"], method)
        for i in range(0, len(x), 30)
    ]
    return noisy - np.concatenate([f.artifact * f.scale for f in found]).transpose(0, 2, 1)


def scores(cleaners: Cleaners, pairs: Pairs) -> dict[str, Scores]:
    return {
        name: multichannel(_denoise(model, pairs.noisy), pairs) for name, model in cleaners.items()
    }


def evaluate(cleaners: Cleaners, people: Sequence[int]) -> Findings:
    dataset = ica_pairs(IcaPairsConfig())
    found = scores(cleaners, dataset.tests["ica_pairs"].pairs)
    table = score_table({"ica_pairs": found}, "Test MSE", f"{dataset.description}.")
    return {"mse": table}, [channel_errors({name: s.by_channel for name, s in found.items()})]
