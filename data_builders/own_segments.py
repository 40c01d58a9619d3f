"""A user's own clean EEG and artifacts, in a folder for each kind: eeg, eog, emg and ecg."""

import re
from pathlib import Path

import numpy as np
from scipy import signal

from data_builders.configs import MixtureConfig
from data_builders.sources import SECONDS, Segments, cut, resample
from data_builders.splits import SPLITS, split_groups
from jaxeeg.channels.selection import select_channels
from jaxeeg.errors import JaxeegError
from jaxeeg.io.format_table import RECORDING_SUFFIXES
from jaxeeg.io.reading import read_recording
from jaxeeg.spec import default_band

_SUFFIXES = (".npy", *RECORDING_SUFFIXES)
_COMPANIONS = (".eeg", ".dat", ".vmrk", ".fdt")  # they hold a recording's samples or markers


def has(config: MixtureConfig, kind: str) -> bool:
    """An artifact that the user has no folder for comes from the public data."""
    return config.source == "own" and (kind == "eeg" or _folder(config, kind).is_dir())


def files(config: MixtureConfig, kind: str) -> dict[str, Path]:
    """All that the segments depend on, by their paths within the user's folder."""
    root = _folder(config, kind).parent
    found = [*_people(config, kind), *_find(_folder(config, kind), _COMPANIONS)]
    parts = [part for path in found for part in (path, *path.rglob("*")) if part.is_file()]
    return {path.relative_to(root).as_posix(): path for path in parts}


def split(config: MixtureConfig, kind: str) -> tuple[Segments, dict[str, np.ndarray]]:
    """The segments, and each split's row numbers. A person's artifacts go where their EEG goes."""
    person_of = _people(config, kind)
    parts = [_read(path, kind, config.sfreq) for path in person_of]
    people = np.repeat(list(person_of.values()), [len(part) for part in parts])
    with_eeg = set(_people(config, "eeg").values())
    members = _split_people(with_eeg, config)
    others = set(person_of.values()) - with_eeg
    try:
        members = {s: members[s] + more for s, more in _split_people(others, config).items()}
    except JaxeegError:  # too few to split
        members["train"] += others
    rows = {name: np.flatnonzero(np.isin(people, members[name])) for name in SPLITS}
    for name in (name for name in SPLITS if not len(rows[name])):
        raise JaxeegError(
            f"{_folder(config, kind)} holds nothing of the {name} split's people "
            f"({', '.join(members[name])}). Add their files, or try another data.seed."
        )
    return Segments(np.concatenate(parts), np.unique(people, return_inverse=True)[1]), rows


def person_in(path: str, pattern: str) -> str:
    try:
        match = re.search(pattern, path)
    except re.error as error:
        raise JaxeegError(f"person is not a regular expression: {error}.") from error
    if not match:
        raise JaxeegError(f"The pattern {pattern!r} finds no person in {path}.")
    return match[0]


def _split_people(people: set[str], config: MixtureConfig) -> dict[str, list[str]]:
    names = np.array(sorted(people))
    rows = split_groups(names, seed=config.seed, folds=config.folds, fold=config.fold)
    return {name: names[members].tolist() for name, members in rows.items()}


def _folder(config: MixtureConfig, kind: str) -> Path:
    return Path(config.folder).expanduser().resolve() / kind


def _find(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    visible = sorted(folder.rglob("[!.]*"))
    return [path for path in visible if path.name.lower().endswith(suffixes)]


def _people(config: MixtureConfig, kind: str) -> dict[Path, str]:
    folder = _folder(config, kind)
    if not (found := _find(folder, _SUFFIXES)):
        raise JaxeegError(
            f"{folder} holds no recording or .npy file. Put each person's {kind.upper()} there, "
            "as in anna_rest.edf."
        )
    return {path: person_in(path.relative_to(folder).as_posix(), config.person) for path in found}


def _read(path: Path, kind: str, sfreq: int) -> np.ndarray:
    """(segments, samples), without those that are flat or have gaps."""
    try:
        rows = _array(path, sfreq) if path.suffix.lower() == ".npy" else _raw(path, kind, sfreq)
    except JaxeegError as error:
        raise JaxeegError(f"{path}: {error}") from error
    rows = rows[np.isfinite(rows).all(1) & (np.ptp(rows, axis=1) > 0)]
    if not len(rows):
        raise JaxeegError(f"{path} has no {SECONDS} s that are usable. Remove it.")
    return rows.astype(np.float32)


def _array(path: Path, sfreq: int) -> np.ndarray:
    try:
        rows = np.load(path, allow_pickle=False).astype(float, casting="same_kind")
    except (ValueError, TypeError, EOFError) as error:
        raise JaxeegError("It does not hold an array of real numbers. Use numpy.save.") from error
    if rows.ndim != 2 or rows.shape[1] != SECONDS * sfreq:
        raise JaxeegError(
            f"Expected segments of {SECONDS} s at {sfreq} Hz, (count, {SECONDS * sfreq}); got "
            f"{rows.shape}."
        )
    return rows


def _raw(path: Path, kind: str, sfreq: int) -> np.ndarray:
    """The good channels of the artifact's type, or else the EEG. Unusable segments are NaN."""
    raw = read_recording(path).signal.load_data(verbose="error")
    types = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    picks = [name for name, found in types if found == kind and name not in raw.info["bads"]]
    if kind == "eeg" or not picks:
        picks = [raw.ch_names[i] for i in select_channels(raw).picks]
    rate, x = raw.info["sfreq"], raw.get_data(picks)
    if raw.n_times < SECONDS * rate:
        raise JaxeegError(f"It is shorter than {SECONDS} s. Remove it.")
    good = np.isfinite(raw.get_data(picks, reject_by_annotation="NaN", verbose="error"))
    gapless = np.where(np.isfinite(x), x, np.nanmedian(x, axis=1, keepdims=True))
    # The offset and drift, which cleaning does not show a model either.
    highpass = signal.butter(2, default_band(sfreq)[0], "highpass", fs=rate, output="sos")
    filtered = signal.sosfiltfilt(highpass, gapless, padtype="even", padlen=raw.n_times - 1)
    y = resample(filtered, rate, sfreq)
    nearest = np.minimum((np.arange(y.shape[1]) * rate / sfreq).astype(int), raw.n_times - 1)
    rows = cut(np.where(good[:, nearest], y, np.nan), SECONDS * sfreq)
    rows[np.ptp(cut(x[:, nearest], SECONDS * sfreq), axis=1) == 0] = np.nan  # flat until filtered
    return rows
