"""Data sets as runs use them: what the loop trains on, and the test sets that score it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data_builders import own_segments, sampling
from data_builders.captions import describe_mixtures
from data_builders.configs import IcaPairsConfig, MixtureConfig
from data_builders.mixtures import Mixtures
from data_builders.store import Columns, TableBuilder, read_build
from jaxeeg.spec import InputFields, default_band
from jaxeeg.system.files import read_json
from jaxeeg.template import TEMPLATE_SIGNAL
from jaxeeg.training.data import Pairs, TrainingData

_EEGDENOISENET_SEGMENTS = 4514  # of clean EEG, in the full release
_NAMED_PEOPLE = 5  # a caption counts a split of more
PAPERS_PAIRINGS = 10  # how often the papers' training sets use each clean segment


@dataclass(frozen=True)
class TestSet:
    """`train` is the stored training split, on which the linear floor is fitted."""

    pairs: Pairs
    train: Pairs


@dataclass(frozen=True)
class Dataset:
    origin: str  # whose recordings, for a caption
    description: str  # the origin and the protocol
    fingerprint: str  # of the settings and the source files
    signal: InputFields
    training: Callable[[], TrainingData]
    tests: dict[str, TestSet]


def builder_for(config: MixtureConfig | IcaPairsConfig) -> TableBuilder:
    if isinstance(config, MixtureConfig):
        return Mixtures(config)
    from data_builders.ica_pairs import IcaPairs

    return IcaPairs(config)


def as_pairs(columns: Columns) -> Pairs:
    noisy, clean = np.atleast_3d(columns["noisy"], columns["clean"])
    return Pairs(noisy, clean, {name: x for name, x in columns.items() if x.ndim == 1})


def mixtures(config: MixtureConfig, *, remix: bool = True, augment: bool = True) -> Dataset:
    builder = Mixtures(config)
    read = read_build(builder.build())
    table = read("train")
    train = as_pairs(table)
    validation, test = (as_pairs(read(split)) for split in ("validation", "test"))
    sources = len(np.unique(table["clean_row"]))

    def training() -> TrainingData:
        if not remix:
            return TrainingData(sampling.stored(train), len(train), validation)
        sample = sampling.remixed(
            table["clean"],
            [table["artifact"]],
            config.levels,
            config.snr_definition,
            augment=augment,
        )
        return TrainingData(sample, PAPERS_PAIRINGS * sources, validation)

    total = len({row for part in (train, validation, test) for row in part.labels["clean_row"]})
    subset = f", {total}-segment subset" if total < _EEGDENOISENET_SEGMENTS else ""
    origin = {
        "simulator": "SIMULATED EEG and artifacts from the built-in simulator",
        "klados": "Klados and Bamidis",
        "eegdenoisenet+klados": "EEGdenoiseNet pooled with Klados and Bamidis",
        "eegmat": "eegmat's EEG, grouped by person, with EEGdenoiseNet's artifacts",
        "eegdenoisenet": f"EEGdenoiseNet{subset}",
        "own": _own_origin(config),
    }[config.source]
    description = describe_mixtures(origin, config)
    band = default_band(config.sfreq)
    signal = InputFields(sfreq=float(config.sfreq), samples=train.noisy.shape[1], band=band)
    tests = {str(config.artifact): TestSet(test, train)}
    return Dataset(origin, description, builder.fingerprint, signal, training, tests)


def _own_origin(config: MixtureConfig) -> str:
    kinds = ("eeg", *config.artifact.split("+"))
    own = " and ".join(kind.upper() for kind in kinds if own_segments.has(config, kind))
    public = "".join(
        f", with {'MIT-BIH' if kind == 'ecg' else 'EEGdenoiseNet'}'s {kind.upper()}"
        for kind in kinds
        if not own_segments.has(config, kind)
    )
    return f"Own {own} from {Path(config.folder).resolve().name}, grouped by person{public}"


def ica_pairs(config: IcaPairsConfig, *, remix: bool = True, augment: bool = True) -> Dataset:
    from data_builders.ica_pairs import IcaPairs

    builder = IcaPairs(config)
    folder = builder.build()
    read = read_build(folder)
    notes = read_json(folder / "metadata.json")
    train = as_pairs(read("train"))

    def training() -> TrainingData:
        sample = sampling.recombined(train, augment=augment) if remix else sampling.stored(train)
        return TrainingData(sample, len(train), as_pairs(read("validation")))

    people = "; ".join(
        f"{split} {', '.join(names) if len(names) <= _NAMED_PEOPLE else len(names)}"
        for split, names in notes["people"].items()
    )
    cohorts = ", ".join(folder.name for folder in builder.folders)
    origin = f"ICA pairs of {cohorts}, model-labelled by ICLabel"
    description = f"{origin}, split by person ({people})"
    tests = {"ica_pairs": TestSet(as_pairs(read("test")), train)}
    return Dataset(origin, description, builder.fingerprint, TEMPLATE_SIGNAL, training, tests)
