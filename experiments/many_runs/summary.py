"""A sweep's summary: a row per setting, the best chosen by validation, the others tested."""

import hashlib
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from data_builders.configs import DataConfig
from experiments.many_runs.significance import ALPHA, Errors
from experiments.one_run import scoring
from experiments.one_run.folder import FinishedRun
from experiments.one_run.report import headline
from experiments.reporting.tables import Cell, Table, as_number
from jaxeeg import metrics
from jaxeeg.training.data import Pairs

_REPEATS = ("seed", "data.fold", "data.seed")  # axes that repeat a setting
_CAPTION = (
    "Each setting's mean and standard deviation (SD) over its runs, which differ in seed or fold. "
    "Among settings with the same test data, the best has the lowest validation error. Each "
    "other is compared with the best on the test set, by a t-test over groups and seeds with "
    "Holm's correction for their number; ± is the uncorrected 95% interval."
)
_ONE_SEED = " With one seed, the tests leave out chance in training: add seed=0,1,2."


class _Evidence(NamedTuple):
    """`test_data` is a digest. Settings may be compared only where it is the same."""

    test_data: str
    errors: Errors


@dataclass(frozen=True)
class _Setting:
    axes: Mapping[str, str]
    runs: Sequence[FinishedRun]
    validation: Sequence[float]
    evidence: _Evidence

    def cells(self) -> dict[str, Cell]:
        scores = [headline(by[run.config.model]) for run in self.runs for by in run.tests.values()]
        error, *others = scores[0]
        errors = np.reshape([as_number(s[error]) for s in scores], (len(self.runs), -1)).mean(1)
        return {
            **self.axes,
            "runs": len(self.runs),
            **_mean_and_deviation("validation", self.validation),
            **_mean_and_deviation(f"test {error}", errors.tolist()),
            **{
                name: statistics.fmean(as_number(s[name]) for s in scores)
                for name in others
                if name in ("CC", "change to clean EEG")
            },
        }


def summary_table(
    trials: Sequence[tuple[Mapping[str, str], FinishedRun | None]], protocol: str
) -> Table:
    """From each trial's axes and its run, which is None if it failed.

    A setting with a failed run is not ranked, since its surviving runs would flatter it.
    """
    by_setting: dict[tuple[tuple[str, str], ...], list[FinishedRun | None]] = defaultdict(list)
    for varied, run in trials:
        by_setting[tuple((k, v) for k, v in varied.items() if k not in _REPEATS)].append(run)
    comparable: dict[str, list[_Setting]] = defaultdict(list)
    failed: list[dict[str, Cell]] = []
    test_sets: dict[DataConfig, list[Pairs]] = {}
    for axes, ends in by_setting.items():
        runs = [end for end in ends if end]
        if lost := len(ends) - len(runs):
            failed.append({**dict(axes), "runs": len(ends), "verdict": f"{lost} failed"})
            continue
        validation = [run.validation_error() for run in runs]
        setting = _Setting(dict(axes), runs, validation, _evidence(runs, test_sets))
        comparable[setting.evidence.test_data].append(setting)
    rows = [row for settings in comparable.values() for row in _ranked(settings)]
    caption = _CAPTION + ("" if "seed" in varied else _ONE_SEED)
    return Table.from_records(caption, rows + failed, {"p": "p"}, protocol)


def _ranked(settings: Sequence[_Setting]) -> list[dict[str, Cell]]:
    best, *others = sorted(settings, key=lambda setting: statistics.fmean(setting.validation))
    if not others:
        return [best.cells()]
    tests = [other.evidence.errors.minus(best.evidence.errors) for other in others]
    corrected = metrics.holm([p for _, p in tests]).tolist()
    rows = [best.cells() | {"difference": None, "p": None, "verdict": "best on validation"}]
    for other, (difference, _), p in zip(others, tests, corrected, strict=True):
        found = "worse" if difference.mean > 0 else "better on test"
        verdict = found if p < ALPHA else "no clear difference"
        rows.append(other.cells() | {"difference": difference, "p": p, "verdict": verdict})
    return rows


def _evidence(runs: Sequence[FinishedRun], test_sets: dict[DataConfig, list[Pairs]]) -> _Evidence:
    """Each seed's test segments, fold after fold. `test_sets` keeps those that were opened."""
    errors: dict[int, list[np.ndarray]] = defaultdict(list)
    digest, groups = hashlib.sha256(), []
    for run in runs:
        if run.config.data not in test_sets:
            test_sets[run.config.data] = [test.pairs for test in run.open_dataset().tests.values()]
        for pairs, denoised in zip(test_sets[run.config.data], run.all_outputs(), strict=True):
            errors[run.config.seed].append(scoring.errors(denoised, pairs))
            if run.config.seed == runs[0].config.seed:
                digest.update(pairs.noisy.tobytes())
                groups.append(pairs.labels["group"])
    by_seed = [np.concatenate(parts) for parts in errors.values()]
    return _Evidence(digest.hexdigest(), Errors.from_segments(by_seed, np.concatenate(groups)))


def _mean_and_deviation(name: str, values: Sequence[float]) -> dict[str, Cell]:
    deviation = statistics.stdev(values) if values[1:] else None
    return {name: statistics.fmean(values), f"{name} SD": deviation}
