"""Which file becomes which: for one recording, a batch, a folder or a BIDS data set."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from jaxeeg.batch import bids
from jaxeeg.batch.jobs import REPORTS, Job
from jaxeeg.errors import JaxeegError
from jaxeeg.io.detection import suffix_of
from jaxeeg.io.reading import RECORDING_SUFFIXES
from jaxeeg.io.writing import WRITERS, default_name, parts_of

_FOLDER_FORMATS = (".mff", ".ds", ".mefd")  # one recording each


@dataclass(frozen=True)
class Plan:
    """`folder` takes the table and the records. `resumes` is true where folders were named."""

    jobs: list[Job]
    folder: Path | None
    resumes: bool = False
    bids_root: Path | None = None


def make_plan(
    inputs: list[Path], output: str | None, report: Path | None, reports: bool, resume: bool
) -> Plan:
    """`report` names the reports. Without it, `reports` says whether several recordings get any."""
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise JaxeegError(f"The report's name must end in .html, unlike {report}.")
    root = bids.root_of(inputs)
    is_study = bool(root) or (len(inputs) == 1 and _is_folder_of_recordings(inputs[0]))
    several = is_study or len(inputs) > 1
    out = Path(output or "")
    is_folder = out.is_dir() or not out.suffix or (output or "").endswith(("/", os.sep))
    if several and not is_folder and suffix_of(out) in WRITERS:
        raise JaxeegError("With several recordings, -o must be a folder.")

    if root:
        folder = out if output else root / bids.DERIVATIVE
        bids.check_derivative(root, folder)
        pairs = [(s, bids.target_of(s, root, folder)) for s in bids.recordings(root, inputs)]
    elif is_study:
        folder = out if output else Path(f"{inputs[0].resolve()}_clean")
        pairs = _mirror(inputs[0], folder)
    elif several or is_folder:
        pairs = [(s, (out if output else s.parent) / default_name(s)) for s in inputs]
        folder = next((t for source, t in pairs if source.exists()), pairs[0][1]).parent
    else:
        pairs, folder = [(inputs[0], out)], out.parent
    if resume or is_study:  # a pattern such as *.edf now matches the first run's outputs too
        written = {target.resolve() for source, target in pairs if target != source}
        pairs = [(source, target) for source, target in pairs if source.resolve() not in written]

    base = (root or inputs[0]) if is_study else _common_folder(inputs)
    jobs = []
    for source, target in pairs:
        name, page = Path(os.path.relpath(source, base)).as_posix(), report
        if report and several:
            label = name.replace("/", "-") if is_study and not root else source.name
            page = report.with_name(f"{report.stem}-{label}{report.suffix}")
        elif reports and several:
            page = folder / REPORTS / f"{source.name if root else name}.html"
        jobs.append(Job(name, source, target, page, root))
    return Plan(
        list(_refusing_clashes(jobs)), folder if several or resume else None, is_study, root
    )


def _is_folder_of_recordings(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in _FOLDER_FORMATS


def _common_folder(paths: list[Path]) -> Path:
    return Path(os.path.commonpath([os.path.abspath(path.parent) for path in paths]))  # noqa: PTH100


def _mirror(folder: Path, out: Path) -> list[tuple[Path, Path]]:
    """Each recording at any depth of `folder`, and its place under `out`."""
    own = out.resolve() if folder.resolve() in out.resolve().parents else None
    pairs = [
        (path, out / path.parent.relative_to(folder) / default_name(path))
        for path in sorted(folder.rglob("*"))
        if suffix_of(path) in RECORDING_SUFFIXES and own not in path.resolve().parents
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    if not pairs:
        raise JaxeegError(
            f"The folder {folder} holds no recordings. Name tables or arrays, as in folder/*.csv."
        )
    return pairs


def _refusing_clashes(jobs: list[Job]) -> Iterator[Job]:
    """Not even --overwrite may hit another input of the batch, or an earlier output."""
    taken = {job.source.resolve() for job in jobs}
    for job in jobs:
        outputs = {p.resolve(): p for p in (*parts_of(job.target), job.report) if p}
        clashes = [p for key, p in outputs.items() if key in taken and key != job.source.resolve()]
        yield replace(job, clash=clashes[0]) if clashes else job
        taken.update(outputs)
