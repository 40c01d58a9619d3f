"""A grid of runs that ends in a summary, and a table of all its trials."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from experiments.many_runs.launcher import Launcher
from experiments.many_runs.summary import summary_table
from experiments.many_runs.trials import Failure, Trial, launch
from experiments.one_run.config import RunConfig
from experiments.one_run.folder import refuse_run_folder
from experiments.one_run.report import headline
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import INTERVALS, Cell, Row, Table


def grid(
    axes: Mapping[str, str], configure: Callable[[Mapping[str, str]], RunConfig]
) -> list[Trial]:
    """Every combination. Commas separate values, except inside brackets."""
    values = {
        key: re.findall(r"[\[(][^\])]*[\])]|[^,]+", text) or [""] for key, text in axes.items()
    }
    trials = []
    for chosen in itertools.product(*map(dict.fromkeys, values.values())):
        settings = dict(zip(values, chosen, strict=True))
        varied = {key: value for key, value in settings.items() if len(values[key]) > 1}
        label = " ".join(f"{key}={value}" for key, value in varied.items())
        config = configure(settings)
        trials.append(Trial(label or config.model, config, varied))
    return trials


def sweep(trials: Sequence[Trial], workdir: Path, launcher: Launcher, title: str) -> Result:
    """Run what is unfinished. A failed trial becomes a row that says why."""
    refuse_run_folder(workdir)
    floors: dict[tuple[str, str, str], Row] = {}
    rows: list[Row] = []
    failures: list[Row] = []
    runs = {}
    for trial, run in zip(trials, launch(trials, workdir, launcher), strict=True):
        if isinstance(run, Failure):
            failures.append({"trial": trial.label, **trial.axes, "failure": run.message})
            continue
        runs[trial.label] = run
        cost: dict[str, Cell] = {"parameters": run.parameters}
        if run.training.steps:
            cost |= {"steps": run.training.steps, "batch": run.training.batch_size}
        own: Row = {}
        if trial.axes:
            own = {**trial.axes, "validation": run.validation_error()}
            cost["folder"] = run.folder.name
        for test, by_method in run.tests.items():
            for method, scores in by_method.items():
                row = {"test set": test, **headline(scores)}
                if method == run.config.model:
                    rows.append({"trial": trial.label, **own, **row, **cost})
                else:
                    floor = {"trial": method, **dict.fromkeys(own), **row}
                    floors[run.data.fingerprint, test, method] = floor
    sources = "; ".join(dict.fromkeys(run.data.description for run in runs.values()))
    table = Table.from_records(
        f"{title}. {INTERVALS}",
        [*floors.values(), *rows, *failures],
        protocol=f"{sources or 'No trial finished'}.",
    )
    origins = {
        label: {"config": run.config, "data": run.data, "provenance": run.provenance}
        for label, run in runs.items()
    }
    tables = {"scores": table}
    if trials[0].axes:
        finished = [(trial.axes, runs.get(trial.label)) for trial in trials]
        tables = {"summary": summary_table(finished, table.protocol), **tables}
    return publish(workdir, title, tables, (), {"runs": origins}, failed=len(failures))
