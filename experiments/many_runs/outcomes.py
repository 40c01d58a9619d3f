"""A method's finished runs on one artifact, as scores per segment."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from experiments.one_run.folder import FinishedRun
from jaxeeg import metrics
from jaxeeg.metrics.statistics import Summary


@dataclass(frozen=True)
class Outcome:
    """One method on one artifact, pooled over its folds and levels. Signals are (rows, time)."""

    runs: Sequence[FinishedRun]
    noisy: np.ndarray
    clean: np.ndarray
    denoised: np.ndarray
    snr: np.ndarray
    groups: np.ndarray
    sfreq: float

    @functools.cached_property
    def scores(self) -> dict[str, np.ndarray]:
        return metrics.evaluate(self.denoised, self.clean, self.noisy, self.sfreq)

    @functools.cached_property
    def overall(self) -> Summary:
        return metrics.summarise(self.scores, groups=self.groups)

    @functools.cached_property
    def by_snr(self) -> dict[int, Summary]:
        found = metrics.summarise(self.scores, by=self.snr, groups=self.groups)
        return {int(snr): summary for snr, summary in found.items()}

    @property
    def clean_change(self) -> float:
        return float(np.mean([run.scores.overall["clean_change"]["mean"] for run in self.runs]))


Outcomes = Mapping[str, Outcome]  # by method, the floors first
