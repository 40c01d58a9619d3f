"""ART (Chuang et al. 2024): its six variants, against single-channel models, and downstream."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from data_builders.configs import IcaPairsConfig
from experiments import datasets
from experiments.catalog import Study
from experiments.comparison.outcomes import Comparison
from experiments.comparison.plan import Plan, full_size
from experiments.evaluations import check_request, evaluate, reconstruction
from experiments.finished import Run, finish, record
from experiments.run_report import channel_errors
from experiments.scoring import headline
from experiments.tables import Table, publish, with_interval
from experiments.trials import Launcher, Trial
from jaxeeg import Model, load, metrics
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.reports import html, plots
from jaxeeg.template import TEMPLATE_CHANNELS

MODELS = {
    **{name: {"model": name} for name in ("ic_unet", "ic_unet_pp", "ic_unet_attn")},
    **{
        f"art_{kind}": {"model": "art", "options.decoder_input": kind}
        for kind in ("clean", "null", "noise")
    },
}


@dataclass(frozen=True)
class Config:
    """`folder` holds the training recordings. A `steps` of 0 trains by each preset's own recipe.

    With `steps`, the last weights count: among five people, the one for validation has a single
    usable recording, on which an almost silent network scores best.
    """

    budget: Literal["cpu", "paper"] = "cpu"
    models: tuple[str, ...] = tuple(MODELS)
    preset: Literal["small", "paper", "released"] = "small"
    steps: int = 500
    fresh_pairs: bool = True
    folder: str = ""
    seed: int = 0
    launch: Launcher = Launcher()

    def __post_init__(self) -> None:
        for name in self.models or ("",):
            if name not in MODELS:
                raise unknown("model", name, MODELS)


@dataclass(frozen=True)
class Rivals(Config):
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
class Downstream(Rivals):
    """`people` are eegmmidb's."""

    evaluations: tuple[str, ...] = ("responses", "components", "sources", "decoding")
    people: tuple[int, ...] = (1, 2, 3, 4, 5)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_request(self.evaluations, self.people)


def variants(config: Config, workdir: Path) -> dict[str, Any]:
    runs = _train(config, workdir)
    summaries = _floors(runs) | {run.label: run.summary for run in runs}
    sizes = {run.label: run.metrics["parameters"] for run in runs}
    protocol = f"{runs[0].metrics['data']['description']}; {_budget(config)}."
    by_class = [
        {"method": name, **headline(summary), "parameters": sizes.get(name)}
        for name, summary in summaries.items()
    ]
    by_channel = [
        {"channel": channel, **{name: s["by_channel"][channel] for name, s in summaries.items()}}
        for channel in TEMPLATE_CHANNELS
    ]
    tables = {
        "by-class": Table.from_records(f"Test MSE by artifact class. {protocol}", by_class),
        "by-channel": Table.from_records(f"Test MSE by channel. {protocol}", by_channel),
    }
    figures = [channel_errors(summaries)]
    window = _ica_pairs(config, runs).tests["ica_pairs"].pairs.noisy[:1]
    for run in runs:
        if run.label == "ic_unet_attn" or run.label.startswith("art"):
            drawing = plots.attention_figure(load(run.folder).attention_maps(window))
            caption = f"Attention of {run.label} in the first test window."
            figures += [html.heading(f"Attention: {run.label}"), html.figure(drawing, caption)]
    return publish(workdir, "ART's six variants", tables, figures, **record(asdict(config), runs))


def _single_channel(config: Rivals, workdir: Path) -> dict[str, Any]:
    runs, comparison = _train(config, workdir), _train_rivals(config, workdir)
    cleaners, trained = _cleaners(runs, comparison), _trained(config, runs, comparison)
    dataset = _ica_pairs(config, runs)
    pairs = dataset.tests["ica_pairs"].pairs
    on_pairs = _floors(runs) | reconstruction.summaries(cleaners, pairs)

    outcomes = comparison.outcomes(config.single.artifacts[0])
    given = outcomes["untouched"]
    errors = {name: outcome.scores["mse"][:, None] for name, outcome in outcomes.items()}
    errors |= {r.label: on_copies(cleaners[r.label], given.noisy, given.clean) for r in runs}
    on_segments = [
        {
            "method": name,
            "MSE": with_interval(metrics.summarise({"": error.mean(1)}, groups=given.groups)[""]),
            "best channel": float(error.mean(0).min()) if error.shape[1] > 1 else None,
            "worst channel": float(error.mean(0).max()) if error.shape[1] > 1 else None,
        }
        for name, error in errors.items()
    ]
    tables = {
        "on-ica-pairs": Table.from_records(
            f"Test MSE on the ICA pairs; single-channel models take channels alone. {trained}",
            [{"method": name, **headline(summary)} for name, summary in on_pairs.items()],
        ),
        "on-segments": Table.from_records(
            f"Test MSE on the {config.single.artifacts[0]} segments; a multichannel model gets "
            f"each on all 30 channels. ± is a 95% interval over groups. {trained}",
            on_segments,
        ),
    }
    on_channels = {
        name: {"by_channel": dict(zip(TEMPLATE_CHANNELS, errors[name].mean(0), strict=True))}
        for name in config.models
    }
    figures = [
        channel_errors(on_pairs, "MSE by channel on the ICA pairs."),
        channel_errors(on_channels, "MSE by channel when every channel gets the same segment."),
    ]
    title = "ART against single-channel models, both ways"
    return publish(workdir, title, tables, figures, **_record(config, runs, comparison))


def downstream(config: Downstream, workdir: Path) -> dict[str, Any]:
    runs, comparison = _train(config, workdir), _train_rivals(config, workdir)
    tables, figures = evaluate(_cleaners(runs, comparison), config.evaluations, config.people)
    budgets = f"{_budget(config)}; single-channel: {config.single.training()}"
    tables = {
        name: replace(table, caption=f"{table.caption} Multichannel: {budgets}.")
        for name, table in tables.items()
    }
    title = "ART's downstream evaluations"
    return publish(workdir, title, tables, figures, **_record(config, runs, comparison))


def on_copies(model: Model, noisy: np.ndarray, clean: np.ndarray) -> np.ndarray:
    """MSE (segments, channels) when each segment, mirrored to fill the window, is every channel."""
    length, errors = noisy.shape[1], []
    for start in range(0, len(noisy), 128):
        x, y = noisy[start : start + 128], clean[start : start + 128, :, None]
        x = np.pad(x, ((0, 0), (0, model.spec.samples - length)), "symmetric")[..., None]
        output = model.denoise(x.repeat(len(model.spec.channels), 2))[:, :length]
        errors.append(((output - y) ** 2).mean(1))
    return np.concatenate(errors)


def _train(config: Config, workdir: Path) -> list[Run]:
    shared = {"preset": config.preset, "data.folder": config.folder, "seed": str(config.seed)}
    shared["remix"] = str(config.fresh_pairs)
    if config.steps:
        shared |= dict.fromkeys(("train.steps", "train.validate_every"), str(config.steps))
    trials = [Trial("train", MODELS[name] | shared, name) for name in dict.fromkeys(config.models)]
    return finish(trials, workdir, config.launch)


def _train_rivals(config: Rivals, workdir: Path) -> Comparison:
    launch = config.launch if config.single.launch == Launcher() else config.single.launch
    return Comparison(replace(config.single, launch=launch), workdir)


def _ica_pairs(config: Config, runs: Sequence[Run]) -> datasets.Dataset:
    dataset = datasets.ica_pairs(IcaPairsConfig(config.folder))
    for run in runs:
        run.check_data(dataset.fingerprint)
    return dataset


def _floors(runs: Sequence[Run]) -> dict[str, Any]:
    return {name: runs[0].summaries[name] for name in ("untouched", "spatial_filter")}


def _cleaners(runs: Sequence[Run], comparison: Comparison) -> dict[str, Model]:
    """The paper's models, between doing nothing and our own default cleaner."""
    plan = comparison.plan
    folders = {name: comparison.runs[name, plan.artifacts[0]][0].folder for name in plan.compared}
    folders |= {run.label: run.folder for run in runs}
    models = {name: load(folder) for name, folder in folders.items()}
    return {"untouched": load("untouched"), **models, "default": load("default")}


def _budget(config: Config) -> str:
    length = f"{config.steps:,} steps, last weights" if config.steps else "trained to the end"
    return f"`{config.preset}` presets by their own recipes, {length}"


def _trained(config: Config, runs: Sequence[Run], comparison: Comparison) -> str:
    multichannel = f"{runs[0].metrics['data']['description']}; {_budget(config)}"
    return f"Multichannel: {multichannel}. Single-channel: {comparison.protocol}"


def _record(config: Rivals, runs: Sequence[Run], comparison: Comparison) -> dict[str, Any]:
    return record(asdict(config), [*runs, *comparison.all_runs])


def _study(run: Any, config: Config) -> Study:
    paper = replace(config, budget="paper", preset="paper", steps=0, fresh_pairs=False)
    if isinstance(paper, Rivals):
        paper = replace(paper, single=full_size(paper.single))
    if isinstance(paper, Downstream):
        paper = replace(paper, people=tuple(range(1, 110)))
    return Study(run, config, paper)


VARIANTS = _study(variants, Config())
SINGLE_CHANNEL = _study(_single_channel, Rivals())
DOWNSTREAM = _study(downstream, Downstream())
