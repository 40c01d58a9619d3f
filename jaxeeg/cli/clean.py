"""Remove eye, muscle and heart artifacts from recordings."""

import argparse
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from jaxeeg.cleaning.kinds import choose_kinds
from jaxeeg.errors import JaxeegError
from jaxeeg.files import check_free

if TYPE_CHECKING:
    from jaxeeg.model import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="IN", help="what MNE reads, a text table or .npy")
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
    add("--sfreq", type=float, metavar="HZ", help="the rate of files that do not give theirs")
    add("--stream", metavar="NAME", help="which stream of an XDF file, or matrix of a .mat file")
    add("--overwrite", action="store_true", help="replace existing files")


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    report: Path | None


def run(arguments: argparse.Namespace) -> int:
    from jaxeeg.cleaning.recording import check_kinds, check_strength
    from jaxeeg.runtime import tune_process
    from jaxeeg.storage import load

    check_strength(arguments.strength)
    kinds = choose_kinds(arguments.remove)
    jobs = _plan(arguments.inputs, arguments.output, arguments.report)
    tune_process()
    model = load(arguments.model, module=arguments.module)
    check_kinds(kinds, model)
    taken, failed = {job.source.resolve() for job in jobs}, 0
    for job in jobs:
        try:
            _clean(job, model, arguments, taken)
        except Exception as error:  # whatever one file does, the others go on
            if os.environ.get("JAXEEG_DEBUG"):
                raise
            failed += 1
            expected = isinstance(error, JaxeegError | OSError)
            reason = str(error) if expected else f"{error!r}. JAXEEG_DEBUG=1 shows where."
            print(_printable(f"error: {job.source}: {reason}"), file=sys.stderr)
    if len(jobs) > 1:
        print(f"Cleaned {len(jobs) - failed} of {len(jobs)} files.")
    return 1 if failed else 0


def _plan(inputs: list[Path], output: str | None, report: Path | None) -> list[Job]:
    from jaxeeg.recordings.writing import WRITERS, default_name, suffix_of

    out, several = Path(output or ""), len(inputs) > 1
    is_folder = out.is_dir() or not out.suffix or (output or "").endswith(("/", os.sep))
    if several and not is_folder and suffix_of(out) in WRITERS:
        raise JaxeegError("With several recordings, -o must be a folder.")
    jobs = []
    for source in inputs:
        name = default_name(source)
        target = source.parent / name if not output else out / name if is_folder or several else out
        page = report
        if report and several:
            page = report.with_name(f"{report.stem}-{source.name}{report.suffix}")
        jobs.append(Job(source, target, page))
    return jobs


def _clean(job: Job, model: "Model", arguments: argparse.Namespace, taken: set[Path]) -> None:
    """`taken` holds this batch's inputs and earlier outputs, which --overwrite must not hit."""
    from jaxeeg.cleaning.recording import clean_in_place
    from jaxeeg.progress import progress_bar
    from jaxeeg.recordings import writing
    from jaxeeg.recordings.reading import read_recording
    from jaxeeg.recordings.selection import select_channels
    from jaxeeg.recordings.stated import stated_channels

    outputs = [*writing.parts_of(job.target), *filter(None, [job.report])]
    if job.report and job.report.suffix.lower() not in (".html", ".htm"):
        raise JaxeegError(f"The report's name must end in .html, unlike {job.report}.")
    for path in outputs:
        if path.resolve() in taken - {job.source.resolve()}:
            raise JaxeegError(f"{path} belongs to another file of this batch. Clean it separately.")
        check_free(path, arguments.overwrite)
    writing.check_target(job.target, arguments.overwrite)

    with progress_bar(_printable(job.source.name)) as show:
        recording = read_recording(job.source, arguments.sfreq, arguments.stream)
        stated = stated_channels(recording.signal, job.source, recording.units, recording.rates)
        selection = select_channels(recording.signal, arguments.channels, arguments.exclude, stated)
        tally = clean_in_place(
            recording.signal,
            model,
            arguments.strength,
            show,
            bool(job.report),
            choose_kinds(arguments.remove),
            selection,
        )
        notes = recording.notes + writing.write_recording(
            recording, job.target, arguments.overwrite
        )
    taken.update(path.resolve() for path in outputs)
    lines = [
        *tally.summary(),
        *tally.notes,
        *notes,
        *tally.warnings(),
        *filter(None, [tally.advice]),
    ]
    if job.report:
        from jaxeeg.reports.cleaning import write_report

        write_report(job.report, recording, tally, model, arguments.strength)
        lines.append(f"Report: {job.report}")
    print(_printable(f"{job.source} -> {job.target}"))
    for line in lines:
        print(_printable(f"  {line}"))


def _printable(text: str) -> str:
    """One line, without control characters from a file that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)
