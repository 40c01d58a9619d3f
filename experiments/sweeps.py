"""Many runs, each in its own process and folder, ending in one table."""

import hashlib
import itertools
import os
import queue
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.tables import Table, cores, publish
from jaxeeg.errors import JaxeegError, require
from jaxeeg.files import read_json


@dataclass(frozen=True)
class Trial:
    experiment: str
    settings: Mapping[str, str]
    label: str

    def folder(self, workdir: Path) -> Path:
        """Named by its settings, so a wider grid finds the trials that are done."""
        text = repr((self.experiment, sorted(self.settings.items())))
        readable = re.sub(r"[^\w+-]+", "-", self.settings.get("model", self.experiment))
        return workdir / f"{readable}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"

    def command(self, workdir: Path) -> list[str]:
        run = [sys.executable, "-m", "experiments", "run", self.experiment]
        return [*run, "--workdir", str(self.folder(workdir)), *map("=".join, self.settings.items())]


@dataclass(frozen=True)
class Launcher:
    """`jobs` 0 means one trial per accelerator, or one on a CPU. `submitit` is its parameters."""

    executor: str = "processes"
    jobs: int = 0
    submitit: Mapping[str, Any] = field(default_factory=dict)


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
    from experiments.catalog import run_config

    for trial in trials:  # a typo stops the sweep before its first hour
        run_config(trial.experiment, trial.settings)
    workdir = workdir.resolve()
    pending = [t for t in trials if not (t.folder(workdir) / "metrics.json").exists()]
    print(f"{len(trials)} trials, {len(trials) - len(pending)} already finished", flush=True)
    if pending:
        (_run_here if launcher.executor == "processes" else _submit)(pending, workdir, launcher)
    return _tabulate(trials, workdir, title)


def run_trial(command: list[str], folder: Path, environment: Mapping[str, str]) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "output.txt").open("w") as log:
        return subprocess.call(command, stdout=log, stderr=log, env={**os.environ, **environment})


def slots(backend: str, devices: int, jobs: int) -> list[tuple[list[str], dict[str, str]]]:
    """For each trial that may run at once, a command prefix and an environment that confine it."""
    if backend == "gpu":
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        names = visible.split(",") if visible else [str(i) for i in range(devices)]
        return [([], {"CUDA_VISIBLE_DEVICES": name}) for name in names[: jobs or None]]
    if backend == "tpu":
        alone = {"TPU_CHIPS_PER_PROCESS_BOUNDS": "1,1,1", "TPU_PROCESS_BOUNDS": "1,1,1"}
        return [
            ([], {**alone, "TPU_VISIBLE_CHIPS": str(i)}) for i in range(devices)[: jobs or None]
        ]
    jobs, own = max(jobs, 1), cores()
    if not 1 < jobs <= len(own) or sys.platform != "linux":
        return [([], {})] * jobs
    return [(["taskset", "-c", ",".join(map(str, own[i::jobs]))], {}) for i in range(jobs)]


def _run_here(trials: Sequence[Trial], workdir: Path, launcher: Launcher) -> None:
    # Asked in a child, since a process that starts JAX keeps the accelerators for itself.
    probe = "import jax; print(jax.default_backend(), jax.local_device_count())"
    backend, devices = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    free: queue.SimpleQueue[tuple[list[str], dict[str, str]]] = queue.SimpleQueue()
    for slot in slots(backend, int(devices), launcher.jobs):
        free.put(slot)

    def run(trial: Trial) -> None:
        prefix, environment = slot = free.get()
        code = run_trial(prefix + trial.command(workdir), trial.folder(workdir), environment)
        free.put(slot)
        print(f"{'failed' if code else 'done'}: {trial.label}", flush=True)

    with ThreadPoolExecutor(free.qsize()) as pool:
        list(pool.map(run, trials))


def _submit(trials: Sequence[Trial], workdir: Path, launcher: Launcher) -> None:
    submitit = require("submitit", "slurm")
    try:
        executor = submitit.AutoExecutor(workdir / "submitit", cluster=launcher.executor)
        executor.update_parameters(**{"name": "jaxeeg", "timeout_min": 1440, **launcher.submitit})
        if launcher.jobs:
            executor.update_parameters(slurm_array_parallelism=launcher.jobs)
        commands, folders = (
            [t.command(workdir) for t in trials],
            [t.folder(workdir) for t in trials],
        )
        jobs = executor.map_array(run_trial, commands, folders, [{}] * len(trials))
    except (RuntimeError, NameError, AssertionError) as error:
        raise JaxeegError(f"submitit could not submit the trials: {error}") from error
    for job in jobs:
        job.wait()


def _tabulate(trials: Sequence[Trial], workdir: Path, title: str) -> dict[str, Any]:
    from experiments.scoring import headline

    rows, floors, failed, runs = [], {}, 0, {}
    sources: dict[str, None] = {}
    for trial in trials:
        folder = trial.folder(workdir)
        if not (folder / "metrics.json").exists():
            log = folder / "output.txt"
            lines = log.read_text().strip().splitlines() if log.exists() else []
            rows.append({"trial": trial.label, "failure": lines[-1] if lines else "it was killed"})
            failed += 1
            continue
        result = read_json(folder / "metrics.json")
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
    rows = [*floors.values(), *rows]
    columns = sorted(dict.fromkeys(key for row in rows for key in row), key="failure".__eq__)
    caption = (
        f"{title}. {'; '.join(sources) or 'No trial finished'}. ± is a 95% interval over groups."
    )
    table = Table(caption, columns, [[row.get(key) for key in columns] for row in rows])
    return publish(workdir, title, {"scores": table}, runs=runs, failed=failed)
