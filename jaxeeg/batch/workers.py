"""Where jobs run: in this process, in several, or on a cluster. Each worker starts up once."""

import multiprocessing
import os
import signal
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from jaxeeg.batch.jobs import Job, Outcome
from jaxeeg.system.cluster import Parameters, make_executor, submitting
from jaxeeg.system.runtime import unwinding_on_sigterm
from jaxeeg.system.slots import probe, slots
from jaxeeg.system.tasks import Requeueable, as_ended, last_words

# Called once in each worker, to which it is pickled; returns what does one job.
Start = Callable[[], Callable[[Job], Outcome]]
Environment = Mapping[str, str]


def device_shares(count: int) -> list[Environment]:
    """For up to `count` workers, the variables that give each its device; none on a CPU.

    Several can share a GPU, but a TPU chip serves one process alone.
    """
    backend, chips = probe()
    if backend not in ("gpu", "tpu"):
        return []
    shares: list[Environment] = [slot.environment for slot in slots(backend, chips, count)]
    return shares if backend == "tpu" else [shares[i % len(shares)] for i in range(count)]


def in_processes(
    start: Start, jobs: Sequence[Job], count: int, shares: Sequence[Environment] = ()
) -> Iterator[tuple[Job, Outcome]]:
    """Yield each job as it ends. A worker that dies costs only the job it held."""
    context, waiting = multiprocessing.get_context("spawn"), list(reversed(jobs))
    count, processes = min(len(shares) or count, len(jobs)), list[BaseProcess]()
    busy: dict[Connection, tuple[Job, int]] = {}

    def hand_out(slot: int, pipe: Connection | None = None) -> None:
        if waiting and pipe is None:
            pipe, theirs = context.Pipe()
            given = start, theirs, slot, count, shares[slot] if shares else {}
            processes.append(context.Process(target=_serve, args=given))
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


def _serve(start: Start, pipe: Connection, slot: int, count: int, share: Environment) -> None:
    os.environ.update(share)  # JAX reads it at its first computation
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
    starts: tuple[Start, Start], jobs: Sequence[Job], count: int, parameters: Parameters, logs: Path
) -> Iterator[tuple[Job, Outcome]]:
    """Deal the jobs to `count` tasks of one array, and wait. "cluster" is submitit's executor.

    The second of `starts` serves a task that was queued again, and skips what it had finished.
    """
    given = dict(parameters)
    shares = [jobs[i::count] for i in range(min(count, len(jobs)))]
    calls = [
        Requeueable(partial(_work_through, starts, share, logs / f"{uuid.uuid4().hex}.started"))
        for share in shares
    ]
    with submitting("the study", "Check --slurm, or leave it out."):
        executor = make_executor(
            logs, str(given.pop("cluster", "slurm")), given, cpus=2, gigabytes=8
        )
        tasks = executor.submit_array(calls)
    with closing(as_ended(tasks)) as ended:
        for index, outcomes in ended:
            if not isinstance(outcomes, list):
                reason = f"Its task ended early: {last_words(tasks[index])}. Resume the study."
                outcomes = [Outcome(error=reason)] * len(shares[index])
            yield from zip(shares[index], outcomes, strict=True)


def _work_through(starts: tuple[Start, Start], jobs: Sequence[Job], marker: Path) -> list[Outcome]:
    start = starts[marker.exists()]
    marker.touch()
    return list(map(start(), jobs))
