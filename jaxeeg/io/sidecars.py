"""What the BIDS sidecars of a recording say about its channels."""

import csv
import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import mne

from jaxeeg.channels.metadata import ChannelMetadata, metadata_of
from jaxeeg.errors import JaxeegError
from jaxeeg.signals.units import text_or_empty

_BIDS_LEVELS = 4  # a sidecar may lie in eeg/, ses-*/, sub-*/ or the root


def metadata_with_sidecar(
    signal: mne.io.BaseRaw | mne.BaseEpochs,
    path: Path | None = None,
    units: Mapping[str, str] | None = None,
    rates: Mapping[str, float] | None = None,
) -> list[ChannelMetadata]:
    """`metadata_of` a signal, amended by the `channels.tsv` of its file, which is at `path`."""
    rows = _read_sidecar(sidecar) if path and (sidecar := find_sidecar(path)) else {}
    channels = metadata_of(signal, units, rates)
    return [_amended(channel, rows.get(channel.name.strip(), {})) for channel in channels]


def metadata_from_source(signal: mne.io.BaseRaw | mne.BaseEpochs) -> list[ChannelMetadata]:
    """The same for a signal that the user has read with MNE, or that came from no file."""
    return metadata_with_sidecar(signal, _source_of(signal))


def _source_of(signal: mne.io.BaseRaw | mne.BaseEpochs) -> Path | None:
    """The file whose sidecar still applies to what MNE read.

    MNE-BIDS, known by the subject's id that it sets, has applied the sidecar already, and the user
    may have mended bad channels since.
    """
    subject = (signal.info["subject_info"] or {}).get("his_id", "")
    first = next(iter(getattr(signal, "filenames", ())), None)
    return Path(first) if first and not subject.startswith("sub-") else None


def find_sidecar(path: Path) -> Path | None:
    """The nearest `channels.tsv` whose entities, such as task-rest, are all in the file's name."""
    entities = set(path.name.split("_")[:-1])
    if not entities:
        return None
    folders = path.absolute().parents[:_BIDS_LEVELS]
    roots = [
        i for i, folder in enumerate(folders) if (folder / "dataset_description.json").exists()
    ]
    for folder in folders[: min(roots, default=0) + 1]:
        fitting = [
            file
            for file in folder.glob("*channels.tsv")
            if set(file.name.split("_")[:-1]) <= entities
        ]
        if fitting:
            return max(fitting, key=lambda file: len(file.name))
    return None


def _read_sidecar(path: Path) -> dict[str, dict[str, str]]:
    """Its rows, by channel name."""
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = io.StringIO(data.decode(encoding, "replace"), newline=None)
    header, *lines = [row for row in csv.reader(text, delimiter="\t") if any(row)] or [[]]
    header = [cell.strip().lower() for cell in header]
    if "name" not in header:
        raise JaxeegError(
            f"Its sidecar {path.name} has no column 'name' between tabs. Fix it, or move it away."
        )
    rows = (dict(zip(header, map(text_or_empty, line), strict=False)) for line in lines)
    return {row.get("name", ""): row for row in rows}


def _amended(channel: ChannelMetadata, row: dict[str, str]) -> ChannelMetadata:
    kind = row.get("type", "").lower()
    return replace(
        channel,
        kind=kind or channel.kind,
        sidecar=bool(kind),
        unit=channel.unit or row.get("units", ""),
        bad=channel.bad or row.get("status", "").lower() == "bad",
    )
