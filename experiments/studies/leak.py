"""How much of a score the split can explain: one model and budget under three splits.

It trains as the papers do, on fixed pairs without augmentation, and so is free to memorise.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

from data_builders import datasets
from data_builders.captions import describe_mixtures
from data_builders.configs import Artifact, MixtureConfig, Source, Split
from data_builders.sources import mixture_files
from experiments.many_runs.launcher import Launcher
from experiments.many_runs.study import Study
from experiments.many_runs.trials import Trial, finish, record
from experiments.one_run.config import default_config
from experiments.one_run.folder import FinishedRun
from experiments.one_run.report import snr_curve
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import INTERVALS, Interval, Row, Table
from experiments.studies import overlap
from jaxeeg.reports import html, plots

_SPLITS: tuple[Split, ...] = get_args(Split)


@dataclass(frozen=True)
class Config:
    """A `steps` of 0 trains by the preset's own recipe."""

    budget: Literal["cpu", "paper"] = "cpu"
    model: str = "compact"
    preset: str = "paper"
    steps: int = 4000
    artifact: Artifact = "eog"
    source: Source = "eegdenoisenet"
    seed: int = 0
    launch: Launcher = Launcher()


def run(config: Config, workdir: Path) -> Result:
    mixture_files(config.source, config.artifact, 256)  # says what is missing
    base = default_config(config.model, config.preset)
    base = replace(base, train=replace(base.train, steps=config.steps or base.train.steps))
    data = MixtureConfig(config.source, config.artifact, pairings=datasets.PAPERS_PAIRINGS)
    trials = [
        Trial(split, replace(base, data=replace(data, split=split), seed=config.seed, remix=False))
        for split in _SPLITS
    ]
    runs = finish(trials, workdir, config.launch)
    first = runs["group"]
    table = Table.from_records(
        f"Test scores on {config.artifact} under each split. {INTERVALS} A near-copy has "
        f"|r| > {overlap.NEAR}.",
        [{"split": split, **_row(found)} for split, found in runs.items()],
        {"test EEG in training": "percent", "or a near-copy": "percent"},
        f"{describe_mixtures(datasets.mixtures(data).origin, data, split='80/10/10')}; "
        f"{config.model} ({config.preset}, {first.parameters:,} parameters) by its own optimiser, "
        f"{first.training.steps:,} steps of {first.training.batch_size} on ten fixed pairings.",
    )
    return publish(workdir, "The leak", {"leak": table}, [_curves(runs)], record(config, runs))


def _row(found: FinishedRun) -> Row:
    test = found.open_test_set()
    own, floor = found.scores.overall, found.by_method["linear_filter"].overall
    return {
        "test EEG in training": float(overlap.is_in_training(test.train, test.pairs).mean()),
        "or a near-copy": float(overlap.has_near_copy(test.train, test.pairs).mean()),
        "best step": min(found.log, key=lambda row: row["validation"])["step"] if found.log else 0,
        "RRMSE time": Interval.from_bounds(own["rrmse_t"]),
        "RRMSE spectrum": Interval.from_bounds(own["rrmse_f"]),
        "CC": Interval.from_bounds(own["cc"]),
        "RRMSE time, linear filter": Interval.from_bounds(floor["rrmse_t"]),
    }


def _curves(runs: dict[str, FinishedRun]) -> str:
    figure, (learning, levels) = plots.grid(1, 2, 3.2)
    for split, found in runs.items():
        steps, errors = ([row[key] for row in found.log] for key in ("step", "validation"))
        learning.plot(steps, errors, ".-", label=split)
        snr_curve(levels, found.scores.by_snr, "rrmse_t", {})
    learning.set(xlabel="step", ylabel="validation error")
    levels.set(xlabel="SNR (dB)", ylabel="test RRMSE time")
    learning.legend()
    return html.figure(figure, "Under a split that leaks, so does the validation set.")


STUDY = Study(run, Config(), replace(Config(), budget="paper", model="unet", steps=0))
