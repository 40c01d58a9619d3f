"""Single-channel mixtures of clean EEG and EOG, EMG, ECG or EOG+EMG."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from data_builders import own_segments, sources
from data_builders.captions import describe_mixtures
from data_builders.configs import ARTIFACTS, Artifact, MixtureConfig
from data_builders.mixing import mix, rms
from data_builders.splits import SPLITS, split_groups
from data_builders.store import Columns, Identity, NamedConfig, TableBuilder

Draw = tuple[np.ndarray, ...]  # for each mixture: its clean row, its artifact rows and its SNR
Draws = dict[str, Draw]


def split_source(config: MixtureConfig, kind: str) -> tuple[sources.Segments, Columns]:
    """One source's segments and each split's row numbers, the same whatever it is mixed with."""
    if own_segments.has(config, kind):
        return own_segments.split(config, kind)
    segments = sources.reader(config.source, kind, config.sfreq).read()
    groups = segments.groups if config.split == "group" else np.arange(len(segments.rows))
    return segments, split_groups(groups, seed=config.seed, folds=config.folds, fold=config.fold)


def _named(artifact: Artifact, *, simulated: bool) -> NamedConfig:
    if simulated:
        settings = MixtureConfig("simulator", artifact)
        description = describe_mixtures(f"SIMULATED EEG and {artifact.upper()}", settings)
        return NamedConfig.of(f"simulated_{artifact}", description, settings, "simulator")
    settings, is_ecg = MixtureConfig(artifact=artifact), artifact == "ecg"
    origin = f"EEGdenoiseNet's EEG with {'MIT-BIH' if is_ecg else 'its'} {artifact.upper()}"
    cited = ("eegdenoisenet", "mitdb") if is_ecg else ("eegdenoisenet",)
    return NamedConfig.of(artifact, describe_mixtures(origin, settings), settings, *cited)


class Mixtures(TableBuilder[MixtureConfig]):
    """Clean EEG plus an artifact at a known SNR, divided by the noisy segment's deviation."""

    BUILDER_CONFIGS = tuple(_named(a, simulated=s) for s in (False, True) for a in ARTIFACTS)

    @property
    def kinds(self) -> list[str]:
        return self.settings.artifact.split("+")

    def identity(self) -> Identity:
        config, files = self.settings, dict[str, Path]()
        for kind in ("eeg", *self.kinds):
            if own_segments.has(config, kind):
                files |= own_segments.files(config, kind)
            else:
                files |= {
                    f.name: f for f in sources.reader(config.source, kind, config.sfreq).files
                }
        # The files' names and content stand for where they lie.
        unused = ("folder",) if config.source == "own" else ("folder", "person")
        return Identity({k: v for k, v in asdict(config).items() if k not in unused}, files)

    def features(self) -> dict[str, tuple[tuple[int, ...], type]]:
        signal = ((sources.SECONDS * self.settings.sfreq,), np.float32)
        return {
            **dict.fromkeys(("clean", "artifact", "noisy"), signal),
            "snr": ((), np.float32),
            "group": ((), np.int32),
            "clean_row": ((), np.int32),
            "artifact_rows": ((len(self.kinds),), np.int32),
        }

    def tables(self) -> dict[str, Columns]:
        config = self.settings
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
