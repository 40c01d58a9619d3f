"""A grid of runs that ends in one table."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from experiments.tables import Table, publish, refuse_run_folder
from experiments.trials import Launcher, Trial, launch
from jaxeeg.files import read_json


def grid(experiment: str, axes: Mapping[str, str]) -> list[Trial]:
    """Every combination. Commas separate values, except inside brackets."""
    values = {
        key: re.findall(r"[\[(][^\])]*[\])]|[^,]+", text) or [""] for key, text in axes.items()
    }
    trials = []
    for chosen in itertools.product(*map(dict.fromkeys, values.values())):
        settings = dict(zip(values, chosen, strict=True))
        label = " ".join(f"{k}={v}" for k, v in settings.items() if len(values[k]) > 1)
        trials.append(Trial(experiment, settings, label or experiment))
    return trials


def sweep(trials: Sequence[Trial], workdir: Path, launcher: Launcher, title: str) -> dict[str, Any]:
    """Run what is unfinished. A failed trial becomes a row that says why."""
    from experiments.scoring import headline

    refuse_run_folder(workdir)
    root = launch(trials, workdir, launcher)
    rows, floors, failed, runs = [], {}, 0, {}
    sources: dict[str, None] = {}
    for trial in trials:
        if failure := trial.failure(root):
            rows.append({"trial": trial.label, "failure": failure})
            failed += 1
            continue
        result = read_json(trial.folder(root) / "metrics.json")
        runs[trial.label] = {key: result[key] for key in ("config", "data", "provenance")}
        sources[result["data"]["description"]] = None
        training, model = result["training"], result["config"]["model"]
        budget = f"{training['steps']:,} × {training['batch_size']}" if training["steps"] else None
        for test, summaries in result["tests"].items():
            for method, summary in summaries.items():
                row = {"test set": test, **headline(summary)}
                if method == model:
                    cost = {"parameters": result["parameters"], "steps × batch": budget}
                    rows.append({"trial": trial.label, **row, **cost})
                else:
                    floors[result["data"]["fingerprint"], test, method] = {"trial": method, **row}
    rows = [*floors.values(), *sorted(rows, key=lambda row: "failure" in row)]
    caption = (
        f"{title}. {'; '.join(sources) or 'No trial finished'}. ± is a 95% interval over groups."
    )
    table = Table.from_records(caption, rows)
    return publish(workdir, title, {"scores": table}, runs=runs, failed=failed)
