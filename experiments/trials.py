"""Launching many runs, each in a folder of its own, here or on a cluster."""

import hashlib
import os
import queue
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from experiments import catalog, overrides
from experiments.tables import cores
from jaxeeg.errors import JaxeegError, require
from jaxeeg.files import write_text

Executor = Literal["processes", "inline", "slurm", "local"]
_LOG = "output.txt"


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

    def failure(self, workdir: Path) -> str:
        """Why it did not finish, or nothing if it did."""
        folder = self.folder(workdir)
        if (folder / "metrics.json").exists():
            return ""
        lines = (folder / _LOG).read_text().strip().splitlines() if (folder / _LOG).exists() else []
        return lines[-1] if lines else "it was killed"


@dataclass(frozen=True)
class Launcher:
    """`jobs` 0 means one trial per accelerator, or one on a CPU.

    `submitit` holds its parameters as key=value. Experiments that name one `folder` for their
    trials share those that they have in common.
    """

    executor: Executor = "processes"
    jobs: int = 0
    submitit: tuple[str, ...] = ()
    folder: str = ""

    def root(self, workdir: Path) -> Path:
        return Path(self.folder or workdir).expanduser().resolve()


def launch(trials: Sequence[Trial], workdir: Path, launcher: Launcher) -> Path:
    """Run what is unfinished, going on past failures. Returns the folder that holds the trials."""
    for trial in trials:  # a typo stops the sweep before its first hour
        catalog.run_config(trial.experiment, trial.settings)
    root = launcher.root(workdir)
    distinct = {trial.folder(root): trial for trial in trials}.values()
    pending = [trial for trial in distinct if trial.failure(root)]
    print(f"{len(distinct)} trials, {len(distinct) - len(pending)} already finished", flush=True)
    if pending:
        runners = {"processes": _run_here, "inline": _run_inline}
        runners.get(launcher.executor, _submit)(pending, root, launcher)
    return root


def _run_trial(command: list[str], folder: Path, environment: Mapping[str, str]) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / _LOG).open("w") as log:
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


def _run_inline(trials: Sequence[Trial], workdir: Path, launcher: Launcher) -> None:
    for trial in trials:
        try:
            catalog.run(trial.experiment, trial.settings, trial.folder(workdir))
        except JaxeegError as error:
            write_text(trial.folder(workdir) / _LOG, f"{error}\n")


def _run_here(trials: Sequence[Trial], workdir: Path, launcher: Launcher) -> None:
    # Asked in a child, since a process that starts JAX keeps the accelerators for itself.
    probe = "import jax; print(jax.default_backend(), jax.local_device_count())"
    backend, devices = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    free: queue.SimpleQueue[tuple[list[str], dict[str, str]]] = queue.SimpleQueue()
    for slot in slots(backend, int(devices), launcher.jobs):
        free.put(slot)

    def run(trial: Trial) -> None:
        prefix, environment = slot = free.get()
        code = _run_trial(prefix + trial.command(workdir), trial.folder(workdir), environment)
        free.put(slot)
        print(f"{'failed' if code else 'done'}: {trial.label}", flush=True)

    with ThreadPoolExecutor(free.qsize()) as pool:
        list(pool.map(run, trials))


def _submit(trials: Sequence[Trial], workdir: Path, launcher: Launcher) -> None:
    submitit = require("submitit", "slurm")
    given = overrides.parse(launcher.submitit)
    parameters = {key: int(value) if value.isdigit() else value for key, value in given.items()}
    try:
        executor = submitit.AutoExecutor(workdir / "submitit", cluster=launcher.executor)
        executor.update_parameters(**{"name": "jaxeeg", "timeout_min": 1440, **parameters})
        if launcher.jobs:
            executor.update_parameters(slurm_array_parallelism=launcher.jobs)
        commands, folders = (
            [t.command(workdir) for t in trials],
            [t.folder(workdir) for t in trials],
        )
        jobs = executor.map_array(_run_trial, commands, folders, [{}] * len(trials))
    except (RuntimeError, NameError, AssertionError) as error:
        raise JaxeegError(f"submitit could not submit the trials: {error}") from error
    for job in jobs:
        job.wait()
