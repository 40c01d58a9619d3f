"""ART (Chuang et al. 2024): its six variants, against single-channel models, and downstream."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from data_builders import datasets
from data_builders.configs import COHORTS, Cohort, IcaPairsConfig
from data_builders.downloads import data_root
from experiments.many_runs.comparison import Comparison
from experiments.many_runs.launcher import Launcher
from experiments.many_runs.plan import Plan, Variant, full_size
from experiments.many_runs.study import Study
from experiments.many_runs.trials import Trial, finish, record
from experiments.one_run.folder import FinishedRun
from experiments.one_run.report import attention_figure, channel_errors, headline
from experiments.one_run.scoring import Scores
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import INTERVALS, Interval, Row, Table
from experiments.studies.evaluations import reconstruction
from experiments.studies.evaluations.suite import EVALUATIONS, check_request, evaluate
from experiments.studies.papers import art_report
from jaxeeg import Model, load
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.reports import html
from jaxeeg.template import TEMPLATE_CHANNELS

MODELS = {
    **{name: Variant(name) for name in ("ic_unet", "ic_unet_pp", "ic_unet_attn")},
    **{
        f"art_{kind}": Variant("art", {"decoder_input": kind})
        for kind in ("clean", "null", "noise")
    },
}
Runs = Mapping[str, FinishedRun]  # by their names in MODELS


@dataclass(frozen=True)
class Config:
    """A `steps` of 0 trains by each preset's own recipe.

    The training recordings are in `folder`, or else those of `cohorts`: by default eegmmidb and
    whichever others the data folder has.
    """

    budget: Literal["cpu", "paper"] = "cpu"
    models: tuple[str, ...] = tuple(MODELS)
    preset: Literal["small", "paper", "released"] = "small"
    steps: int = 2000
    fresh_pairs: bool = True
    folder: str = ""
    seed: int = 0
    launch: Launcher = Launcher()
    cohorts: tuple[Cohort, ...] = ()

    def __post_init__(self) -> None:
        for name in self.models or ("",):
            if name not in MODELS:
                raise unknown("model", name, MODELS)

    @property
    def data(self) -> IcaPairsConfig:
        if self.folder:
            return IcaPairsConfig(self.folder)
        present = (c for c in COHORTS if c == "eegmmidb" or (data_root() / c).is_dir())
        return IcaPairsConfig(cohorts=self.cohorts or tuple(present))


@dataclass(frozen=True)
class AgainstSingleChannel(Config):
    """`single` trains the single-channel models on one artifact; by `launch`, unless it has one."""

    models: tuple[str, ...] = ("ic_unet", "art_noise")
    single: Plan = Plan(("res_cnn", "duocl", "gctnet"), ("eog+emg",))

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.single.artifacts) != 1:
            raise JaxeegError("single.artifacts must name exactly one artifact.")
        if self.single.per_level or self.single.at_512_hz:
            raise JaxeegError("Here single.per_level must be false and single.at_512_hz empty.")


@dataclass(frozen=True)
class Downstream(AgainstSingleChannel):
    """`people` are eegmmidb's."""

    models: tuple[str, ...] = ("ic_unet", "ic_unet_pp", "ic_unet_attn", "art_noise")
    evaluations: tuple[str, ...] = tuple(name for name in EVALUATIONS if name != "reconstruction")
    people: tuple[int, ...] = (1, 2, 3, 4, 5)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_request(self.evaluations, self.people)


def variants(config: Config, workdir: Path) -> Result:
    runs = _train(config, workdir)
    scores = _floors(runs) | {name: run.scores for name, run in runs.items()}
    sizes = {name: run.parameters for name, run in runs.items()}
    by_class: list[Row] = [
        {"method": name, **headline(own), "parameters": sizes.get(name)}
        for name, own in scores.items()
    ]
    by_channel: list[Row] = [
        {"channel": channel, **{name: own.by_channel[channel] for name, own in scores.items()}}
        for channel in TEMPLATE_CHANNELS
    ]
    protocol = f"{_protocol(config, runs)}."
    tables = {
        "by-class": Table.from_records("Test MSE by artifact class.", by_class, protocol=protocol),
        "by-channel": Table.from_records("Test MSE by channel.", by_channel, protocol=protocol),
    }
    pairs = _ica_pairs(config, runs).tests["ica_pairs"].pairs
    outputs = {name: run.outputs() for name, run in runs.items()}
    if (tests := art_report.significance(outputs, pairs, protocol)).rows:
        tables["significance"] = tests
    figures = [
        art_report.loss_curves({name: run.log for name, run in runs.items()}),
        channel_errors({name: own.by_channel for name, own in scores.items()}),
        *art_report.examples(outputs, pairs),
    ]
    for name, run in runs.items():
        if drawing := attention_figure(load(run.folder), pairs):
            figures += [html.heading(f"Attention: {name}"), drawing]
    return publish(workdir, "ART's six variants", tables, figures, record(config, runs))


def _single_channel(config: AgainstSingleChannel, workdir: Path) -> Result:
    runs, comparison = _train(config, workdir), _train_single_channel(config, workdir)
    cleaners, pairs = _cleaners(runs, comparison), _ica_pairs(config, runs).tests["ica_pairs"].pairs
    on_pairs = _floors(runs) | reconstruction.scores(cleaners, pairs)

    outcomes = comparison.outcomes(config.single.artifacts[0])
    given = outcomes["untouched"]
    errors = {name: outcome.scores["mse"][:, None] for name, outcome in outcomes.items()}
    errors |= {name: on_copies(cleaners[name], given.noisy, given.clean) for name in runs}
    on_segments: list[Row] = [
        {
            "method": name,
            "MSE": Interval.from_values(error.mean(1), given.groups),
            "best channel": float(error.mean(0).min()) if error.shape[1] > 1 else None,
            "worst channel": float(error.mean(0).max()) if error.shape[1] > 1 else None,
        }
        for name, error in errors.items()
    ]
    protocol = f"Multichannel: {_protocol(config, runs)}. Single-channel: {comparison.protocol}"
    tables = {
        "on-ica-pairs": Table.from_records(
            "Test MSE on the ICA pairs; single-channel models take channels alone.",
            [{"method": name, **headline(scores)} for name, scores in on_pairs.items()],
            protocol=protocol,
        ),
        "on-segments": Table.from_records(
            f"Test MSE on the {config.single.artifacts[0]} segments; a multichannel model gets "
            f"each on all 30 channels. {INTERVALS}",
            on_segments,
            protocol=protocol,
        ),
    }
    on_channels = {
        name: dict(zip(TEMPLATE_CHANNELS, errors[name].mean(0), strict=True)) for name in runs
    }
    by_channel = {name: scores.by_channel for name, scores in on_pairs.items()}
    figures = [
        channel_errors(by_channel, "MSE by channel on the ICA pairs."),
        channel_errors(on_channels, "MSE by channel when every channel gets the same segment."),
    ]
    title = "ART against single-channel models, both ways"
    return publish(workdir, title, tables, figures, record(config, runs | comparison.runs))


def downstream(config: Downstream, workdir: Path) -> Result:
    runs, comparison = _train(config, workdir), _train_single_channel(config, workdir)
    tables, figures = evaluate(_cleaners(runs, comparison), config.evaluations, config.people)
    budgets = f"Multichannel: {_budget(config)}; single-channel: {config.single.training()}."
    tables = {
        name: replace(table, protocol=f"{table.protocol} {budgets}".strip())
        for name, table in tables.items()
    }
    title = "ART's downstream evaluations"
    return publish(workdir, title, tables, figures, record(config, runs | comparison.runs))


def on_copies(model: Model, noisy: np.ndarray, clean: np.ndarray) -> np.ndarray:
    """MSE (segments, channels) when each segment, mirrored to fill the window, is every channel."""
    length, errors = noisy.shape[1], []
    for start in range(0, len(noisy), 128):
        x, y = noisy[start : start + 128], clean[start : start + 128, :, None]
        x = np.pad(x, ((0, 0), (0, model.spec.samples - length)), "symmetric")[..., None]
        output = model.denoise(x.repeat(len(model.spec.channels), 2))[:, :length]
        errors.append(((output - y) ** 2).mean(1))
    return np.concatenate(errors)


def _train(config: Config, workdir: Path) -> dict[str, FinishedRun]:
    trials = []
    for name in dict.fromkeys(config.models):
        run = MODELS[name].config(config.preset)
        if config.steps:
            run = replace(run, train=replace(run.train, steps=config.steps))
        run = replace(run, data=config.data, seed=config.seed, remix=config.fresh_pairs)
        trials.append(Trial(name, run))
    return finish(trials, workdir, config.launch)


def _train_single_channel(config: AgainstSingleChannel, workdir: Path) -> Comparison:
    launch = config.launch if config.single.launch == Launcher() else config.single.launch
    return Comparison(replace(config.single, launch=launch), workdir)


def _ica_pairs(config: Config, runs: Runs) -> datasets.Dataset:
    dataset = datasets.ica_pairs(config.data)
    for run in runs.values():
        run.check_data(dataset.fingerprint)
    return dataset


def _floors(runs: Runs) -> dict[str, Scores]:
    by_method = next(iter(runs.values())).by_method
    return {name: by_method[name] for name in ("untouched", "spatial_filter")}


def _cleaners(runs: Runs, comparison: Comparison) -> dict[str, Model]:
    """The paper's models, between doing nothing and our own default cleaner."""
    plan = comparison.plan
    models = {name: comparison.model_of(name, plan.artifacts[0]) for name in plan.compared}
    models |= {name: load(run.folder) for name, run in runs.items()}
    return {"untouched": load("untouched"), **models, "default": load("default")}


def _budget(config: Config) -> str:
    length = f"{config.steps:,} steps" if config.steps else "trained to the end"
    return f"`{config.preset}` presets by their own recipes, {length}"


def _protocol(config: Config, runs: Runs) -> str:
    return f"{next(iter(runs.values())).data.description}; {_budget(config)}"


AnyConfig = TypeVar("AnyConfig", bound=Config)


def _in_full(config: AnyConfig) -> AnyConfig:
    return replace(config, budget="paper", preset="paper", steps=0, fresh_pairs=False)


_FULL_SIZE = full_size(AgainstSingleChannel().single)
VARIANTS = Study(variants, Config(), _in_full(Config()))
SINGLE_CHANNEL = Study(
    _single_channel, AgainstSingleChannel(), _in_full(AgainstSingleChannel(single=_FULL_SIZE))
)
DOWNSTREAM = Study(
    downstream, Downstream(), _in_full(Downstream(single=_FULL_SIZE, people=tuple(range(1, 110))))
)
