"""Noisy and clean multichannel pairs from raw recordings, as in the ART paper."""

import functools
import sys
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from data_builders import ica
from data_builders.configs import ARTIFACT_CLASSES, COHORTS, IcaPairsConfig
from data_builders.downloads import data_root, locate
from data_builders.own_segments import person_in
from data_builders.sources import resample
from data_builders.splits import SPLITS, split_groups
from data_builders.store import Columns, Identity, NamedConfig, TableBuilder
from jaxeeg.channels.mapping import plan_passes
from jaxeeg.channels.positions import positions
from jaxeeg.channels.selection import select_channels
from jaxeeg.errors import JaxeegError
from jaxeeg.io.reading import read_recording
from jaxeeg.models.model import normalise
from jaxeeg.template import TEMPLATE_CHANNELS, TEMPLATE_SIGNAL

_SFREQ, _SAMPLES = TEMPLATE_SIGNAL["sfreq"], TEMPLATE_SIGNAL["samples"]
_SUFFIXES = (".edf", ".bdf", ".gdf", ".fif", ".vhdr", ".set", ".cnt")
_COMPANIONS = (".eeg", ".dat", ".vmrk", ".fdt")
_MIN_SECONDS = 30


def on_template(raw: mne.io.BaseRaw) -> mne.io.RawArray:
    """A recording on the 30 template channels at 256 Hz, prepared for ICA."""
    raw.load_data(verbose="error")
    picks = [i for i in select_channels(raw).picks if np.isfinite(raw.get_data([i])).all()]
    if not picks or raw.duration < _MIN_SECONDS:
        raise JaxeegError(f"ICA needs {_MIN_SECONDS} s or more of EEG without gaps.")
    labels = [raw.ch_names[i] for i in picks]
    fill = plan_passes(TEMPLATE_CHANNELS, labels, positions(raw.info, picks))[0].fill
    x = fill @ raw.get_data(picks)
    x = resample(x - x.mean(1, keepdims=True), raw.info["sfreq"], _SFREQ)
    return ica.prepare(x, TEMPLATE_CHANNELS, _SFREQ)


def make_pairs(x: np.ndarray, parts: ica.Decomposition, threshold: float) -> Columns:
    """Each window once per artifact class that the recording has, z-scored by the noisy one."""

    def windows(components: np.ndarray) -> np.ndarray:
        y = parts.project(x, components)
        return y[:, : y.shape[1] // _SAMPLES * _SAMPLES].T.reshape(-1, _SAMPLES, len(y))

    brain = parts.probabilities[:, 0] > threshold
    if not brain.any():
        raise JaxeegError(f"no component is brain with probability above {threshold}")
    clean, rows = windows(brain), []
    for number, name in enumerate(ARTIFACT_CLASSES):
        if (members := (parts.labels == name) & ~brain).any():
            noisy, offset, scale = normalise(clean + windows(members), "zscore")
            target = ((clean - offset) / np.where(scale > 0, scale, 1)).astype(np.float32)
            rows.append((noisy, target, np.full(len(clean), number, np.int32)))
    if not rows:
        raise JaxeegError("no component is an artifact")
    noisy, target, classes = map(np.concatenate, zip(*rows, strict=True))
    return {"noisy": noisy, "clean": target, "artifact": noisy - target, "artifact_class": classes}


class Person(NamedTuple):
    folder: Path
    name: str


class IcaPairs(TableBuilder[IcaPairsConfig]):
    """Brain components, and the same plus one artifact class. Model-labelled by ICLabel."""

    BUILDER_CONFIGS = tuple(
        NamedConfig.of(
            name,
            f"Windows of 4 s and 30 channels at 256 Hz from {', '.join(cohorts)}, split by person",
            IcaPairsConfig(cohorts=cohorts),
            *(*cohorts, "iclabel"),
        )
        for name, cohorts in ({c: (c,) for c in COHORTS} | {"all": COHORTS}).items()
    )

    @functools.cached_property
    def folders(self) -> list[Path]:
        return _folders(self.settings)

    @functools.cached_property
    def person_of(self) -> dict[Path, Person]:
        people = {}
        for folder in self.folders:
            found = [p for p in sorted(folder.rglob("*")) if p.suffix.lower() in _SUFFIXES]
            if not found:
                raise JaxeegError(f"{folder} holds no recording ({', '.join(_SUFFIXES)}).")
            for path in found:
                name = person_in(path.relative_to(folder).as_posix(), self.settings.person)
                people[path] = Person(folder, name)
        return people

    def identity(self) -> Identity:
        self._split(sorted(set(self.person_of.values())))  # too few people: say so before any ICA
        files = {
            self._name(folder, path): path
            for folder in self.folders
            for path in folder.rglob("*")
            if path.suffix.lower() in (*_SUFFIXES, *_COMPANIONS)
        }
        # The files' names and content stand for where they lie.
        unused = ("folder", "cohorts")
        return Identity({k: v for k, v in asdict(self.settings).items() if k not in unused}, files)

    def _name(self, folder: Path, path: Path) -> str:
        """Within its folder, or among several within the data folder."""
        return path.relative_to(folder.parent if self.folders[1:] else folder).as_posix()

    def _split(self, people: list[Person]) -> dict[str, list[Person]]:
        """Each cohort on its own, so that every split has some of each."""
        config = self.settings
        splits: dict[str, list[Person]] = {split: [] for split in SPLITS}
        for folder in self.folders:
            own = [person for person in people if person.folder == folder]
            names = np.array([person.name for person in own])
            rows = split_groups(names, seed=config.seed, folds=config.folds, fold=config.fold)
            for split, members in rows.items():
                splits[split] += [own[i] for i in members]
        return splits

    def features(self) -> dict[str, tuple[tuple[int, ...], type]]:
        window = ((_SAMPLES, len(TEMPLATE_CHANNELS)), np.float32)
        labels = dict.fromkeys(("artifact_class", "group"), ((), np.int32))
        return {**dict.fromkeys(("noisy", "clean", "artifact"), window), **labels}

    def tables(self) -> dict[str, Columns]:
        by_person: dict[Person, list[Columns]] = {}
        skipped = {}
        for path, person in self.person_of.items():
            name = self._name(person.folder, path)
            print(f"ICA of {name}", file=sys.stderr, flush=True)
            try:
                raw = on_template(read_recording(path).signal)
                parts = ica.cached_decomposition(raw)
                x = raw.filter(None, TEMPLATE_SIGNAL["band"][1], verbose="error").get_data()
                table = make_pairs(x, parts, self.settings.brain_threshold)
            except JaxeegError as error:
                if isinstance(error.__cause__, ImportError):
                    raise
                skipped[name] = str(error)
                print(f"  skipped: {error}", file=sys.stderr, flush=True)
            else:
                by_person.setdefault(person, []).append(table)
        people = sorted(by_person)
        for number, person in enumerate(people):
            for table in by_person[person]:
                table["group"] = np.full(len(table["noisy"]), number, np.int32)
        splits = self._split(people)
        names = {split: [person.name for person in members] for split, members in splits.items()}
        self.info.metadata.update({"people": names, "skipped": skipped})
        return {
            split: {
                field: np.concatenate([table[field] for p in members for table in by_person[p]])
                for field in self.features()
            }
            for split, members in splits.items()
        }


def _folders(config: IcaPairsConfig) -> list[Path]:
    if config.folder:
        return [Path(config.folder).expanduser().resolve()]
    for cohort in config.cohorts:
        locate(cohort)
    return [data_root() / cohort for cohort in sorted(set(config.cohorts))]
