"""Where commands run: in processes here, each confined to its share, or on a cluster."""

import os
import shlex
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from jaxeeg.system.cluster import make_executor, parse_parameters, submitting
from jaxeeg.system.slots import Slot, probe, slots
from jaxeeg.system.tasks import Requeueable, as_ended, last_words, result_of, run_command

if TYPE_CHECKING:
    from submitit import Job as Task

Executor = Literal["processes", "inline", "slurm", "local"]
_POLL_SECONDS = 0.1
_CPUS, _GIGABYTES = 4, 16  # that a trial asks for by default
_REMEDY = "Check its parameters, or choose another executor."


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


class _Running(NamedTuple):
    """`poll` gives the exit code, once there is one. `stop` returns when the job has ended."""

    poll: Callable[[], int | None]
    stop: Callable[[], object]


def run_jobs(jobs: Sequence[Job], launcher: Launcher, root: Path) -> None:
    """Until all have ended. submitit's own files go under `root`."""
    if launcher.executor == "processes":
        return _run_in_slots(jobs, slots(*probe(), launcher.jobs), _start_process)
    given, folder = dict(parse_parameters(launcher.submitit)), root / "submitit"
    if launcher.executor == "slurm" and launcher.jobs:
        given["slurm_array_parallelism"] = launcher.jobs
    with submitting("the trials", _REMEDY):
        executor = make_executor(folder, launcher.executor, given, cpus=_CPUS, gigabytes=_GIGABYTES)
    if launcher.executor == "slurm":
        with submitting("the trials", _REMEDY):
            submitted = executor.submit_array([_requeueable(job, Slot([], {})) for job in jobs])
        with closing(as_ended(submitted)) as ended:
            for index, code in ended:
                _announce(jobs[index], submitted[index], code)
        return None

    # The local executor would start all trials at once, on the same GPUs or on none.
    def start(job: Job, slot: Slot) -> _Running:
        with submitting("the trials", _REMEDY):
            task = executor.submit(_requeueable(job, slot))

        def poll() -> int | None:
            if not task.done():
                return None
            return 0 if result_of(task) == 0 else 1

        return _Running(poll, lambda: task.cancel(check=False))

    gpus = given.get("gpus_per_node")
    gpus_each = gpus if isinstance(gpus, int) and gpus else 1
    return _run_in_slots(jobs, slots(*probe(), launcher.jobs, gpus_each), start)


def _announce(job: Job, task: "Task", code: object) -> None:
    if code is None:  # the last line of a trial's log is its reason in the table
        with job.log.open("a") as log:
            print(f"\nIts task ended early: {last_words(task)}.", file=log)
    print(f"{'done' if code == 0 else 'failed'}: {job.label}", flush=True)


def _run_in_slots(
    jobs: Sequence[Job], free: list[Slot], start: Callable[[Job, Slot], _Running]
) -> None:
    waiting = list(jobs)
    running: dict[_Running, tuple[Job, Slot]] = {}
    try:
        while waiting or running:
            while waiting and free:
                job, slot = waiting.pop(0), free.pop(0)
                running[start(job, slot)] = job, slot
            time.sleep(_POLL_SECONDS)
            for process in list(running):
                if (code := process.poll()) is not None:
                    job, slot = running.pop(process)
                    free.append(slot)
                    print(f"{'failed' if code else 'done'}: {job.label}", flush=True)
    finally:  # when this process is told to end, so are its trials
        for process in running:
            process.stop()


def _start_process(job: Job, slot: Slot) -> _Running:
    with job.log.open("w") as log:
        environment = {**os.environ, **slot.environment}
        child = subprocess.Popen(slot.prefix + job.command, stdout=log, stderr=log, env=environment)

    def stop() -> None:
        child.terminate()
        child.wait()

    return _Running(child.poll, stop)


def _requeueable(job: Job, slot: Slot) -> Requeueable[int]:
    """It is queued again after a timeout or a preemption, and resumes from its checkpoint.

    It goes through a shell, so that submitit need not import `experiments`, which a user's file may
    hide. The trial ignores the warning signal, lest its death look like its end.
    """
    settings = [f"{name}={value}" for name, value in slot.environment.items()]
    command = shlex.join(["env", *settings, *slot.prefix, *job.command])
    line = f"trap '' USR2; exec {command} > {shlex.quote(str(job.log))} 2>&1"
    return Requeueable(partial(run_command, ["sh", "-c", line]))
