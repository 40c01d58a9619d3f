"""Remove artifacts from recordings and, if asked, make them ready for analysis."""

import argparse
import json
import sys
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path

from jaxeeg.artifacts.kinds import KINDS, choose_kinds
from jaxeeg.batch.jobs import METHODS, PAGE, SETTINGS, TABLE, Job, Outcome, printable
from jaxeeg.cleaning.options import Options
from jaxeeg.cli.settings_file import as_toml, read_settings
from jaxeeg.errors import JaxeegError
from jaxeeg.system.cluster import parse_parameters
from jaxeeg.system.runtime import importing
from jaxeeg.version import __version__

_NONE = "none"  # as a flag's value, it undoes a settings file's
_DEFAULTS: dict[str, object] = {**asdict(Options()), "remove": None, "inputs": [], "reports": True}


def frequency(text: str) -> float | None:
    return None if text == _NONE else float(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE.toml", help="read options there; flags override them"
    )
    parser.set_defaults(flags=_add_options(parser))


def _add_options(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """One that is not given is absent from the arguments, so that a settings file can give it."""
    flags, group = [], parser.add_argument_group("files")

    def add(*names: str, **how: object) -> None:
        flags.append(group.add_argument(*names, default=argparse.SUPPRESS, **how))  # type: ignore[arg-type]

    switch = partial(add, action=argparse.BooleanOptionalAction)
    add("inputs", nargs="*", metavar="IN", help="recordings, a folder or a BIDS root")
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a file, whose extension sets the format, or a folder (default: IN_clean beside IN)",
    )
    add("--format", metavar="EXT", help="the format of a folder's outputs, such as fif, set or edf")
    add("--report", type=Path, metavar="FILE.html", help="write a page that shows what was removed")
    add("--sfreq", type=frequency, metavar="HZ", help="the sampling rate of a table or an array")
    add("--stream", metavar="NAME", help="which stream of an XDF file, or matrix of a .mat file")
    switch("--overwrite", help="replace existing files")
    switch("--json", help="print each recording's numbers, for scripts")

    group = parser.add_argument_group("cleaning")
    add("--model", help="a run folder, an exported file or a bundled name")
    add("--module", metavar="FILE.py:Name", help="the class of a model of your own")
    add("--strength", type=float, help="the fraction to subtract, from 0 to 1 (default: 1)")
    usual = choose_kinds(None)
    further = ", ".join(f"'{kind}'" for kind in KINDS if kind not in usual)
    add(
        "--remove",
        metavar="KINDS",
        help=f"any of {','.join(KINDS)}, where mains is line noise (default: all but {further})",
    )
    switch(
        "--thorough",
        help="also remove whatever lies far outside calm EEG: for awake, healthy people, since "
        "it can remove seizures and the slow waves of sleep",
    )
    add("--channels", metavar="A,B", help="the channels to clean (default: those found to be EEG)")
    add("--exclude", metavar="A,B", help="channels not to clean")
    add(
        "--corrections",
        metavar="FILE",
        help="a table saved from the report, or a folder of them for a study",
    )
    switch("--annotate", help="annotate the output with each artifact found")
    switch("--mark-bad", help="mark the stretches and channels that could not be repaired as bad")

    group = parser.add_argument_group(
        "preprocessing",
        "After cleaning, and in this order. Any of these also sets standard channel names and "
        "electrode positions, and outside BIDS writes FIF, unless the source is EEGLAB's.",
    )
    add("--highpass", type=frequency, metavar="HZ", help="the high-pass filter's passband edge")
    add("--lowpass", type=frequency, metavar="HZ", help="the low-pass filter's passband edge")
    switch("--interpolate", help="interpolate flat and bad channels from the others")
    add("--reference", metavar="average|A,B", help="re-reference to the average, or to channels")
    add("--resample", type=frequency, metavar="HZ", help="the new sampling rate")

    group = parser.add_argument_group("several recordings")
    switch("--resume", help="skip what is done (the default for a folder)")
    switch("--reports", help="write a page for each recording (the default)")
    add("--jobs", type=int, metavar="N", help="clean in N processes, or N tasks of --slurm")
    add(
        "--slurm",
        nargs="?",
        const="",
        metavar="KEY=VALUE,...",
        help="clean on a cluster, with submitit's parameters, as in slurm_partition=cpu",
    )
    return flags


def run(arguments: argparse.Namespace) -> int:
    given = _with_settings(arguments)
    if given.jobs is not None and given.jobs < 1:
        raise JaxeegError(f"--jobs must be 1 or more, not {given.jobs}.")
    cluster = None if given.slurm is None else parse_parameters(given.slurm.split(","))
    chosen = {field.name: getattr(given, field.name) for field in fields(Options)}
    options = replace(Options(**chosen), remove=choose_kinds(given.remove, given.thorough))
    with importing():
        from jaxeeg.batch.one import Rules
        from jaxeeg.batch.plans import make_plan
        from jaxeeg.batch.records import Records
        from jaxeeg.batch.running import Spread, check_corrections, run_plan

    plan = make_plan(
        [Path(path) for path in given.inputs],
        given.output,
        given.report,
        given.reports,
        bool(given.resume),
        file_format=given.format,
        with_positions=options.preprocesses,
    )
    resume = plan.resumes and not given.overwrite if given.resume is None else given.resume
    rules = Rules(Records(plan.folder) if plan.folder else None, resume, bool(given.overwrite))
    say = partial(print, file=sys.stderr if given.json else sys.stdout, flush=True)

    def tell(job: Job, outcome: Outcome) -> None:
        if outcome.error:
            print(printable(f"error: {job.source}: {outcome.error}"), file=sys.stderr)
            return
        say(printable(f"{job.source} -> {job.target}"))
        for line in outcome.lines:
            say(printable(f"  {line}"))

    notes = [*plan.notes, *check_corrections(plan, options)]
    settings = None
    if plan.folder and not plan.amends:
        # Without the choices of this machine and this moment, such as jobs and overwrite.
        kept = chosen | {"remove": given.remove, "format": given.format, "reports": given.reports}
        heading = f"Written by jaxeeg {__version__}. To repeat this study, or treat others alike:\n"
        settings = as_toml(kept, plan.folder, f"{heading}jaxeeg clean IN --config {SETTINGS}")
    finished = run_plan(plan, options, rules, Spread(given.jobs, cluster), tell, settings)
    failed, count = sum(bool(row["error"]) for row in finished.rows), len(finished.rows)
    for note in (*notes, *finished.notes):
        say(printable(note))
    if plan.folder:
        say(f"Cleaned {count - failed} of {count} files.")
    if finished.skipped:
        say(f"Skipped {finished.skipped} of them, as done before.")
    for title, name in {"Table": TABLE, "Page": PAGE, "Methods": METHODS}.items():
        if finished.folder and (finished.folder / name).exists():
            say(printable(f"{title}: {finished.folder / name}"))
    if given.json:
        print(json.dumps(finished.rows, indent=1))
    return 1 if failed else 0


def _with_settings(arguments: argparse.Namespace) -> argparse.Namespace:
    """Every option: from the command line, or else from the settings file, or else its default."""
    values = dict.fromkeys(flag.dest for flag in arguments.flags) | _DEFAULTS
    if arguments.config:
        values |= read_settings(arguments.config, arguments.flags)
    values |= {name: value for name, value in vars(arguments).items() if name in values}
    for name in ("reference", "corrections", "channels", "exclude", "format", "slurm"):
        values[name] = None if values[name] == _NONE else values[name]
    if not values["inputs"]:
        raise JaxeegError("Name what to clean: recordings, a folder or a BIDS root.")
    return argparse.Namespace(**values)
