"""Remove eye, muscle and heart artifacts from recordings."""

import argparse
import json
import sys
from dataclasses import fields
from functools import partial
from pathlib import Path

from jaxeeg.artifacts.kinds import choose_kinds
from jaxeeg.batch.jobs import PAGE, TABLE, Job, Outcome, printable
from jaxeeg.cleaning.options import Options
from jaxeeg.errors import JaxeegError
from jaxeeg.system.cluster import parse_parameters
from jaxeeg.system.runtime import importing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="IN", help="recordings, a folder or a BIDS root")
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a file, whose extension sets the format, or a folder (default: IN_clean beside IN)",
    )
    add("--model", default="default", help="a run folder, an exported file or a bundled name")
    add("--module", metavar="FILE.py:Name", help="the class of a model of your own")
    add("--strength", type=float, default=1.0, help="from 0 (unchanged) to 1 (the default)")
    add("--remove", metavar="KINDS", help="any of eye,muscle,heart,mains,electrode (default: all)")
    add("--channels", metavar="A,B", help="the channels to clean (default: those found to be EEG)")
    add("--exclude", metavar="A,B", help="channels to leave as they are")
    add("--report", type=Path, metavar="FILE.html", help="write a page that shows what was removed")
    add("--sfreq", type=float, metavar="HZ", help="the rate of a table or an array")
    add("--stream", metavar="NAME", help="which stream of an XDF file, or matrix of a .mat file")
    add("--overwrite", action="store_true", help="replace existing files")
    add("--annotate", action="store_true", help="annotate the output with each artifact found")
    add("--mark-bad", action="store_true", help="mark what could not be repaired as bad")
    add("--json", action="store_true", help="print each recording's numbers, for scripts")

    add = parser.add_argument_group("several recordings").add_argument
    add("--resume", action="store_true", help="skip what is done (the default for a folder)")
    add("--no-reports", action="store_true", help="write no page for each recording: faster")
    add("--jobs", type=int, metavar="N", help="clean in N processes, or N tasks of --slurm")
    add(
        "--slurm",
        nargs="?",
        const="",
        metavar="KEY=VALUE,...",
        help="clean on a cluster, with submitit's parameters, as in slurm_partition=cpu",
    )


def run(arguments: argparse.Namespace) -> int:
    with importing():
        from jaxeeg.batch.one import Rules
        from jaxeeg.batch.plans import make_plan
        from jaxeeg.batch.records import Records
        from jaxeeg.batch.running import Spread, run_plan

    if arguments.jobs is not None and arguments.jobs < 1:
        raise JaxeegError(f"--jobs must be 1 or more, not {arguments.jobs}.")
    cluster = None if arguments.slurm is None else parse_parameters(arguments.slurm.split(","))
    options = _options(arguments)
    plan = make_plan(
        arguments.inputs,
        arguments.output,
        arguments.report,
        not arguments.no_reports,
        arguments.resume,
    )
    resume = arguments.resume or (plan.resumes and not arguments.overwrite)
    rules = Rules(Records(plan.folder) if plan.folder else None, resume, arguments.overwrite)
    say = partial(print, file=sys.stderr if arguments.json else sys.stdout, flush=True)

    def tell(job: Job, outcome: Outcome) -> None:
        if outcome.error:
            print(printable(f"error: {job.source}: {outcome.error}"), file=sys.stderr)
            return
        say(printable(f"{job.source} -> {job.target}"))
        for line in outcome.lines:
            say(printable(f"  {line}"))

    finished = run_plan(plan, options, rules, Spread(arguments.jobs, cluster), tell)
    failed, count = sum(bool(row["error"]) for row in finished.rows), len(finished.rows)
    if plan.folder:
        say(f"Cleaned {count - failed} of {count} files.")
    if finished.skipped:
        say(f"Skipped {finished.skipped} of them, as done before.")
    if finished.folder:
        say(printable(f"Table: {finished.folder / TABLE}"))
        say(printable(f"Page: {finished.folder / PAGE}"))
    if arguments.json:
        print(json.dumps(finished.rows, indent=1))
    return 1 if failed else 0


def _options(arguments: argparse.Namespace) -> Options:
    given = {
        field.name: getattr(arguments, field.name)
        for field in fields(Options)
        if field.name in arguments
    }
    given["remove"] = choose_kinds(arguments.remove)
    return Options(**given)
