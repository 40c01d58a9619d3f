"""MSE against the model-labelled clean signal, by channel and by artifact class."""

from collections.abc import Sequence

import mne
import numpy as np

from data_builders.configs import IcaPairsConfig
from data_builders.datasets import ica_pairs
from experiments.one_run.report import channel_errors, score_table
from experiments.one_run.scoring import Scores, multichannel
from experiments.studies.evaluations.common import Cleaners, Findings
from jaxeeg.artifacts.kinds import DEFAULT_KINDS
from jaxeeg.cleaning.estimate import Pieces
from jaxeeg.cleaning.methods import method_for
from jaxeeg.models.model import Model
from jaxeeg.template import TEMPLATE_CHANNELS, TEMPLATE_SIGNAL
from jaxeeg.training.data import Pairs


def _denoise(model: Model, noisy: np.ndarray) -> np.ndarray:
    if model.spec.channels == TEMPLATE_CHANNELS:
        return model.denoise(noisy)
    # Any other cleaner gets each window as a short recording.
    sfreq, x = TEMPLATE_SIGNAL["sfreq"], noisy.transpose(0, 2, 1)
    info = mne.create_info(list(TEMPLATE_CHANNELS), sfreq, "eeg")
    method = method_for(info, np.arange(x.shape[1]), model, DEFAULT_KINDS)
    found = [
        method.estimate(Pieces(x[i : i + 30].astype(np.float64), sfreq))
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
