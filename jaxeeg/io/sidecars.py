"""What a recording's BIDS sidecars say: its channel types, bad channels, positions and marks."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from jaxeeg.channels.metadata import ChannelMetadata, metadata_of
from jaxeeg.channels.names import electrode
from jaxeeg.channels.types import set_types
from jaxeeg.errors import JaxeegError
from jaxeeg.io.bids import inheritance, tsv
from jaxeeg.io.bids.electrodes import read_positions
from jaxeeg.signals.annotations import BOUNDARY, boundaries, is_boundary, sample_after
from jaxeeg.signals.info import state_reference
from jaxeeg.signals.inputs import Signal
from jaxeeg.signals.raw import listed
from jaxeeg.signals.units import text_or_empty

ENDINGS = ("eeg.json", "channels.tsv", "events.tsv", "electrodes.tsv", "coordsystem.json")
_MNE_TYPES = {"heog": "eog", "veog": "eog"} | {
    kind: kind for kind in ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "resp")
}
_EVENT_NAMES = ("trial_type", "value", "event_type", "type", "stim_type")  # columns
_BAD_STRETCH = re.compile(r"bad($|[^a-z])", re.I)  # but not a stimulus such as "badger"
_SPELLINGS: tuple[Callable[[str], str | None], ...] = (
    str,
    lambda name: re.sub(r"^eeg|[\s._]", "", name.strip().lower()),
    electrode,
)


def apply_sidecars(signal: Signal, path: Path) -> list[str]:
    """Give a signal what the sidecars of its file say. Returns warnings on what was left unused."""
    rows, warnings = _channel_rows(signal.ch_names, path)
    stated = {name: tsv.text_in(row, "type").lower() for name, row in rows.items()}
    own = dict(zip(signal.ch_names, signal.get_channel_types(), strict=True))
    set_types(
        signal,
        {
            name: _MNE_TYPES.get(kind, "misc")
            for name, kind in stated.items()
            if kind and own[name] in (*_MNE_TYPES.values(), "misc")
        },
    )
    bad = [name for name, row in rows.items() if tsv.text_in(row, "status").lower() == "bad"]
    signal.info["bads"] = list(dict.fromkeys([*signal.info["bads"], *bad]))
    reference = inheritance.merged(path, "eeg.json").get("EEGReference")
    if isinstance(reference, str) and text_or_empty(reference):
        state_reference(signal.info, " ".join(reference.split()))
    for ending, column in (("events.tsv", "onset"), ("electrodes.tsv", "x")):
        table = tsv.read_rows(inheritance.nearest(path, ending))
        if table and column not in table[0]:
            warnings.append(
                f"The sidecar {ending} was not used: its first line has no column {column!r} "
                "between tabs. Fix it."
            )
    if isinstance(signal, mne.io.BaseRaw):
        _add_marks(signal, tsv.read_rows(inheritance.nearest(path, "events.tsv")))
    return warnings + _add_positions(signal, path)


def metadata_with_sidecar(
    signal: Signal,
    path: Path | None = None,
    units: Mapping[str, str] | None = None,
    rates: Mapping[str, float] | None = None,
) -> list[ChannelMetadata]:
    """`metadata_of` a signal, amended by the `channels.tsv` of its file, which is at `path`."""
    rows = _channel_rows(signal.ch_names, path)[0] if path else {}
    return [_amended(c, rows.get(c.name, {})) for c in metadata_of(signal, units, rates)]


def metadata_from_source(signal: Signal) -> list[ChannelMetadata]:
    """The same for a signal that the user has read with MNE, or that came from no file."""
    path = _source_of(signal)
    for warning in _channel_rows(signal.ch_names, path)[1] if path else ():
        logging.getLogger("jaxeeg").warning(warning)
    return metadata_with_sidecar(signal, path)


def _source_of(signal: Signal) -> Path | None:
    """The file whose sidecar still applies to what MNE read.

    MNE-BIDS, known by the subject's id that it sets, has applied the sidecar already, and the user
    may have mended bad channels since.
    """
    subject = (signal.info["subject_info"] or {}).get("his_id", "")
    first = next(iter(getattr(signal, "filenames", ())), None)
    return Path(first) if first and not subject.startswith("sub-") else None


def match_names(in_file: Sequence[str], in_sidecar: Sequence[str]) -> dict[str, str]:
    """For each of the file's names, the sidecar's spelling of it, where only one fits.

    >>> match_names(["Fp1.", "EEG T3-Ref", "X"], ["FP1", "T7", "Y"])
    {'Fp1.': 'FP1', 'EEG T3-Ref': 'T7'}
    """
    matched: dict[str, str] = {}
    for spell in _SPELLINGS:
        ours = {name: spell(name) for name in in_file if name not in matched}
        theirs = {name: spell(name) for name in in_sidecar if name not in matched.values()}
        counts = Counter(ours.values()) | Counter(theirs.values())
        unique = {key: name for name, key in theirs.items() if key and counts[key] == 1}
        matched |= {name: unique[key] for name, key in ours.items() if key in unique}
    return matched


def _channel_rows(names: Sequence[str], path: Path) -> tuple[dict[str, tsv.Row], list[str]]:
    """The rows of `channels.tsv` by the file's names, and a warning if some fit no channel."""
    sidecar = inheritance.nearest(path, "channels.tsv")
    header, table = tsv.read_table(sidecar) if sidecar else ([], [])
    table = [{column.lower(): cell for column, cell in row.items()} for row in table]
    if sidecar and "name" not in map(str.lower, header):
        raise JaxeegError(
            f"Its sidecar {sidecar.name} has no column 'name' between tabs. "
            "Fix it, or move it away."
        )
    rows = {tsv.text_in(row, "name"): row for row in table}
    matched = match_names(names, list(rows))
    ours = [name for name in names if name not in matched]
    theirs = [name for name in rows if name not in matched.values()]
    warning = (
        f"The sidecar channels.tsv lists {listed(theirs)}, and the file has {listed(ours)} "
        "instead, so their types and status were not used. Make the names agree."
    )
    return {name: rows[key] for name, key in matched.items()}, [warning] * bool(ours and theirs)


def _amended(channel: ChannelMetadata, row: tsv.Row) -> ChannelMetadata:
    kind = text_or_empty(tsv.text_in(row, "type")).lower()
    return replace(
        channel,
        kind=kind or channel.kind,
        sidecar=bool(kind),
        unit=channel.unit or text_or_empty(tsv.text_in(row, "units")),
        bad=channel.bad or tsv.text_in(row, "status").lower() == "bad",
    )


def _add_marks(raw: mne.io.BaseRaw, events: tsv.Rows) -> None:
    """The boundaries and bad stretches among `events`, unless the file has them too."""
    sfreq, notes, known = raw.info["sfreq"], raw.annotations, boundaries(raw)
    spans = np.column_stack([notes.onset - raw.first_time, notes.duration])
    bad = spans[[bool(_BAD_STRETCH.match(text)) for text in notes.description]]
    for row in events:
        onset, duration = tsv.number_in(row, "onset"), np.nan_to_num(tsv.number_in(row, "duration"))
        names = [tsv.text_in(row, column) for column in _EVENT_NAMES]
        if not onset < raw.n_times / sfreq or onset + duration < 0:
            continue
        marked = [name for name in names if _BAD_STRETCH.match(name)]
        lasts = duration > 0 and not any(name.lower().endswith("boundary") for name in names)
        if marked and lasts:
            if not (np.abs(bad - [onset, duration]) * sfreq <= 1).all(1).any():
                notes.append(raw.first_time + max(onset, 0), duration + min(onset, 0), marked[0])
        # As a trial's value, ERPLAB's code for a boundary may mean anything.
        elif any(is_boundary(name) and not name.startswith("-") for name in names):
            sample = sample_after(onset, sfreq)
            if sample > 0 and all(abs(sample - other) > 1 for other in known):
                notes.append(raw.first_time + sample / sfreq, 0.0, BOUNDARY)
                known.append(sample)


def _add_positions(signal: Signal, path: Path) -> list[str]:
    if (positions := read_positions(path)) is None:
        return [
            "The positions in electrodes.tsv were not used, since no coordsystem.json says which "
            "way their axes point. Name the system there, such as CapTrak or CTF."
        ]
    if not positions:
        return []
    kinds = zip(signal.ch_names, signal.get_channel_types(), strict=True)
    if not (matched := match_names([n for n, kind in kinds if kind == "eeg"], list(positions))):
        return ["The positions in electrodes.tsv were not used: its names fit no EEG channel."]
    named = {name: positions[key] for name, key in matched.items()}
    montage = mne.channels.make_dig_montage(named, coord_frame="head")
    signal.set_montage(montage, on_missing="ignore", verbose="error")
    return []
