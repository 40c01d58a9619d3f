"""A method's finished runs on one artifact, as scores per segment."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from experiments.many_runs.significance import Errors
from experiments.one_run.folder import FinishedRun
from jaxeeg import metrics
from jaxeeg.metrics.statistics import Summary


@dataclass(frozen=True)
class Outcome:
    """One method on one artifact, pooled over its folds, levels and seeds.

    Signals are (rows, time). `denoised` is the first seed's, and `repeats` are the other seeds'.
    """

    runs: Sequence[FinishedRun]
    noisy: np.ndarray
    clean: np.ndarray
    denoised: np.ndarray
    snr: np.ndarray
    groups: np.ndarray
    sfreq: float
    repeats: Sequence[np.ndarray] = ()

    @functools.cached_property
    def by_seed(self) -> dict[str, np.ndarray]:
        """Each score as (seeds, rows)."""
        outputs = (self.denoised, *self.repeats)
        found = [metrics.evaluate(y, self.clean, self.noisy, self.sfreq) for y in outputs]
        return {key: np.stack([scores[key] for scores in found]) for key in found[0]}

    @functools.cached_property
    def scores(self) -> dict[str, np.ndarray]:
        """Each row's, as the mean over seeds."""
        return {key: values.mean(0) for key, values in self.by_seed.items()}

    @property
    def errors(self) -> Errors:
        """The temporal RRMSE, for tests between methods."""
        return Errors.from_segments(self.by_seed["rrmse_t"], self.groups)

    @functools.cached_property
    def overall(self) -> Summary:
        return metrics.summarise(self.by_seed, groups=self.groups)

    @functools.cached_property
    def by_snr(self) -> dict[int, Summary]:
        found = metrics.summarise(self.by_seed, by=self.snr, groups=self.groups)
        return {int(snr): summary for snr, summary in found.items()}

    @property
    def clean_change(self) -> float:
        return float(np.mean([run.scores.overall["clean_change"]["mean"] for run in self.runs]))


Outcomes = Mapping[str, Outcome]  # by method, the floors first
