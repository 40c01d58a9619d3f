"""A `Recording` into a file, whole or not at all."""

import csv
import tempfile
import warnings
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.files import check_free
from jaxeeg.recordings import edf_export
from jaxeeg.recordings.reading import TABLE_SUFFIXES
from jaxeeg.recordings.recording import Recording, as_text, samples_of

_COMPANIONS = {".vhdr": (".vmrk", ".eeg")}


def suffix_of(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def default_name(source: Path) -> str:
    """NAME_clean in the source's format, or in FIF where that cannot be written."""
    suffix = suffix_of(source)
    stem = source.name[: len(source.name) - len(suffix)]
    if suffix not in WRITERS:
        return f"{stem}_clean_raw.fif"
    # MNE expects these endings on a FIF's name.
    ending = next((e for e in ("_raw", "-raw", "_epo", "-epo", "_eeg") if stem.endswith(e)), "")
    ending = ending if suffix.startswith(".fif") else ""
    return f"{stem.removesuffix(ending)}_clean{ending}{suffix}"


def parts_of(target: Path) -> list[Path]:
    return [*(target.with_suffix(s) for s in _COMPANIONS.get(suffix_of(target), ())), target]


def check_target(target: Path, overwrite: bool) -> None:
    if suffix_of(target) not in WRITERS:
        raise unknown("output format", target.suffix, WRITERS)
    for part in parts_of(target):
        check_free(part, overwrite)


def write_recording(
    recording: Recording, target: Path, overwrite: bool = False, provenance: str | None = None
) -> list[str]:
    """Write in the format that the name asks for. Returns notes on what it cannot hold."""
    check_target(target, overwrite)
    recording.provenance = provenance or recording.provenance
    suffix, source = suffix_of(target), suffix_of(recording.path)
    if not isinstance(recording.signal, mne.io.BaseRaw) and not suffix.startswith(".fif"):
        raise JaxeegError("Epochs can only be written as FIF. Give -o NAME-epo.fif.")
    same_kind = suffix == source or (suffix in TABLE_SUFFIXES and source in TABLE_SUFFIXES)
    target.parent.mkdir(parents=True, exist_ok=True)
    # A folder, since some formats are several files that name each other.
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as folder:
        scratch, notes = Path(folder) / target.name, []
        if recording.rewrite and same_kind:
            recording.rewrite(scratch)
        else:
            try:
                with mne.use_log_level("error"):
                    notes = (WRITERS[suffix](recording.signal, scratch) or []) + _losses(
                        recording.signal, suffix
                    )
            except (ValueError, OverflowError, RuntimeError) as error:
                if isinstance(error, JaxeegError):
                    raise
                reason = " ".join(str(error).split())[:160]
                raise JaxeegError(f"{suffix} cannot hold it ({reason}). Write .fif.") from error
        parts = sorted(Path(folder).iterdir(), key=lambda part: part == scratch)
        for part in parts:
            check_free(target.with_name(part.name), overwrite)
        for part in parts:
            part.replace(target.with_name(part.name))
    return notes


def _losses(raw: mne.io.BaseRaw, suffix: str) -> list[str]:
    if suffix.startswith(".fif"):
        return []
    bare = suffix in (".npy", *TABLE_SUFFIXES)
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    lost = {
        "channel names": suffix == ".npy",
        "annotations": len(raw.annotations) and suffix == ".npy",
        "the start time": raw.info["meas_date"] and (bare or suffix == ".set"),
        "positions": np.nan_to_num(places).any() and suffix not in (".set", ".vhdr"),
        "the list of bad channels": raw.info["bads"],
    }
    names = [name for name, is_lost in lost.items() if is_lost]
    return [f"{suffix} has no place for {', '.join(names)}; FIF has."] if names else []


def _write_fif(signal: mne.io.BaseRaw, path: Path) -> None:
    single = getattr(signal, "orig_format", "double") in ("single", "short")
    signal.save(path, fmt="single" if single else "double")


def _write_eeglab(raw: mne.io.BaseRaw, path: Path) -> None:
    import eeglabio.raw

    # Called directly, since MNE's exporter drops the trigger channel.
    notes = raw.annotations
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    eeglabio.raw.export_set(
        str(path),
        samples_of(raw).copy(),
        raw.info["sfreq"],
        raw.ch_names,
        ch_locs=places[:, [1, 0, 2]] * [1, -1, 1] if np.nan_to_num(places).any() else None,
        annotations=[list(notes.description), notes.onset - raw.first_time, notes.duration]
        if len(notes)
        else None,
        ch_types=[kind.upper() for kind in raw.get_channel_types()],
    )


def _write_brainvision(raw: mne.io.BaseRaw, path: Path) -> None:
    import pybv

    sfreq, date = raw.info["sfreq"], raw.info["meas_date"]
    in_volts = [kind not in ("stim", "misc") for kind in raw.get_channel_types()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the channels that are not voltages
        pybv.write_brainvision(
            data=samples_of(raw),
            sfreq=sfreq,
            ch_names=raw.ch_names,
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=1.0,
            unit=["µV" if volts else "n/a" for volts in in_volts],
            meas_date=date and date + timedelta(seconds=raw.first_time),
        )
    # pybv knows three marker types and no positions, so we add both.
    markers = path.with_suffix(".vmrk")
    lines = markers.read_text(encoding="utf-8").rstrip().splitlines()
    for number, note in enumerate(raw.annotations, 1 + sum(x.startswith("Mk") for x in lines)):
        text = " ".join(note["description"].replace(",", r"\1").splitlines())
        kind, label = text.split("/", 1) if "/" in text else ("Comment", text)
        onset, length = (
            round((note["onset"] - raw.first_time) * sfreq),
            round(note["duration"] * sfreq),
        )
        lines.append(f"Mk{number}={kind},{label},{onset + 1},{length},0")
    markers.write_text("\n".join(lines) + "\n", encoding="utf-8")
    places = np.nan_to_num([channel["loc"][:3] for channel in raw.info["chs"]])
    if places.any():
        rows = ["[Coordinates]"]
        for number, (x, y, z) in enumerate(places * 1000, 1):
            theta, phi = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
            rows.append(f"Ch{number}={np.linalg.norm([x, y, z]):.4f},{theta:.4f},{phi:.4f}")
        head, mark, tail = path.read_text(encoding="utf-8").partition("[Comment]")
        path.write_text(head + "\n".join(rows) + "\n\n" + mark + tail, encoding="utf-8")


def _write_table(raw: mne.io.BaseRaw, path: Path) -> None:
    """A row per sample: seconds, the channels with voltages in microvolts, and annotations."""
    sfreq, data = raw.info["sfreq"], samples_of(raw)
    scale = np.array([1 if kind in ("stim", "misc") else 1e6 for kind in raw.get_channel_types()])
    remarks: dict[int, list[str]] = {}
    for note in raw.annotations:
        sample = min(round((note["onset"] - raw.first_time) * sfreq), raw.n_times - 1)
        remarks.setdefault(sample, []).append(" ".join(note["description"].splitlines()))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="," if path.suffix.lower() == ".csv" else "\t")
        writer.writerow(["time (s)", *map(as_text, raw.ch_names), *["annotation"] * bool(remarks)])
        for sample in range(raw.n_times):
            cells = [f"{value:.9g}" for value in (data[:, sample] * scale).tolist()]
            remark = [as_text("; ".join(remarks.get(sample, ())))] if remarks else []
            writer.writerow([f"{sample / sfreq:.8f}", *cells, *remark])


def _write_array(raw: mne.io.BaseRaw, path: Path) -> None:
    with path.open("wb") as file:
        np.save(file, samples_of(raw))


WRITERS: dict[str, Callable[[mne.io.BaseRaw, Path], list[str] | None]] = {
    ".fif": _write_fif,
    ".fif.gz": _write_fif,
    ".edf": edf_export.write,
    ".bdf": edf_export.write,
    ".vhdr": _write_brainvision,
    ".set": _write_eeglab,
    **dict.fromkeys(TABLE_SUFFIXES, _write_table),
    ".npy": _write_array,
}
