"""The workers of `jaxeeg clean` on a whole study: what a start costs, and whether memory grows."""

import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from data_builders.people import children_files
from data_builders.splits import SPLITS
from experiments.bench.isolation import peak_gigabytes
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Cell, Table
from jaxeeg.batch.jobs import Job, Outcome
from jaxeeg.batch.one import Rules, Worker
from jaxeeg.batch.plans import make_plan
from jaxeeg.batch.records import Records
from jaxeeg.batch.workers import in_processes
from jaxeeg.cleaning.options import Options
from jaxeeg.errors import JaxeegError

_EARLY = 5  # recordings after which a worker's memory is first noted
_COLUMNS = [
    *("run", "recordings", "wall (s)", "processor (s)", "start-ups", "first recording (s)"),
    *("each further (s)", f"peak after {_EARLY} (GB)", "peak at the end (GB)", "resuming (s)"),
]


@dataclass(frozen=True)
class Config:
    """Reports are drawn for the first `with_reports` recordings, in a run of their own."""

    recordings: int = 110
    jobs: tuple[int, ...] = (1, 2)
    with_reports: int = 15


@dataclass(frozen=True)
class Measured(Outcome):
    """A worker's totals as one of its jobs ended. Each start-up draws a new `worker`."""

    worker: str = ""
    processor_seconds: float = 0.0
    gigabytes: float = 0.0


def run(config: Config, workdir: Path) -> Result:
    files = sorted(file for split in SPLITS for file in children_files(split))[: config.recordings]
    rows = [_measure(files, jobs, reports=False) for jobs in config.jobs]
    if config.with_reports:
        rows.append(_measure(files[: config.with_reports], 1, reports=True))
    caption = (
        "The children's recordings (19 channels, 128 Hz, a minute each) read, cleaned and written "
        "by the workers of `jaxeeg clean`. A worker's first recording includes its start-up; that "
        "and each further one are in processor time, averaged over the workers. Memory is that of "
        "the largest worker. Resuming is the wall time of the whole command when all is done."
    )
    table = Table(caption, _COLUMNS, rows)
    return publish(workdir, "A whole study", {"cohort": table}, details={"config": config})


def _measure(files: list[Path], jobs: int, reports: bool) -> list[Cell]:
    by_worker: dict[str, list[Measured]] = {}
    with tempfile.TemporaryDirectory() as out:
        plan = make_plan(files, out, None, reports, resume=False)
        started = time.perf_counter()
        for job, outcome in in_processes(partial(_start, Path(out)), plan.jobs, jobs):
            if outcome.error or not isinstance(outcome, Measured):
                raise JaxeegError(f"{job.source}: {outcome.error}")
            by_worker.setdefault(outcome.worker, []).append(outcome)
        ended = time.perf_counter()
        command = [sys.executable, "-m", "jaxeeg", "clean", *map(str, files), "-o", out, "--resume"]
        subprocess.run(command + ["--no-reports"] * (not reports), check=True, capture_output=True)
        resuming = time.perf_counter() - ended
    workers = list(by_worker.values())
    first, total = (sum(worker[i].processor_seconds for worker in workers) for i in (0, -1))
    return [
        f"--jobs {jobs}" + ("" if reports else " --no-reports"),
        *(len(files), ended - started, total, len(workers), first / len(workers)),
        (total - first) / max(len(files) - len(workers), 1),
        max(worker[:_EARLY][-1].gigabytes for worker in workers),
        max(worker[-1].gigabytes for worker in workers),
        resuming,
    ]


def _start(out: Path) -> Callable[[Job], Outcome]:
    worker, name = Worker(Options(), Rules(Records(out))), uuid.uuid4().hex

    def work(job: Job) -> Measured:
        done = worker(job)
        return Measured(done.numbers, done.error, [], name, time.process_time(), peak_gigabytes())

    return work


STUDY = Study(run, Config())
