"""Where jobs run: in this process, in several, or on a cluster. Each worker starts up once."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from jaxeeg.batch.jobs import Job, Outcome
from jaxeeg.errors import require
from jaxeeg.system.cluster import Parameters, make_executor, submitting
from jaxeeg.system.runtime import unwinding_on_sigterm

# Called once in each worker, to which it is pickled; returns what does one job.
Start = Callable[[], Callable[[Job], Outcome]]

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


def on_cluster(
    start: Start, jobs: Sequence[Job], count: int, parameters: Parameters, logs: Path
) -> Iterator[tuple[Job, Outcome]]:
    """Deal the jobs to `count` tasks of one array, and wait. "cluster" is submitit's executor."""
    os.environ.setdefault("SUBMITIT_LOG_LEVEL", "NOCONFIG")  # or it would log to standard output
    submitit = require("submitit", "slurm")
    given = dict(parameters)
    shares = [jobs[i::count] for i in range(min(count, len(jobs)))]
    with submitting("the study", "Check --slurm, or leave it out."):
        executor = make_executor(
            logs, str(given.pop("cluster", "slurm")), given, cpus=2, gigabytes=8
        )
        tasks = executor.map_array(_work_through, [start] * len(shares), shares)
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
