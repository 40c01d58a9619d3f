"""Where commands run: in processes here, each confined to its share, or on a cluster."""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from experiments import overrides
from experiments.machine import cores
from jaxeeg.errors import JaxeegError, require

Executor = Literal["processes", "inline", "slurm", "local"]
_POLL_SECONDS = 0.1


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


class Job(NamedTuple):
    label: str
    command: list[str]
    log: Path


class Slot(NamedTuple):
    """A command prefix and an environment that confine a job to its share of the machine."""

    prefix: list[str]
    environment: dict[str, str]


def slots(backend: str, devices: int, jobs: int) -> list[Slot]:
    """One for each job that may run at once."""
    if backend == "gpu":
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        names = visible.split(",") if visible else [str(i) for i in range(devices)]
        return [Slot([], {"CUDA_VISIBLE_DEVICES": name}) for name in names[: jobs or None]]
    if backend == "tpu":
        alone = {"TPU_CHIPS_PER_PROCESS_BOUNDS": "1,1,1", "TPU_PROCESS_BOUNDS": "1,1,1"}
        chips = range(devices)[: jobs or None]
        return [Slot([], {**alone, "TPU_VISIBLE_CHIPS": str(chip)}) for chip in chips]
    jobs, own = max(jobs, 1), cores()
    if not 1 < jobs <= len(own) or sys.platform != "linux":
        return [Slot([], {})] * jobs
    return [Slot(["taskset", "-c", ",".join(map(str, own[i::jobs]))], {}) for i in range(jobs)]


def run_here(jobs: Sequence[Job], launcher: Launcher) -> None:
    # Asked in a child, since a process that starts JAX keeps the accelerators for itself.
    probe = "import jax; print(jax.default_backend(), jax.local_device_count())"
    backend, devices = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    free, waiting = slots(backend, int(devices), launcher.jobs), list(jobs)
    running: dict[subprocess.Popen[bytes], tuple[Job, Slot]] = {}
    try:
        while waiting or running:
            while waiting and free:
                job, slot = waiting.pop(0), free.pop(0)
                running[_start(job, slot)] = job, slot
            time.sleep(_POLL_SECONDS)
            for process in [process for process in running if process.poll() is not None]:
                job, slot = running.pop(process)
                free.append(slot)
                print(f"{'failed' if process.returncode else 'done'}: {job.label}", flush=True)
    finally:  # when this process is told to end, so are its trials
        for process in running:
            process.terminate()
        for process in running:
            process.wait()


def _start(job: Job, slot: Slot) -> subprocess.Popen[bytes]:
    with job.log.open("w") as log:
        environment = {**os.environ, **slot.environment}
        return subprocess.Popen(slot.prefix + job.command, stdout=log, stderr=log, env=environment)


def submit(jobs: Sequence[Job], launcher: Launcher, root: Path) -> None:
    submitit = require("submitit", "slurm")
    given = overrides.parse(launcher.submitit)
    parameters = {key: int(value) if value.isdigit() else value for key, value in given.items()}
    # Through a shell, so that submitit need not import `experiments`, which a user's file may hide.
    lines = [f"exec {shlex.join(job.command)} > {shlex.quote(str(job.log))} 2>&1" for job in jobs]
    try:
        executor = submitit.AutoExecutor(root / "submitit", cluster=launcher.executor)
        executor.update_parameters(**{"name": "jaxeeg", "timeout_min": 1440, **parameters})
        if launcher.jobs:
            executor.update_parameters(slurm_array_parallelism=launcher.jobs)
        submitted = executor.map_array(subprocess.call, [["sh", "-c", line] for line in lines])
    except (RuntimeError, NameError, AssertionError) as error:
        raise JaxeegError(f"submitit could not submit the trials: {error}") from error
    for job in submitted:
        job.wait()
