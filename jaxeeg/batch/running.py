"""A plan from end to end: skip what is done, share out the rest, and write the table and page."""

import os
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import jax

from jaxeeg.batch import derivative, table, workers
from jaxeeg.batch.jobs import PAGE, TABLE, Job, Outcome, printable
from jaxeeg.batch.one import Rules, Worker
from jaxeeg.batch.plans import Plan
from jaxeeg.batch.records import FOLDER, Records
from jaxeeg.cleaning.options import Options
from jaxeeg.errors import JaxeegError
from jaxeeg.reports.study import Row, write_study_page
from jaxeeg.system.cluster import Parameters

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


def run_plan(
    plan: Plan,
    options: Options,
    rules: Rules,
    spread: Spread,
    tell: Callable[[Job, Outcome], None],
) -> Finished:
    """`tell` hears of each job as it ends."""
    shares: list[workers.Environment] = []
    if spread.cluster is not None or (spread.count or 1) > 1:
        # Or else the first process to start would take most of a GPU's memory.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
        if spread.cluster is None and (shares := workers.device_shares(spread.count or 1)):
            jax.config.update("jax_platforms", "cpu")  # this process must not hold their chips
    worker = Worker(options, rules, show_progress=True)
    if plan.bids_root and plan.folder:
        derivative.write_description(plan.bids_root, plan.folder, _describe(worker.made_by))
    outcomes = {job: Outcome(done) for job in plan.jobs if (done := worker.finished(job))}
    skipped, waiting = len(outcomes), [job for job in plan.jobs if job not in outcomes]
    with closing(_work(worker, waiting, spread, shares)) as ended:
        for job, outcome in ended:
            # A cluster's task may have finished this job before it died.
            done = worker.finished(job) if outcome.error else None
            outcomes[job] = Outcome(done) if done else outcome
            tell(job, outcomes[job])
    results = [(job, outcomes[job]) for job in plan.jobs]
    if not (rules.records and rules.records.folder.is_dir()):
        return Finished(table.make_rows(results, Path()), skipped, None)
    rows = _write_overview(plan, results, rules.records, rules.resume or rules.overwrite)
    return Finished(rows, skipped, rules.records.folder)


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


def _write_overview(
    plan: Plan, results: list[tuple[Job, Outcome]], records: Records, may_replace: bool
) -> list[Row]:
    """The table and the page are the folder's: they also list what earlier commands put there.

    Returns the rows of `results` alone.
    """
    folder, stored = records.folder, records.all_finished()
    now = {job.target.resolve() for job, _ in results}
    known = {job.target.resolve(): (job, Outcome(numbers)) for job, numbers, _ in stored}
    listed = [*results, *(pair for target, pair in known.items() if target not in now)]
    rows = table.make_rows(listed, folder)[: len(results)]
    if not may_replace:  # a refusal to overwrite must not cost an output its numbers
        listed = [
            known.get(job.target.resolve(), (job, outcome)) if not job.clash else (job, outcome)
            for job, outcome in listed
        ]
    by_name = table.make_rows(sorted(listed, key=lambda pair: pair[0].name), folder)
    table.write_table(folder / TABLE, by_name)
    title = f"Cleaning of {printable((plan.bids_root or folder).resolve().name)}"
    write_study_page(folder / PAGE, title, by_name, sorted({_describe(s) for _, _, s in stored}))
    if root := plan.bids_root:
        done = [replace(job, source=root / job.name) for job, _, _ in stored]
        derivative.write_shared(root, folder, done)
    return rows


def _describe(made_by: Mapping[str, object]) -> str:
    given = {
        key: value for key, value in made_by.items() if value is not None and value is not False
    }
    return ", ".join(
        f"{key} {'+'.join(value) if isinstance(value, list) else value}"
        for key, value in given.items()
    )
