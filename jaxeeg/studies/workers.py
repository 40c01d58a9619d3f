"""Where jobs run: in this process, in several, or on a cluster. Each worker starts up once."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from jaxeeg.errors import JaxeegError, require
from jaxeeg.runtime import unwinding_on_sigterm
from jaxeeg.studies.jobs import Job, Outcome

# Called once in each worker, to which it is pickled; returns what does one job.
Start = Callable[[], Callable[[Job], Outcome]]
Parameters = dict[str, str | int]

_CLUSTER_DEFAULTS: Parameters = {
    "name": "jaxeeg",
    "timeout_min": 1440,
    "cpus_per_task": 2,
    "mem_gb": 8,
}
_POLL_SECONDS = 1


def in_processes(start: Start, jobs: Sequence[Job], count: int) -> Iterator[tuple[Job, Outcome]]:
    """Yield each job as it ends. A worker that dies costs only the job it held."""
    context, waiting = multiprocessing.get_context("spawn"), list(reversed(jobs))
    count, processes = min(count, len(jobs)), list[BaseProcess]()
    busy: dict[Connection, tuple[Job, int]] = {}

    def hand_out(slot: int, pipe: Connection | None = None) -> None:
        if waiting and pipe is None:
            pipe, theirs = context.Pipe()
            processes.append(context.Process(target=_serve, args=(start, theirs, slot, count)))
            processes[-1].start()
            theirs.close()
        if waiting and pipe:
            busy[pipe] = waiting.pop(), slot
            pipe.send(busy[pipe][0])
        elif pipe:
            pipe.close()

    try:
        for slot in range(count):
            hand_out(slot)
        while busy:
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                job, slot = busy.pop(pipe)
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    reason = "Its worker died, perhaps for want of memory. Try fewer --jobs."
                    outcome = Outcome(error=reason)
                    hand_out(slot)
                else:
                    hand_out(slot, pipe)
                yield job, outcome
    finally:
        for process in processes if busy else ():
            process.terminate()
        for process in processes:
            process.join()


def _serve(start: Start, pipe: Connection, slot: int, count: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends us
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "sched_setaffinity") and count <= len(cores := sorted(os.sched_getaffinity(0))):
        os.sched_setaffinity(0, cores[slot::count])  # XLA and BLAS size their pools by this
    with unwinding_on_sigterm():
        work = start()
        try:
            while True:
                pipe.send(work(pipe.recv()))
        except (EOFError, ConnectionError):
            return


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def cluster_parameters(text: str) -> Parameters:
    """submitit's parameters from KEY=VALUE pairs. A value may hold commas.

    >>> cluster_parameters("slurm_partition=a,b,mem_gb=4")
    {'slurm_partition': 'a,b', 'mem_gb': 4}
    """
    pairs: list[list[str]] = []
    for part in filter(None, text.split(",")):
        if "=" in part:
            pairs.append(part.split("=", 1))
        elif pairs:
            pairs[-1][1] += f",{part}"
        else:
            raise JaxeegError(f"--slurm takes pairs such as slurm_partition=cpu, not {text!r}.")
    return {key.strip(): int(value) if value.isdigit() else value for key, value in pairs}


def on_cluster(
    start: Start, jobs: Sequence[Job], count: int, parameters: Parameters, logs: Path
) -> Iterator[tuple[Job, Outcome]]:
    """Deal the jobs to `count` tasks of one array, and wait. "cluster" is submitit's executor."""
    os.environ.setdefault("SUBMITIT_LOG_LEVEL", "NOCONFIG")  # or it would log to standard output
    submitit = require("submitit", "slurm")
    parameters = {**_CLUSTER_DEFAULTS, **parameters}
    shares = [jobs[i::count] for i in range(min(count, len(jobs)))]
    try:
        executor = submitit.AutoExecutor(logs, cluster=parameters.pop("cluster", "slurm"))
        executor.update_parameters(**parameters)
        tasks = executor.map_array(_work_through, [start] * len(shares), shares)
    except (RuntimeError, NameError, ValueError, AssertionError) as error:
        reason = " ".join(str(error).split())[:300]
        raise JaxeegError(
            f"submitit could not submit the study ({reason}). Check --slurm, or leave it out."
        ) from error
    running = dict(zip(tasks, shares, strict=True))
    try:
        for task in submitit.helpers.as_completed(tasks, poll_frequency=_POLL_SECONDS):
            share = running.pop(task)
            try:
                outcomes = task.result()
            except submitit.core.utils.UncompletedJobError:
                reason = f"Its task ended early: see {task.paths.stderr}. Resume the study."
                outcomes = [Outcome(error=reason)] * len(share)
            yield from zip(share, outcomes, strict=True)
    finally:
        for task in running:
            task.cancel(check=False)


def _work_through(start: Start, jobs: Sequence[Job]) -> list[Outcome]:
    with unwinding_on_sigterm():  # submitit would ignore it, and a cancelled task would go on
        return list(map(start(), jobs))
