"""Single-channel mixtures of clean EEG and EOG, EMG, ECG or EOG+EMG."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np

from data_builders import sources
from data_builders.configs import MixtureConfig
from data_builders.mixing import mix, rms
from data_builders.splits import SPLITS, split_groups
from data_builders.store import Columns, TableBuilder

Draw = tuple[np.ndarray, ...]  # for each mixture: its clean row, its artifact rows and its SNR
Draws = dict[str, Draw]


def split_source(config: MixtureConfig, kind: str) -> tuple[sources.Segments, Columns]:
    """One source's segments and each split's row numbers, the same whatever it is mixed with."""
    segments = sources.reader(config.source, kind, config.sfreq).read()
    groups = segments.groups if config.split == "group" else np.arange(len(segments.rows))
    return segments, split_groups(groups, seed=config.seed, folds=config.folds, fold=config.fold)


class Mixtures(TableBuilder):
    """Clean EEG plus an artifact at a known SNR, divided by the noisy segment's deviation."""

    def __init__(self, config: MixtureConfig) -> None:
        self.mixture = config
        self.kinds = config.artifact.split("+")
        files = sources.mixture_files(config.source, config.artifact, config.sfreq)
        super().__init__(asdict(config), {file.name: file for file in files})

    def features(self) -> dict[str, tuple[tuple[int, ...], type]]:
        signal = ((sources.SECONDS * self.mixture.sfreq,), np.float32)
        return {
            **dict.fromkeys(("clean", "artifact", "noisy"), signal),
            "snr": ((), np.float32),
            "group": ((), np.int32),
            "clean_row": ((), np.int32),
            "artifact_rows": ((len(self.kinds),), np.int32),
        }

    def tables(self) -> dict[str, Columns]:
        config = self.mixture
        eeg, eeg_rows = split_source(config, "eeg")
        artifacts, artifact_rows = zip(*(split_source(config, k) for k in self.kinds), strict=True)
        if config.split == "after_mixing":
            draws = _pair_then_split(config, len(eeg.rows), [len(s.rows) for s in artifacts])
        else:
            draws = _pair_within_splits(config, eeg_rows, artifact_rows)
        tables: dict[str, Columns] = {}
        for split, (rows, picks, snr) in draws.items():
            parts = [s.rows[p].astype(float) for s, p in zip(artifacts, picks.T, strict=True)]
            summed = np.sum([part / rms(part) for part in parts], 0)
            mixed = mix(eeg.rows[rows].astype(float), summed, snr, config.snr_definition)
            columns = (*mixed, snr, eeg.groups[rows], rows, picks)
            tables[split] = {
                name: column.astype(dtype)
                for (name, (_, dtype)), column in zip(self.features().items(), columns, strict=True)
            }
        return tables


def _pick(rng: np.random.Generator, pools: Iterable[np.ndarray | int], count: int) -> np.ndarray:
    """(count, pools) row numbers, which repeat only once a pool is used up."""
    return np.stack([np.resize(rng.permutation(pool), count) for pool in pools], 1)


def _pair_within_splits(config: MixtureConfig, eeg: Columns, artifacts: Sequence[Columns]) -> Draws:
    draws: Draws = {}
    levels = config.levels
    for number, split in enumerate(SPLITS):
        rng = np.random.default_rng([config.seed, number])
        rows = np.tile(eeg[split], config.pairings if split == "train" else 1)
        picks = _pick(rng, (own[split] for own in artifacts), len(rows))
        if split == "train":
            rows = rng.permutation(rows)
            snr = rng.uniform(min(levels), max(levels), len(rows))
        else:
            snr = np.repeat(np.array(levels, float), len(rows))
            rows, picks = np.tile(rows, len(levels)), np.tile(picks, (len(levels), 1))
        draws[split] = rows, picks, snr
    return draws


def _pair_then_split(config: MixtureConfig, count: int, pool_sizes: Sequence[int]) -> Draws:
    """Each level pairs all segments anew and splits its own mixtures; the levels are pooled."""
    rng = np.random.default_rng(config.seed)
    parts: dict[str, list[Draw]] = {split: [] for split in SPLITS}
    for level in config.levels:
        picks, seed = _pick(rng, pool_sizes, count), int(rng.integers(2**31))
        cut = split_groups(np.arange(count), seed=seed, folds=config.folds, fold=config.fold)
        for split, rows in cut.items():
            parts[split].append((rows, picks[rows], np.full(len(rows), float(level))))
    return {
        split: tuple(map(np.concatenate, zip(*found, strict=True)))
        for split, found in parts.items()
    }
