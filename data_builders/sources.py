"""Two-second segments of clean EEG or of one artifact, each with the group it must stay in."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from data_builders import simulator
from data_builders.downloads import data_root, locate
from data_builders.splits import similarity_groups
from jaxeeg.errors import JaxeegError

SECONDS = 2


class Segments(NamedTuple):
    rows: np.ndarray  # (count, samples)
    groups: np.ndarray


@dataclass(frozen=True)
class Reader:
    """The files that a source reads, known before reading them, and how to read them."""

    files: list[Path]
    read: Callable[[], Segments]


def reader(source: str, kind: str, sfreq: int) -> Reader:
    """`kind` is eeg, eog, emg or ecg. What a real source lacks comes from the one that has it."""
    if source == "simulator":
        return Reader([], lambda: _simulated(kind, sfreq))
    if kind == "ecg":
        records = sorted({locate("mitdb", "100.hea")[0], *(data_root() / "mitdb").glob("*.hea")})
        signals = locate("mitdb", *(f"{record.stem}.dat" for record in records))
        return Reader(records + signals, lambda: _read_mitdb(records, sfreq))
    if source == "eegdenoisenet+klados" and kind != "emg":
        parts = [reader(name, kind, sfreq) for name in ("eegdenoisenet", "klados")]
        return Reader([file for part in parts for file in part.files], lambda: _pooled(parts))
    if source == "klados" and kind != "emg":
        files = locate("klados")
        return Reader(files, lambda: _klados(files, kind, sfreq))
    if source == "eegmat" and kind == "eeg":
        people = locate("eegmat")
        return Reader(people, lambda: _eegmat(people, sfreq))
    # EOG has no 512 Hz file and needs none. EMG does: upsampling cannot restore its upper band.
    native = 512 if sfreq == 512 and kind != "eog" else 256
    name = f"{kind.upper()}_all_epochs{'_512hz' if native == 512 else ''}.npy"
    (file,) = locate("eegdenoisenet", name)
    return Reader([file], lambda: _eegdenoisenet(file, kind, native, sfreq))


def mixture_files(source: str, artifact: str, sfreq: int) -> list[Path]:
    """Every file that mixtures of `artifact` are made from. A missing one is an error."""
    return [f for kind in ("eeg", *artifact.split("+")) for f in reader(source, kind, sfreq).files]


def resample(x: np.ndarray, old: float, new: float) -> np.ndarray:
    ratio = Fraction(new / old).limit_denominator(1000)
    return signal.resample_poly(x, ratio.numerator, ratio.denominator, axis=-1, padtype="line")


def cut(x: np.ndarray, samples: int) -> np.ndarray:
    return x[:, : x.shape[1] // samples * samples].reshape(-1, samples)


def _pooled(parts: list[Reader]) -> Segments:
    """No group spans two sources. Their units may differ, since mixing normalises each row."""
    found = [part.read() for part in parts]
    firsts = np.cumsum([0, *(part.groups.max() + 1 for part in found[:-1])])
    groups = [part.groups + first for part, first in zip(found, firsts, strict=True)]
    return Segments(np.concatenate([part.rows for part in found]), np.concatenate(groups))


def _simulated(kind: str, sfreq: int) -> Segments:
    rng = np.random.default_rng(list(simulator.KINDS).index(kind))
    return Segments(simulator.KINDS[kind](rng, 1000, SECONDS * sfreq, sfreq), np.arange(1000))


def _eegdenoisenet(file: Path, kind: str, native: int, sfreq: int) -> Segments:
    try:
        rows = np.load(file, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise JaxeegError(f"{file} is damaged. Delete it and fetch it again.") from error
    if rows.ndim != 2 or rows.shape[1] != SECONDS * native:
        raise JaxeegError(f"{file} should have shape (n, {SECONDS * native}), not {rows.shape}.")
    if not (usable := np.isfinite(rows).all(1) & (np.ptp(rows, axis=1) > 0)).all():
        raise JaxeegError(f"Row {np.argmin(usable)} of {file} is flat or not finite. Remove it.")
    # Any two blinks correlate, so EOG is grouped by its fine detail, which only copies share.
    groups = similarity_groups(rows, *((0.995, 0.98) if kind == "eog" else (0.6, 0.5)))
    return Segments(resample(rows, native, sfreq).astype(np.float32), groups)


def _read_mitdb(headers: list[Path], sfreq: int) -> Segments:
    """The first lead of each record, in 0.5 to 45 Hz. Records 201 and 202 are one person."""
    import wfdb

    rows, groups = [], []
    for header in headers:
        try:
            record = wfdb.rdrecord(str(header.with_suffix("")), channels=[0])
        except (ValueError, IndexError) as error:
            raise JaxeegError(f"Record {header} is damaged. Fetch it again.") from error
        band = signal.butter(4, (0.5, 45), "bandpass", fs=record.fs, output="sos")
        lead = signal.sosfiltfilt(band, np.nan_to_num(record.p_signal.T))
        rows.append(cut(resample(lead, record.fs, sfreq), SECONDS * sfreq))
        groups += [header.stem.replace("202", "201")] * len(rows[-1])
    labels = np.unique(groups, return_inverse=True)[1]
    return Segments(np.concatenate(rows).astype(np.float32), labels)


def _eegmat(files: list[Path], sfreq: int) -> Segments:
    """The 19 scalp channels of each person, in µV, without each file's last two seconds."""
    import mne

    rows = []
    for file in files:
        try:
            raw = mne.io.read_raw(file, verbose="error")
            x = raw.get_data()[:19, : -2 * round(raw.info["sfreq"])] * 1e6
        except (ValueError, IndexError) as error:
            raise JaxeegError(f"{file} is damaged. Delete it and fetch it again.") from error
        rows.append(cut(resample(x, raw.info["sfreq"], sfreq), SECONDS * sfreq))
    groups = np.repeat(np.arange(len(rows)), [len(part) for part in rows])
    return Segments(np.concatenate(rows).astype(np.float32), groups)


def _klados(files: list[Path], kind: str, sfreq: int) -> Segments:
    """Clean EEG, or the EOG in it as contaminated minus clean. Two recordings make a person."""
    from scipy.io import loadmat

    pure, contaminated = (loadmat(file) for file in files)
    numbers = sorted(int(m[1]) for key in pure if (m := re.fullmatch(r"sim(\d+)_resampled", key)))
    if not numbers or any(f"sim{n}_con" not in contaminated for n in numbers):
        raise JaxeegError(f"Expected sim<N>_resampled in {files[0]} and sim<N>_con in {files[1]}.")
    rows, groups = [], []
    for n in numbers:
        x = pure[f"sim{n}_resampled"]
        if kind == "eog":
            x = contaminated[f"sim{n}_con"] - x
        rows.append(cut(resample(x, 200, sfreq), SECONDS * sfreq))
        groups += [(n - 1) // 2] * len(rows[-1])
    return Segments(np.concatenate(rows).astype(np.float32), np.array(groups))
