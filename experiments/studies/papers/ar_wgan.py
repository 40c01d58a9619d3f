"""AR-WGAN (Dong et al. 2023): against three methods, on segments and across people.

The paper adds EOG and EMG together, each at the EEG's amplitude, and gives the mean SNR of its own
recordings as -5 dB.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from data_builders.configs import Artifact, MixtureConfig
from data_builders.mixing import rms
from experiments.many_runs import figures, rows
from experiments.many_runs.comparison import compare
from experiments.many_runs.outcomes import Outcomes
from experiments.many_runs.plan import Plan, full_size
from experiments.many_runs.study import Study
from experiments.reporting.results import Result
from experiments.reporting.tables import Row

_ADVERSARIAL = ("ar_wgan", "ar_wgan:conditional", "ar_wgan:penalty", "ar_wgan:conditional+penalty")
_RIVALS = ("dae", "wiener", "emd")
_CAPTION = (
    "ar_wgan has the paper's loss, and its variants are ours. The paper's Wiener filter is fitted, "
    "and so nearer to linear_filter than to wiener."
)
_MIN_MAX = (
    "Temporal RRMSE after the output and the clean EEG are scaled to 0 to 1, by the least and the "
    "greatest value of what the column names. A flat line is each noisy segment's mean."
)


@dataclass(frozen=True)
class StandardSnrPlan(Plan):
    """Its `levels` are by the usual definition of SNR, by which the paper's mixture is -3 dB."""

    def data(self, artifact: Artifact) -> MixtureConfig:
        return replace(super().data(artifact), snr_definition="standard")


def run(title: str, plan: Plan, workdir: Path) -> Result:
    tables = {
        "scores": rows.scores(("rrmse_t", "rrmse_f", "cc"), _CAPTION),
        "band-power": rows.band_power(),
        "min-max": rows.Tabulation(_MIN_MAX, _after_min_max),
    }
    drawn = [figures.waveforms, figures.time_frequency, figures.spectra, figures.losses]
    return compare(plan, workdir, title, tables, drawn)


def _after_min_max(outcomes: Outcomes) -> Iterator[Row]:
    """The paper says that it normalises, but not how. An offset inflates RRMSE's denominator."""
    noisy, clean = outcomes["untouched"].noisy, outcomes["untouched"].clean

    def error(output: np.ndarray, target: np.ndarray) -> float:
        return float(np.mean(rms(output - target) / rms(target)))

    def scaled(x: np.ndarray, by: np.ndarray, axis: int | None = 1) -> np.ndarray:
        return (x - by.min(axis, keepdims=True)) / np.ptp(by, axis, keepdims=True)

    flat = np.broadcast_to(noisy.mean(1, keepdims=True), noisy.shape)
    for method, y in {"a flat line": flat, **{m: o.denoised for m, o in outcomes.items()}}.items():
        yield {
            "method": method,
            "unscaled": error(y, clean),
            "each signal": error(scaled(y, y), scaled(clean, clean)) if y is not flat else None,
            "the noisy segment": error(scaled(y, noisy), scaled(clean, noisy)),
            "the noisy test set": error(scaled(y, noisy, None), scaled(clean, noisy, None)),
        }


# These networks are small enough to keep the paper's optimiser and its batches of five.
_PUBLIC = StandardSnrPlan(
    (*_ADVERSARIAL, "ar_wgan+mse", "ar_wgan:no-critic", *_RIVALS),
    ("eog+emg",),
    steps=4000,
    batch_size=5,
    rates=(),
    levels=(-3,),
)
_PEOPLE = Plan(
    ("ar_wgan+mse", "ar_wgan", "ar_wgan:seed-1", "ar_wgan:seed-2", *_RIVALS),
    ("eog+emg",),
    steps=8000,
    batch_size=5,
    rates=(),
    source="eegmat",
    levels=(-5,),
    folds=5,
)
COMPARISON = Study[Plan](partial(run, "AR-WGAN against three methods"), _PUBLIC, full_size(_PUBLIC))
PEOPLE = Study(
    partial(run, "AR-WGAN on people it never saw"),
    replace(_PEOPLE, folds_run=1),
    replace(full_size(_PEOPLE), pairings=1),
)
