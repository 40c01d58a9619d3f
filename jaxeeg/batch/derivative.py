"""The sidecars of a BIDS derivative: the source's own, with what cleaning adds to them."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import mne

from jaxeeg import __version__
from jaxeeg.batch import bids
from jaxeeg.batch.jobs import PAGE, REPORTS, TABLE, Job
from jaxeeg.channels.metadata import ChannelMetadata
from jaxeeg.channels.selection import BAD, FLAT, Selection
from jaxeeg.cleaning.tally import Summary
from jaxeeg.io.text import decode
from jaxeeg.system.files import atomic_path, write_json, write_text

_BIDS_VERSION = "1.10.0"
_MISSING = "n/a"
_OWN = ("eeg.json", "channels.tsv", "channels.json", "events.tsv", "events.json")
_SHARED = ("electrodes.tsv", "electrodes.json", "coordsystem.json")  # by a session's recordings
_TYPES = {"eeg": "EEG", "eog": "EOG", "ecg": "ECG", "emg": "EMG", "stim": "TRIG", "resp": "RESP"}

Rows = list[dict[str, str]]
Sidecars = dict[Path, dict[str, object] | Rows]


def source_sidecars(job: Job, root: Path) -> list[Path]:
    return [p for ending in (*_OWN, *_SHARED) for p in bids.inherited(job.source, root, ending)]


def own_sidecars(job: Job) -> dict[str, Path]:
    """By ending, where those of the cleaned recording go."""
    stem = job.target.stem.removesuffix("eeg")
    return {ending: job.target.with_name(stem + ending) for ending in _OWN}


def channel_status(selection: Selection, summary: Summary) -> dict[str, tuple[str, str]]:
    """A swamped channel stays good: it holds little of its own, but what it holds is usable."""
    status = dict.fromkeys(summary["channels"], ("good", "cleaned"))
    for name in summary["swamped_channels"]:
        status[name] = "good", "cleaned; swamped by artifacts, and lost much of its own signal"
    for name in summary["repaired_channels"]:
        status[name] = "good", "cleaned; repaired from its neighbours, at least at times"
    for name, why in selection.left.items():
        status[name] = "bad" if why in (FLAT, BAD) else "good", f"not cleaned ({why})"
    return {name.strip(): value for name, value in status.items()}


def make_sidecars(
    job: Job,
    root: Path,
    channels: Sequence[ChannelMetadata],
    status: Mapping[str, tuple[str, str]],
    marks: mne.Annotations,
    made_by: Mapping[str, object],
) -> Sidecars:
    """The contents of one recording's, by path.

    `status` gives channels a BIDS status and its description, and `marks` are further events.
    """

    def merged(ending: str) -> dict[str, object]:
        found = map(bids.read_object, bids.inherited(job.source, root, ending))
        return {key: value for sidecar in found for key, value in sidecar.items()}

    def nearest(ending: str) -> Rows:
        found = bids.inherited(job.source, root, ending)
        return _read_rows(found[-1]) if found else []

    about = {
        "Description": "EEG with artifacts removed by jaxeeg.",
        "Sources": [f"bids:raw:{job.source.relative_to(root).as_posix()}"],
        "jaxeeg": made_by,
    }
    paths = own_sidecars(job)
    return {
        paths["eeg.json"]: merged("eeg.json") | about,
        paths["channels.tsv"]: _with_status(nearest("channels.tsv"), channels, status),
        paths["channels.json"]: merged("channels.json"),
        paths["events.tsv"]: _with_marks(nearest("events.tsv"), marks),
        paths["events.json"]: merged("events.json"),
    }


def write_sidecars(sidecars: Sidecars) -> None:
    for path, content in sidecars.items():
        if not content:
            path.unlink(missing_ok=True)  # from an earlier run, with other settings
        elif isinstance(content, dict):
            write_json(path, content)
        else:
            _write_rows(path, content)


def _with_status(
    rows: Rows, channels: Sequence[ChannelMetadata], status: Mapping[str, tuple[str, str]]
) -> Rows:
    rows = rows or [
        {"name": c.name, "type": _TYPES.get(c.kind, "MISC"), "units": c.unit} for c in channels
    ]
    for row in rows:
        new, why = status.get(row.get("name", "").strip(), ("good", ""))
        old = row.get("status_description", _MISSING)
        row["status"] = "bad" if row.get("status", "").lower() == "bad" else new
        row["status_description"] = "; ".join(t for t in (old, why) if t and t != _MISSING)
    return rows


def _with_marks(rows: Rows, marks: mne.Annotations) -> Rows:
    """Readers of BIDS take events from the sidecar, and not from the recording's file."""
    if not len(marks):
        return rows
    # MNE-BIDS names events by `value` only while there is no `trial_type`.
    column = (
        "value" if rows and "trial_type" not in rows[0] and "value" in rows[0] else "trial_type"
    )
    added = [
        {"onset": f"{onset:.4f}", "duration": f"{duration:.4f}", column: str(text)}
        for onset, duration, text in zip(
            marks.onset, marks.duration, marks.description, strict=True
        )
    ]

    def onset(row: dict[str, str]) -> float:
        try:
            return float(row.get("onset", ""))
        except ValueError:
            return float("inf")

    return sorted(rows + added, key=onset)


def write_description(root: Path, folder: Path, settings: str) -> None:
    """What makes `folder` a data set. It comes first, so that a killed study is one too."""
    source = bids.read_object(root / bids.DESCRIPTION)
    earlier = source.get("GeneratedBy")
    link = Path(os.path.relpath(root.resolve(), folder.resolve())).as_posix()
    doi = {"DOI": source["DatasetDOI"]} if source.get("DatasetDOI") else {}
    description: dict[str, object] = {
        "Name": f"{source.get('Name') or root.resolve().name}, cleaned by jaxeeg",
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        **{key: source[key] for key in ("License", "Authors", "HEDVersion") if key in source},
        "GeneratedBy": [
            {"Name": "jaxeeg", "Version": __version__, "Description": settings},
            *(earlier if isinstance(earlier, list) else ()),
        ],
        "SourceDatasets": [{"URL": link, **doi}],
        "DatasetLinks": {"raw": link},
    }
    write_json(folder / bids.DESCRIPTION, description)
    defaults = {
        ".bidsignore": f"{TABLE}\n{PAGE}\n{REPORTS}\n",
        "README": f"The EEG of the data set at {link}, with artifacts removed by jaxeeg.\n\n"
        f"{PAGE} and {TABLE} say what was removed from each recording, and\n"
        "each recording's JSON sidecar gives the model and the settings that made it.\n",
    }
    for name, text in defaults.items():
        if not (folder / name).exists():
            write_text(folder / name, text)


def write_shared(root: Path, folder: Path, jobs: Sequence[Job]) -> None:
    """The files that several recordings share, for the `jobs` that have an output."""
    copies = {p for job in jobs for e in _SHARED for p in bids.inherited(job.source, root, e)}
    renamed = {job.source: job.target for job in jobs}
    subjects = {job.source.relative_to(root).parts[0] for job in jobs}
    if (path := root / "participants.tsv").exists():
        rows = [row for row in _read_rows(path) if row.get("participant_id") in subjects]
        _write_rows(folder / path.name, rows)
        copies |= set(root.glob("participants.json"))
    for session in {job.source.parents[1] for job in jobs}:
        for path in session.glob("sub-*_scans.tsv"):
            rows = [
                {**row, "filename": f"eeg/{renamed[source].name}"}
                for row in _read_rows(path)
                if (source := session / row.get("filename", "")) in renamed
            ]
            _write_rows(folder / path.relative_to(root), rows)
    for path in copies:
        with atomic_path(folder / path.relative_to(root)) as scratch:
            scratch.write_bytes(path.read_bytes())


def _read_rows(path: Path) -> Rows:
    lines = csv.reader(io.StringIO(decode(path.read_bytes()), newline=None), delimiter="\t")
    header, *rows = [line for line in lines if any(line)] or [[]]
    return [dict(zip(map(str.strip, header), row, strict=False)) for row in rows]


def _write_rows(path: Path, rows: Rows) -> None:
    if not rows:
        return
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([columns, *([row.get(c) or _MISSING for c in columns] for row in rows)])
    write_text(path, text.getvalue())
