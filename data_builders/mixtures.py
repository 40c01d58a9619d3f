"""Single-channel mixtures of clean EEG and EOG, EMG, ECG or EOG+EMG."""

from dataclasses import asdict

import numpy as np

from data_builders import sources
from data_builders.configs import MixtureConfig
from data_builders.mixing import mix, rms
from data_builders.splits import SPLITS, split_groups
from data_builders.store import Table, TableBuilder


def split_source(config: MixtureConfig, kind: str) -> tuple[sources.Segments, Table]:
    """One source's segments and each split's row numbers, the same whatever it is mixed with."""
    segments = sources.reader(config.source, kind, config.sfreq).read()
    groups = segments.groups if config.split == "group" else np.arange(len(segments.rows))
    return segments, split_groups(groups, seed=config.seed, folds=config.folds, fold=config.fold)


class Mixtures(TableBuilder):
    """Clean EEG plus an artifact at a known SNR, divided by the noisy segment's deviation."""

    def __init__(self, config: MixtureConfig) -> None:
        self.mixture = config
        self.kinds = config.artifact.split("+")
        readers = [sources.reader(config.source, k, config.sfreq) for k in ("eeg", *self.kinds)]
        super().__init__(asdict(config), {f.name: f for r in readers for f in r.files})

    def features(self) -> dict[str, tuple[tuple[int, ...], type]]:
        signal = ((sources.SECONDS * self.mixture.sfreq,), np.float32)
        return {
            **dict.fromkeys(("clean", "artifact", "noisy"), signal),
            "snr": ((), np.float32),
            "group": ((), np.int32),
            "clean_row": ((), np.int32),
            "artifact_rows": ((len(self.kinds),), np.int32),
        }

    def tables(self) -> dict[str, Table]:
        config, levels = self.mixture, self.mixture.levels
        eeg, eeg_rows = split_source(config, "eeg")
        artifacts = [split_source(config, kind) for kind in self.kinds]
        tables: dict[str, Table] = {}
        for number, split in enumerate(SPLITS):
            rng = np.random.default_rng([config.seed, number])
            rows = np.tile(eeg_rows[split], config.pairings if split == "train" else 1)
            picks = np.stack(
                [np.resize(rng.permutation(own[split]), len(rows)) for _, own in artifacts], 1
            )
            if split == "train":
                rows = rng.permutation(rows)
                snr = rng.uniform(min(levels), max(levels), len(rows))
            else:
                snr = np.repeat(np.array(levels, float), len(rows))
                rows, picks = np.tile(rows, len(levels)), np.tile(picks, (len(levels), 1))
            parts = [s.rows[p].astype(float) for (s, _), p in zip(artifacts, picks.T, strict=True)]
            summed = sum(part / rms(part) for part in parts)
            mixed = mix(eeg.rows[rows].astype(float), summed, snr, config.snr_definition)
            columns = (*mixed, snr, eeg.groups[rows], rows, picks)
            tables[split] = {
                name: column.astype(dtype)
                for (name, (_, dtype)), column in zip(self.features().items(), columns, strict=True)
            }
        return tables
