"""Running a plan, and reading each method's finished trials back as scores per segment."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from data_builders.configs import Artifact, MixtureConfig
from data_builders.sources import mixture_files
from experiments import datasets
from experiments.comparison.plan import FLOORS, Plan, is_network
from experiments.finished import Run, finish, record
from experiments.tables import Table, publish
from experiments.trials import Trial, launch
from jaxeeg import metrics
from jaxeeg.errors import JaxeegError
from jaxeeg.training.data import Pairs


@dataclass(frozen=True)
class Outcome:
    """One method on one artifact, pooled over its folds and levels. Signals are (rows, time)."""

    runs: Sequence[Run]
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
    def overall(self) -> dict[str, Any]:
        return metrics.summarise(self.scores, groups=self.groups)

    @functools.cached_property
    def by_snr(self) -> dict[float, Any]:
        return metrics.summarise(self.scores, by=self.snr, groups=self.groups)

    @property
    def clean_change(self) -> float:
        return float(np.mean([run.summary["overall"]["clean_change"]["mean"] for run in self.runs]))


Outcomes = Mapping[str, Outcome]  # by method, the floors first


class Comparison:
    """Making one runs whatever trials of `plan` are unfinished."""

    def __init__(self, plan: Plan, workdir: Path) -> None:
        self.plan, self.workdir = plan, workdir
        for artifact in plan.artifacts:  # say what is missing now, not after the other trials
            mixture_files(plan.source, artifact, plan.sfreq(artifact))
        self.rates = _choose_rates(plan, workdir)
        self.runs = self._finish(plan.compared, plan)
        # Too quick to be worth a process each. They come last, since JAX then holds the devices.
        inline = replace(plan, launch=replace(plan.launch, executor="inline"))
        self.runs = self._finish(FLOORS, inline) | self.runs

    def _finish(self, methods: Iterable[str], plan: Plan) -> dict[tuple[str, str], list[Run]]:
        wanted = {
            (method, artifact): plan.trials(method, artifact, self.rates.get(method))
            for artifact in plan.artifacts
            for method in methods
        }
        trials = [trial for part in wanted.values() for trial in part]
        done = iter(finish(trials, self.workdir, plan.launch))
        return {key: [next(done) for _ in part] for key, part in wanted.items()}

    @property
    def all_runs(self) -> list[Run]:
        return [run for found in self.runs.values() for run in found]

    def outcomes(self, artifact: Artifact) -> Outcomes:
        runs = {method: found for (method, kind), found in self.runs.items() if kind == artifact}
        tests = [_test_pairs(run) for run in runs["untouched"]]
        noisy, clean = (
            np.concatenate([getattr(pairs, part)[..., 0] for pairs in tests])
            for part in ("noisy", "clean")
        )
        snr, groups = (np.concatenate([p.labels[key] for p in tests]) for key in ("snr", "group"))
        sfreq, outcomes = float(self.plan.sfreq(artifact)), {}
        for method, found in runs.items():
            for run, floor in zip(found, runs["untouched"], strict=True):
                run.check_data(floor.fingerprint)
            denoised = np.concatenate([run.outputs()[..., 0] for run in found])
            outcomes[method] = Outcome(found, noisy, clean, denoised, snr, groups, sfreq)
        return outcomes

    @functools.cached_property
    def protocol(self) -> str:
        """The data, split, preset and budget, for a caption."""
        plan, first = self.plan, self.all_runs[0]
        data = first.metrics["data"]["description"].partition(" Hz, ")[0].rpartition(", ")[0]
        wide = [artifact for artifact in plan.artifacts if artifact in plan.at_512_hz]
        rate = f"256 Hz, or 512 Hz for {' and '.join(wide)}" if wide else "256 Hz"
        rate = "512 Hz" if len(wide) == len(plan.artifacts) else rate
        used = plan.folds_run or plan.folds
        folds = f"{used} of {plan.folds} folds" if plan.folds else "80/10/10"
        levels = sorted(set(plan.levels))
        whole = len(levels) > 2 and levels == list(range(levels[0], levels[-1] + 1))
        span = f"{levels[0]} to {levels[-1]}" if whole else ", ".join(map(str, levels))
        return (
            f"{data}, {rate}, {plan.split} split ({folds}), {span} dB (papers SNR); "
            f"{plan.training()}."
        )

    def publish(
        self, title: str, tables: Mapping[str, Table], figures: Iterable[str]
    ) -> dict[str, Any]:
        details = record(asdict(self.plan), self.all_runs)
        return publish(self.workdir, title, tables, figures, rates=self.rates, **details)


def _choose_rates(plan: Plan, workdir: Path) -> dict[str, float]:
    """For each network, the rate with the least validation error. One that diverges is out."""
    networks = [method for method in plan.compared if is_network(method)]
    if len(plan.rates) < 2 or not networks:
        return dict.fromkeys(networks, plan.rates[0]) if plan.rates else {}
    trials = {m: {rate: plan.tuning_trial(m, rate) for rate in plan.rates} for m in networks}
    root = launch([t for each in trials.values() for t in each.values()], workdir, plan.launch)

    def validation(trial: Trial) -> float:
        if failure := trial.failure(root):
            if "Training stopped at step" in failure:
                return math.inf
            raise JaxeegError(f"Trial {trial.label} failed: {failure}")
        return min(row["validation"] for row in Run(trial.label, trial.folder(root)).log)

    return {m: min(each, key=lambda rate: validation(each[rate])) for m, each in trials.items()}


def _test_pairs(run: Run) -> Pairs:
    settings = {**run.config["data"], "levels": tuple(run.config["data"]["levels"])}
    dataset = datasets.mixtures(MixtureConfig(**settings))
    run.check_data(dataset.fingerprint)
    return next(iter(dataset.tests.values())).pairs
