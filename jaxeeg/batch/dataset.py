"""The files of a BIDS derivative that belong to no single recording."""

import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from jaxeeg.batch.derivative import HEAD_FRAME, own_positions
from jaxeeg.batch.jobs import METHODS, PAGE, REPORTS, SETTINGS, TABLE, Job
from jaxeeg.io.bids import inheritance, tsv
from jaxeeg.io.bids.inheritance import DESCRIPTION
from jaxeeg.signals.raw import listed
from jaxeeg.system.files import atomic_path, path_from, write_bytes, write_json, write_text
from jaxeeg.version import __version__

_BIDS_VERSION = "1.10.0"
_CREDITS = (
    *("License", "Authors", "Acknowledgements", "HowToAcknowledge", "Funding"),
    *("EthicsApprovals", "ReferencesAndLinks", "HEDVersion"),
)
_POSITIONS = ("electrodes.tsv", "electrodes.json", "coordsystem.json")
# Recorded beside the EEG. The JSON of each is valid only together with its data.
_OTHER_SIGNALS = ("physio", "physioevents", "stim")
_PHOTOS = ("photo.jpg", "photo.png", "photo.tif")
# BIDS asks for it in a derivative, and not in its source.
_SPATIAL_REFERENCE: dict[str, object] = {"SpatialReference": "orig"}
_OWN_SYSTEM = {
    "EEGCoordinateSystem": HEAD_FRAME,
    "EEGCoordinateUnits": "m",
    "EEGCoordinateSystemDescription": "The source's positions where it has them, and otherwise "
    "template positions that jaxeeg inferred from the channel names.",
}


def write_description(root: Path, folder: Path, settings: str) -> None:
    """What makes `folder` a data set. It comes first, so that a killed study is one too."""
    source = inheritance.read_object(root / DESCRIPTION)
    earlier = source.get("GeneratedBy")
    link = path_from(folder.resolve(), root.resolve())
    link = root.resolve().as_uri() if Path(link).is_absolute() else link  # on another drive
    doi = {"DOI": source["DatasetDOI"]} if source.get("DatasetDOI") else {}
    description: dict[str, object] = {
        "Name": f"{source.get('Name') or root.resolve().name}, cleaned by jaxeeg",
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        **{key: source[key] for key in _CREDITS if key in source},
        "GeneratedBy": [
            {"Name": "jaxeeg", "Version": __version__, "Description": settings},
            *(earlier if isinstance(earlier, list) else ()),
        ],
        "SourceDatasets": [{"URL": link, **doi}],
        "DatasetLinks": {"raw": link},
    }
    write_json(folder / DESCRIPTION, description)
    ignore = folder / ".bidsignore"
    lines = ignore.read_text("utf-8").splitlines() if ignore.exists() else []
    ours = (TABLE, PAGE, REPORTS, SETTINGS, METHODS)
    write_text(ignore, "".join(f"{line}\n" for line in dict.fromkeys([*lines, *ours])))
    if not (folder / "README").exists():
        write_text(
            folder / "README",
            f"The EEG of the data set at {link}, with artifacts removed by jaxeeg.\n\n"
            f"{PAGE} and {TABLE} say what was removed from each recording, and\n"
            "each recording's JSON sidecar gives the model and the settings that made it.\n",
        )


def write_shared(root: Path, folder: Path, jobs: Mapping[Job, bool]) -> list[str]:
    """For the `jobs` that have an output, each with whether it has positions of its own.

    Returns notes on what could not be copied.
    """
    root = root.absolute()
    copies = {root / "LICENSE"} if (root / "LICENSE").is_file() else set()
    for job in jobs:
        copies.update(_beside(job.source), _stimuli(job.source, root))
    missing = sorted(path.relative_to(root).as_posix() for path in copies if not path.is_file())
    for path in (path for path in copies if path.is_file()):
        _copy(path, folder / path.relative_to(root))
    _write_positions(root, folder, jobs)
    _write_lists(root, folder, list(jobs))
    note = f"Not copied, since they are missing or not fetched: {listed(missing, 3)}."
    return [note] * bool(missing)


def _write_positions(root: Path, folder: Path, jobs: Mapping[Job, bool]) -> None:
    """Those that no output uses go, since readers refuse two tables of positions."""
    wanted: dict[Path, object] = {}  # a file to copy, or a JSON object
    possible, tables = set(), set()
    for job, has_own in sorted(jobs.items(), key=lambda item: item[1]):
        table, system = own_positions(job)
        own = {system: _OWN_SYSTEM, table.with_suffix(".json"): _SPATIAL_REFERENCE}
        given = [path for end in _POSITIONS for path in inheritance.inherited(job.source, end)]
        theirs = {folder.resolve() / path.relative_to(root): path for path in given}
        possible |= {*own, *theirs}
        wanted.update(own if has_own else theirs)
        tables |= {table} if has_own else set()
    for target, path in list(wanted.items()):
        if isinstance(path, Path) and path.suffix == ".tsv" and "space-" in path.name:
            about = inheritance.read_object(p) if (p := path.with_suffix(".json")).exists() else {}
            if not about.keys() >= _SPATIAL_REFERENCE.keys():
                wanted[target.with_suffix(".json")] = about | _SPATIAL_REFERENCE
    possible |= {path.with_suffix(".json") for path in possible}
    for target in possible - wanted.keys() - tables:
        target.unlink(missing_ok=True)
    for target, content in wanted.items():
        if not isinstance(content, Path):
            write_json(target, content)
        elif target not in tables and content.is_file():
            _copy(content, target)


def _beside(source: Path) -> Iterator[Path]:
    for kind in _OTHER_SIGNALS:
        if data := inheritance.inherited(source, f"{kind}.tsv.gz"):
            yield from data
            yield from (p for one in data for p in inheritance.inherited(one, f"{kind}.json"))
    for ending in _PHOTOS:
        yield from inheritance.inherited(source, ending)


def _stimuli(source: Path, root: Path) -> set[Path]:
    """Those that its events name: a data set is not valid without them."""
    rows = tsv.read_rows(inheritance.nearest(source, "events.tsv"))
    names = {Path(name.lstrip("/")) for row in rows if (name := tsv.text_in(row, "stim_file"))}
    return {root / "stimuli" / name for name in names if ".." not in name.parts and not name.drive}


def _write_lists(root: Path, folder: Path, jobs: list[Job]) -> None:
    """The tables of participants, sessions and scans, with the rows of what has been cleaned."""
    names: dict[tuple[Path, str], dict[str, str]] = {}  # by table and column: old name to new
    for job in jobs:
        source = job.source.absolute()
        subject, *session = source.relative_to(root).parts[:-2]
        names.setdefault((root / "participants.tsv", "participant_id"), {})[subject] = subject
        for name in session:
            sessions = root / subject / f"{subject}_sessions.tsv"
            names.setdefault((sessions, "session_id"), {})[name] = name
        scans = source.parents[1] / "_".join([subject, *session, "scans.tsv"])
        names.setdefault((scans, "filename"), {})[f"eeg/{source.name}"] = f"eeg/{job.target.name}"
    for (table, column), new in names.items():
        rows = tsv.read_rows(table) if table.is_file() else []
        kept = [{**r, column: new[old]} for r in rows if (old := tsv.text_in(r, column)) in new]
        if kept:
            content = table.read_bytes() if kept == rows else tsv.as_bytes(kept)
            write_bytes(folder / table.relative_to(root), content)
            ending = table.with_suffix(".json").name.split("_")[-1]
            for path in {table.with_suffix(".json"), *inheritance.inherited(table, ending)}:
                if path.is_file():
                    _copy(path, folder / path.relative_to(root))


def _copy(source: Path, target: Path) -> None:
    """Stimuli may be large, so one that has its source's size and time is not copied again."""
    status = source.stat()
    if target.is_file():
        old = target.stat()
        if (old.st_size, old.st_mtime_ns) == (status.st_size, status.st_mtime_ns):
            return
    with atomic_path(target) as scratch:
        shutil.copyfile(source, scratch)  # without its permissions: DataLad's files are read-only
        os.utime(scratch, ns=(status.st_atime_ns, status.st_mtime_ns))
