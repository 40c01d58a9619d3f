"""A run's data: what the loop trains on, and the test sets that score it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from data_builders import sampling
from data_builders.configs import ARTIFACTS, IcaPairsConfig, MixtureConfig, VarietyConfig
from data_builders.downloads import file_digest
from data_builders.mixtures import Mixtures
from data_builders.store import Table, read_build
from experiments.config import RunConfig
from jaxeeg.files import read_json
from jaxeeg.template import TEMPLATE_SIGNAL
from jaxeeg.training.data import Batch, Pairs, TrainingData


@dataclass(frozen=True)
class TestSet:
    """`train` is the stored training split, on which the linear floor is fitted."""

    pairs: Pairs
    train: Pairs


@dataclass(frozen=True)
class Dataset:
    description: str
    fingerprint: str  # of the settings and the source files
    signal: dict[str, Any]  # the fields of ModelSpec that the data decides
    training: Callable[[], TrainingData]
    tests: dict[str, TestSet]


def open_dataset(config: RunConfig) -> Dataset:
    match config.data:
        case MixtureConfig():
            return mixtures(config.data, remix=config.remix, augment=config.augment)
        case IcaPairsConfig():
            return ica_pairs(config.data, remix=config.remix, augment=config.augment)
        case VarietyConfig():
            return _variety(config.data)


def _pairs(table: Table, labels: tuple[str, ...]) -> Pairs:
    noisy, clean = np.atleast_3d(table["noisy"], table["clean"])
    return Pairs(noisy, clean, {name: table[name] for name in labels})


def mixtures(config: MixtureConfig, *, remix: bool = True, augment: bool = True) -> Dataset:
    builder = Mixtures(config)
    read = read_build(builder.build())
    table, labels = read("train"), ("snr", "group", "clean_row")
    train = _pairs(table, labels)
    validation, test = (_pairs(read(split), labels) for split in ("validation", "test"))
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
        return TrainingData(sample, 10 * sources, validation)  # the papers' ten pairings

    total = len({row for part in (train, validation, test) for row in part.labels["clean_row"]})
    subset = f", {total}-segment subset" if total < 4514 else ""
    name = {
        "simulator": "SIMULATED EEG and artifacts from the built-in simulator",
        "klados": "Klados and Bamidis",
        "eegmat": "eegmat's EEG, grouped by person, with EEGdenoiseNet's artifacts",
        "eegdenoisenet": f"EEGdenoiseNet{subset}",
    }[config.source]
    split = f"fold {config.fold + 1} of {config.folds}" if config.folds else "80/10/10"
    span = " to ".join(map(str, sorted({min(config.levels), max(config.levels)})))
    description = (
        f"{name}, {config.sfreq} Hz, {config.split} split ({split}), "
        f"{span} dB ({config.snr_definition} SNR)"
    )
    band = (0.25, config.sfreq * 15 / 32)
    signal = {"sfreq": float(config.sfreq), "samples": train.noisy.shape[1], "band": band}
    tests = {str(config.artifact): TestSet(test, train)}
    return Dataset(description, builder.fingerprint, signal, training, tests)


def ica_pairs(config: IcaPairsConfig, *, remix: bool = True, augment: bool = True) -> Dataset:
    from data_builders.ica_pairs import IcaPairs

    builder = IcaPairs(config)
    folder = builder.build()
    read, labels = read_build(folder), ("artifact_class", "group")
    notes = read_json(folder / "metadata.json")
    train = _pairs(read("train"), labels)

    def training() -> TrainingData:
        sample = sampling.recombined(train, augment=augment) if remix else sampling.stored(train)
        return TrainingData(sample, len(train), _pairs(read("validation"), labels))

    people = "; ".join(f"{split} {', '.join(names)}" for split, names in notes["people"].items())
    description = (
        f"ICA pairs of {builder.folder.name}, model-labelled by ICLabel, split by person ({people})"
    )
    tests = {"ica_pairs": TestSet(_pairs(read("test"), labels), train)}
    return Dataset(description, builder.fingerprint, TEMPLATE_SIGNAL, training, tests)


def _variety(config: VarietyConfig) -> Dataset:
    from data_builders import variety

    parts = [mixtures(replace(MixtureConfig(), artifact=kind)) for kind in ARTIFACTS]

    def training() -> TrainingData:
        segments = variety.segment_pools("train")
        papers, epoch = variety.papers_like(segments, config.scramble), 10 * len(segments["eeg"])
        if not config.recordings:
            # About the training shares. Validation has one ECG record, which must not decide.
            held = list(
                zip((part.training().validation for part in parts), (3, 3, 3, 13), strict=True)
            )
            noisy = np.concatenate([pairs.noisy[::stride] for pairs, stride in held])
            clean = np.concatenate([pairs.clean[::stride] for pairs, stride in held])
            return TrainingData(papers, epoch, Pairs(noisy, clean))
        recordings = variety.recording_like("train", segments, config.pool_size)

        def sample(seed: int, step: int, size: int) -> Batch:
            # Half as many windows of twice the length.
            return recordings(seed, step, -(-size // 2)) if step % 4 else papers(seed, step, size)

        unseen = variety.recording_like("validation", variety.segment_pools("validation"), 500)
        noisy, clean = map(np.asarray, unseen(0, 0, 1536))
        return TrainingData(sample, epoch, Pairs(noisy, clean))

    digests = "".join(file_digest(file) for file in variety.source_files(config.recordings))
    more = ", eegmat, eegmmidb and simulated signals" if config.recordings else ""
    return Dataset(
        f"One network for all artifacts, trained on EEGdenoiseNet, MIT-BIH{more}; scored on "
        f"{parts[0].description}",
        hashlib.sha256(digests.encode()).hexdigest()[:16],
        {"samples": variety.WINDOW, "cleaner": "spatial"} if config.recordings else {},
        training,
        {name: test for part in parts for name, test in part.tests.items()},
    )
