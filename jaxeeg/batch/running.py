"""A plan from end to end: skip what is done, share out the rest, and write the table and page."""

import os
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import jax

from jaxeeg.batch import dataset, table, workers
from jaxeeg.batch.jobs import SETTINGS, Job, Outcome
from jaxeeg.batch.one import Rules, Worker
from jaxeeg.batch.overview import describe, withdraw_overview, write_overview
from jaxeeg.batch.plans import Batch
from jaxeeg.batch.records import FOLDER
from jaxeeg.cleaning.corrections_file import unmatched_tables
from jaxeeg.cleaning.options import Options
from jaxeeg.errors import JaxeegError
from jaxeeg.reports.study import Row
from jaxeeg.system.cluster import Parameters
from jaxeeg.system.files import write_text

_TASKS = 16  # of a cluster's array, unless the user says


@dataclass(frozen=True)
class Spread:
    """How many workers there are. With submitit's parameters in `cluster`, they are its tasks."""

    count: int | None = None
    cluster: Parameters | None = None


@dataclass(frozen=True)
class Finished:
    """`rows` are the plan's jobs in order, of which `skipped` were done before."""

    rows: list[Row]
    skipped: int
    folder: Path | None  # where the table and the page are
    notes: list[str] = field(default_factory=list)


def check_corrections(plan: Batch, options: Options) -> list[str]:
    """Returns a warning for each table in a folder of corrections that fits no recording."""
    if options.corrections is None:
        return []
    path = Path(options.corrections)
    if not path.exists():
        raise JaxeegError(f"There are no corrections at {path}. Check the path.")
    if not path.is_dir() and len(plan.jobs) > 1:
        raise JaxeegError(
            f"{path} corrects one recording. For several, give the folder of their tables."
        )
    unused = unmatched_tables(path, (job.label for job in plan.jobs)) if path.is_dir() else []
    return [f"Not used, since no recording here has its name: {file}" for file in unused]


def run_plan(
    plan: Batch,
    options: Options,
    rules: Rules,
    spread: Spread,
    tell: Callable[[Job, Outcome], None],
    settings: str | None = None,
) -> Finished:
    """`tell` hears of each job as it ends. `settings` is the text of the file that repeats it."""
    shares: list[workers.Environment] = []
    if spread.cluster is not None or (spread.count or 1) > 1:
        # Or else the first process to start would take most of a GPU's memory.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
        if spread.cluster is None and (shares := workers.device_shares(spread.count or 1)):
            jax.config.update("jax_platforms", "cpu")  # this process must not hold their chips
    worker = Worker(options, rules, show_progress=True)
    if plan.bids_root and plan.folder:
        dataset.write_description(plan.bids_root, plan.folder, describe(worker.made_by))
    outcomes = {job: Outcome(done) for job in plan.jobs if (done := worker.finished(job))}
    skipped, waiting = len(outcomes), [job for job in plan.jobs if job not in outcomes]
    records, may_replace = rules.records, rules.resume or rules.overwrite
    if records and waiting and may_replace:
        withdraw_overview(records.folder)
    try:
        with closing(_work(worker, waiting, spread, shares)) as ended:
            for job, outcome in ended:
                # A cluster's task may have finished this job before it died.
                done = worker.finished(job) if outcome.error else None
                outcomes[job] = Outcome(done) if done else outcome
                tell(job, outcomes[job])
    except BaseException:  # such as Ctrl-C, after which the table lists what is there
        with suppress(JaxeegError, OSError):
            if records and records.all_finished():
                write_overview(plan, list(outcomes.items()), records, may_replace)
        raise
    results = [(job, outcomes[job]) for job in plan.jobs]
    if not (records and records.folder.is_dir()):
        return Finished(table.make_rows(results, Path()), skipped, None)
    if settings and any(outcome.numbers for outcome in outcomes.values()):
        write_text(records.folder / SETTINGS, settings)
    rows, notes = write_overview(plan, results, records, may_replace)
    return Finished(rows, skipped, records.folder, notes)


def _work(
    worker: Worker, jobs: list[Job], spread: Spread, shares: list[workers.Environment]
) -> Generator[tuple[Job, Outcome], None, None]:
    start, records = partial(Worker, worker.options, worker.rules), worker.rules.records
    if spread.cluster is not None and jobs:
        if records is None:
            raise JaxeegError("--slurm is for several recordings. Name more, or leave it out.")
        logs = records.folder / FOLDER / "slurm"
        starts = start, partial(Worker, worker.options, replace(worker.rules, resume=True))
        yield from workers.on_cluster(starts, jobs, spread.count or _TASKS, spread.cluster, logs)
    elif (count := min(spread.count or 1, len(jobs))) > 1 or shares:
        yield from workers.in_processes(start, jobs, count, shares)
    else:
        yield from ((job, worker(job)) for job in jobs)
