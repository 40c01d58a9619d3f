"""Which file becomes which: for one recording, a batch, a folder or a BIDS data set."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from jaxeeg.batch import bids, finding
from jaxeeg.batch.jobs import REPORTS, Job
from jaxeeg.batch.records import study_of
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.io.bids.inheritance import is_root, root_above
from jaxeeg.io.detection import suffix_of
from jaxeeg.io.format_table import EEGLAB, FIF, FORMATS, OUTPUT_SUFFIXES, format_for
from jaxeeg.io.writing import default_name, parts_of
from jaxeeg.system.files import path_from


@dataclass(frozen=True)
class Batch:
    """`folder` takes the table and the records. `resumes` is true where folders were named.

    With `amends`, the jobs replace outputs of an earlier study there, whose settings file stays.
    `notes` say what was passed over.
    """

    jobs: list[Job]
    folder: Path | None
    resumes: bool = False
    bids_root: Path | None = None
    amends: bool = False
    notes: list[str] = field(default_factory=list)


def make_plan(
    inputs: list[Path],
    output: str | None,
    report: Path | None,
    reports: bool,
    resume: bool,
    *,
    file_format: str | None = None,
    with_positions: bool = False,
) -> Batch:
    """`report` names the reports. Without it, `reports` says whether several recordings get any.

    Outputs keep their source's format, unless there is a `file_format`. `with_positions` asks for
    one that holds electrode positions, where no sidecar does.
    """
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise JaxeegError(f"The report's name must end in .html, unlike {report}.")
    inputs = finding.expanded(inputs)
    root = bids.root_of(inputs)
    suffix = _suffix_for(file_format, in_bids=bool(root))
    is_study = bool(root) or (len(inputs) == 1 and finding.is_folder_of_recordings(inputs[0]))
    several = is_study or len(inputs) > 1
    out = Path(output or "")
    is_folder = out.is_dir() or not out.suffix or (output or "").endswith(("/", os.sep))
    if several and not is_folder and suffix_of(out) in OUTPUT_SUFFIXES:
        raise JaxeegError("With several recordings, -o must be a folder.")

    def name_for(source: Path) -> str:
        return _output_name(source, suffix, with_positions)

    notes: list[str] = []
    if root:
        folder = out if output else root / bids.DERIVATIVE
        bids.check_derivative(root, folder)
        sources, notes = bids.recordings(root, inputs)
        pairs = {s: bids.target_of(s, root, folder, suffix) for s in sources}
    elif is_study:
        folder = out if output else Path(f"{inputs[0].resolve()}_clean")
        sources, notes = finding.in_folder(inputs[0], folder)
        pairs = {s: folder / s.parent.relative_to(inputs[0]) / name_for(s) for s in sources}
    elif several or is_folder:
        pairs = {s: (out if output else s.parent) / name_for(s) for s in inputs}
        folder = next(
            (t for source, t in pairs.items() if source.exists()), pairs[inputs[0]]
        ).parent
    elif suffix and format_for(suffix) is not format_for(suffix_of(out)):
        raise JaxeegError(f"--format {file_format} contradicts the ending of {out}. Give only one.")
    else:
        pairs, folder = {inputs[0]: out}, out.parent
    sources, more = finding.each_once(list(pairs))
    if resume or is_study:  # a pattern such as *.edf now matches the first run's outputs too
        names = [pairs[s] for s in sources] + [pairs[s].with_name(default_name(s)) for s in sources]
        written = {t.resolve() for s, t in zip(sources * 2, names, strict=True) if t != s}
        sources = [source for source in sources if source.resolve() not in written]

    base = (root or inputs[0]) if is_study else _common_folder(inputs)
    jobs = []
    for source in sources:
        job, page = Job(path_from(base, source), source, pairs[source], None, root), report
        if report and several:
            label = job.name.replace("/", "-") if is_study and not root else source.name
            page = report.with_name(f"{report.stem}-{label}{report.suffix}")
        elif reports and several:
            page = folder / REPORTS / f"{job.label}.html"
        jobs.append(replace(job, report=page))
    plan = Batch(jobs, folder if several or resume else None, is_study, root, notes=notes + more)
    plan = _within_study(plan, reports, keep_reports=bool(report))
    return replace(plan, jobs=list(_refusing_clashes(plan.jobs)))


def _suffix_for(file_format: str | None, in_bids: bool) -> str | None:
    if file_format is None:
        return None
    written = [s for one in FORMATS if one.write for s in one.suffixes]
    valid = [s for s in written if not in_bids or (s in bids.SUFFIXES and s != FIF.suffix)]
    if (suffix := f".{file_format.lower().lstrip('.')}") not in valid:
        raise unknown(
            "format for BIDS" if in_bids else "format", file_format, (s[1:] for s in valid)
        )
    return suffix


def _output_name(source: Path, suffix: str | None, with_positions: bool) -> str:
    """EEGLAB's users keep their format. Only FIF holds all else that preprocessing states."""
    name = Path(default_name(source))
    own = suffix_of(name)
    if with_positions and not suffix and format_for(own) is not EEGLAB:
        suffix = FIF.suffix
    if suffix is None or suffix == own or format_for(suffix) is format_for(own) is FIF:
        return name.name
    stem = name.name[: name.name.rindex("_clean")]
    return f"{stem}_clean{'_raw' if suffix == FIF.suffix else ''}{suffix}"


def _common_folder(paths: list[Path]) -> Path:
    folders = [os.path.abspath(path.parent) for path in paths]  # noqa: PTH100
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:  # on several drives
        return Path(folders[0])


def _within_study(plan: Batch, reports: bool, keep_reports: bool) -> Batch:
    """Outputs that replace those of a study become part of it, or its table would be stale."""
    found = study_of([job.target for job in plan.jobs])
    if found is None or (plan.folder and found.folder == plan.folder.resolve()):
        return plan
    jobs, root = [], None
    for job in plan.jobs:
        if is_root(found.folder) and (above := root_above(job.source)):
            root, job = above, replace(job, bids_root=above, name=path_from(above, job.source))
        earlier = found.job_for(job.target)
        if earlier and earlier.source.resolve() == job.source.resolve():
            job = replace(job, name=earlier.name)
        if earlier and reports and not keep_reports:
            job = replace(job, report=earlier.report or job.report)
        jobs.append(job)
    return replace(plan, jobs=jobs, folder=found.folder, bids_root=root, amends=True)


def _refusing_clashes(jobs: list[Job]) -> Iterator[Job]:
    """Not even --overwrite may hit another input of the batch, or an earlier output."""
    taken = {job.source.resolve() for job in jobs}
    for job in jobs:
        outputs = {p.resolve(): p for p in (*parts_of(job.target), job.report) if p}
        clashes = [p for key, p in outputs.items() if key in taken and key != job.source.resolve()]
        yield replace(job, clash=clashes[0]) if clashes else job
        taken.update(outputs)
