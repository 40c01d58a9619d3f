"""What a file and its BIDS sidecar state about each channel."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import mne

from jaxeeg.errors import JaxeegError
from jaxeeg.recordings.units import is_blank

_BIDS_LEVELS = 4  # a sidecar may lie in eeg/, ses-*/, sub-*/ or the root


@dataclass(frozen=True)
class Stated:
    """One channel. `kind` is a type of MNE's or of BIDS, in lower case."""

    name: str
    kind: str
    unit: str  # empty if there is none
    sfreq: float  # its own rate, from which a reader may have raised it
    bad: bool
    sidecar: bool = False  # whether a sidecar gave the kind


def stated_channels(
    signal: mne.io.BaseRaw | mne.BaseEpochs,
    path: Path | None = None,
    units: Mapping[str, str] | None = None,
    rates: Mapping[str, float] | None = None,
) -> list[Stated]:
    """`path` is the recording's file. A reader's `units` and `rates` go before what MNE kept."""
    info = signal.info
    units = {**(getattr(signal, "_orig_units", None) or {}), **(units or {})}
    rates = {**_own_rates(signal), **(rates or {})}
    channels = [
        Stated(
            name,
            kind,
            _given(units.get(name)),
            rates.get(name, info["sfreq"]),
            name in info["bads"],
        )
        for name, kind in zip(signal.ch_names, signal.get_channel_types(), strict=True)
    ]
    rows = _read_sidecar(sidecar) if path and (sidecar := find_sidecar(path)) else {}
    return [_amended(channel, rows.get(channel.name.strip(), {})) for channel in channels]


def source_of(signal: mne.io.BaseRaw | mne.BaseEpochs) -> Path | None:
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
    rows = (dict(zip(header, map(_given, line), strict=False)) for line in lines)
    return {row.get("name", ""): row for row in rows}


def _amended(channel: Stated, row: dict[str, str]) -> Stated:
    kind = row.get("type", "").lower()
    return replace(
        channel,
        kind=kind or channel.kind,
        sidecar=bool(kind),
        unit=channel.unit or row.get("units", ""),
        bad=channel.bad or row.get("status", "").lower() == "bad",
    )


def _given(text: str | None) -> str:
    return "" if text is None or is_blank(text) else text.strip()


def _own_rates(signal: mne.io.BaseRaw | mne.BaseEpochs) -> dict[str, float]:
    """MNE keeps the samples per record of each signal of an EDF, BDF or GDF."""
    header = (getattr(signal, "_raw_extras", None) or [None])[0]
    if not header or not {"n_samps", "sel", "ch_names", "record_length"} <= set(header):
        return {}
    seconds, divisor = header["record_length"]
    rates = header["n_samps"][header["sel"]] * divisor / seconds
    return dict(zip(header["ch_names"], rates.tolist(), strict=False))
