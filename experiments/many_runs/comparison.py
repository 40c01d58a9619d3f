"""Running a plan, and reporting the same tables and figures for each of its artifacts."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from data_builders.captions import describe_mixtures
from data_builders.configs import Artifact
from data_builders.sources import mixture_files
from experiments.many_runs.launcher import Launcher
from experiments.many_runs.outcomes import Outcome, Outcomes
from experiments.many_runs.plan import FLOORS, Plan, Rate, is_network
from experiments.many_runs.rows import Tabulation
from experiments.many_runs.trials import Failure, Trial, finish, launch, record
from experiments.one_run.config import RunConfig
from experiments.one_run.folder import FinishedRun
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Row, Table
from jaxeeg.errors import JaxeegError
from jaxeeg.models.model import Model
from jaxeeg.reports import html

Draw = Callable[[Outcomes], str]


class Comparison:
    """Making one runs whatever trials of `plan` are unfinished. `runs` holds them by label."""

    def __init__(self, plan: Plan, workdir: Path) -> None:
        self.plan, self.workdir = plan, workdir
        for artifact in plan.artifacts:  # say what is missing now, not after the other trials
            mixture_files(plan.source, artifact, plan.data(artifact).sfreq)
        self.rates = _choose_rates(plan, workdir)
        compared = self._finish(plan.compared, plan.launch)
        # Too quick to be worth a process each. They come last, since JAX then holds the devices.
        self.runs = self._finish(FLOORS, replace(plan.launch, executor="inline")) | compared

    def _finish(self, methods: Iterable[str], launcher: Launcher) -> dict[str, FinishedRun]:
        trials = [
            Trial(label, config)
            for artifact in dict.fromkeys(self.plan.artifacts)
            for method in methods
            for label, config in self._configs(method, artifact).items()
        ]
        return finish(trials, self.workdir, launcher)

    def runs_of(self, method: str, artifact: Artifact) -> list[FinishedRun]:
        return [self.runs[label] for label in self._configs(method, artifact)]

    def model_of(self, method: str, artifact: Artifact) -> Model:
        """That of its first seed, fold and level."""
        label, config = next(iter(self._configs(method, artifact).items()))
        return config.load_model(self.runs[label].folder)

    def _configs(self, method: str, artifact: Artifact) -> dict[str, RunConfig]:
        return self.plan.configs(method, artifact, self.rates.get(method))

    def outcomes(self, artifact: Artifact) -> Outcomes:
        floors = self.runs_of("untouched", artifact)
        tests = [run.open_test_set().pairs for run in floors]
        noisy = np.concatenate([pairs.noisy[..., 0] for pairs in tests])
        clean = np.concatenate([pairs.clean[..., 0] for pairs in tests])
        snr, groups = (np.concatenate([p.labels[key] for p in tests]) for key in ("snr", "group"))
        sfreq, outcomes = float(self.plan.data(artifact).sfreq), {}
        for method in (*FLOORS, *self.plan.compared):
            runs, seeds = self.runs_of(method, artifact), self.plan.seeds_of(method)
            for run, floor in zip(runs, floors * seeds, strict=True):
                run.check_data(floor.data.fingerprint)
            first, *repeats = np.split(np.concatenate([r.outputs()[..., 0] for r in runs]), seeds)
            outcomes[method] = Outcome(runs, noisy, clean, first, snr, groups, sfreq, repeats)
        return outcomes

    @functools.cached_property
    def protocol(self) -> str:
        """The data, split, preset and budget, for a caption."""
        plan, first = self.plan, self.runs_of("untouched", self.plan.artifacts[0])[0]
        wide = [artifact for artifact in plan.artifacts if artifact in plan.at_512_hz]
        mixed = 0 < len(wide) < len(plan.artifacts)
        folds = f"{plan.folds_run or plan.folds} of {plan.folds} folds"
        data = describe_mixtures(
            first.config.open_dataset().origin,
            plan.data(plan.artifacts[0]),
            rate=f"256 Hz, or 512 Hz for {' and '.join(wide)}" if mixed else "",
            split=f"{plan.split} split ({folds})" if plan.folds else "",
        )
        return f"{data}; {plan.training()}."

    def publish(
        self,
        title: str,
        tables: Mapping[str, Table],
        figures: Iterable[str],
        details: Mapping[str, object] | None = None,
    ) -> Result:
        details = {"rates": self.rates, **record(self.plan, self.runs), **(details or {})}
        return publish(self.workdir, title, tables, figures, details)


def compare(
    plan: Plan, workdir: Path, title: str, tables: Mapping[str, Tabulation], figures: Sequence[Draw]
) -> Result:
    comparison = Comparison(plan, workdir)
    records: dict[str, list[Row]] = defaultdict(list)
    parts = []
    for artifact in dict.fromkeys(plan.artifacts):  # one at a time: at full size they are large
        outcomes = comparison.outcomes(artifact)
        for name, table in tables.items():
            records[name] += [{"artifact": artifact, **row} for row in table.rows(outcomes)]
        parts += [html.heading(f"Figures: {artifact}"), *(draw(outcomes) for draw in figures)]
    made = {
        name: Table.from_records(table.caption, records[name], table.styles, comparison.protocol)
        for name, table in tables.items()
        if records[name]
    }
    return comparison.publish(title, made, parts)


def _choose_rates(plan: Plan, workdir: Path) -> dict[str, Rate]:
    """For each network, the rate with the least validation error. One that diverges is out."""
    networks = [method for method in plan.compared if is_network(method)]
    if len(plan.rates) < 2 or not networks:
        return dict.fromkeys(networks, plan.rates[0]) if plan.rates else {}
    trials = {
        (method, rate): Trial(f"{method}, eog, rate {rate}", plan.tuning_config(method, rate))
        for method in networks
        for rate in plan.candidates
    }
    errors = {}
    for key, end in zip(trials, launch(list(trials.values()), workdir, plan.launch), strict=True):
        if not isinstance(end, Failure):
            errors[key] = min(row["validation"] for row in end.log)
        elif end.diverged:
            errors[key] = math.inf
        else:
            raise JaxeegError(f"Trial {trials[key].label} failed: {end.message}")
    return {m: min(plan.candidates, key=lambda rate: errors[m, rate]) for m in networks}
