"""The named experiments. Every model's name is one too: it trains that model."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments import overrides
from experiments.tables import refuse_run_folder
from jaxeeg.errors import JaxeegError, unknown

if TYPE_CHECKING:
    from experiments.config import RunConfig

# One training run each: its summary and its settings.
RUNS = {
    "quickstart": (
        "a small network on simulated data, in about a minute",
        {"model": "compact", "data.source": "simulator", "train.steps": "300"}
        | {"train.batch_size": "32", "train.validate_every": "75"},
    ),
    "train": ("any model: model=unet preset=small data.artifact=emg", {}),
    "bundled-default": (
        "retrain the default cleaner's network",
        {"model": "compact", "preset": "paper", "train.steps": "9000"},
    ),
    "bundled-eegdenoisenet-base": (
        "retrain the bundled network for the papers' benchmark: first stage",
        {"model": "compact", "preset": "paper", "train.steps": "9000", "data.recordings": "false"},
    ),
    "bundled-eegdenoisenet": (
        "its second stage, brief enough not to memorise EEG with its real phases",
        {"model": "compact", "preset": "paper", "train.steps": "600", "data.recordings": "false"}
        | {"start_from": "runs/bundled-eegdenoisenet-base", "data.scramble": "0.1", "seed": "1"}
        | {"train.optimizer.learning_rate": "3e-4", "train.optimizer.warmup_steps": "10"}
        | {"train.validate_every": "150"},
    ),
}
# More than one run each: where its `Study` is, and its summary.
STUDIES = {
    "leaderboard": ("studies.leaderboard:STUDY", "every single-channel method at one budget"),
    "leak": ("studies.leak:STUDY", "one model under three splits, of which two leak"),
    "multires-a": ("papers.multiresunet3plus:A", "five U-Nets, one model per SNR"),
    "multires-b": ("papers.multiresunet3plus:B", "five U-Nets, one model for all SNRs"),
    "dhct-gan-comparison": ("papers.dhct_gan:COMPARISON", "six models on four artifacts"),
    "dhct-gan-ablations": ("papers.dhct_gan:ABLATIONS", "without a branch or the transformer"),
    "ar-wgan-comparison": ("papers.ar_wgan:COMPARISON", "against DAE, Wiener and EMD"),
    "ar-wgan-people": ("papers.ar_wgan:PEOPLE", "the same on people it never saw"),
    "art-variants": ("papers.art:VARIANTS", "three IC-U-Nets and three ARTs; attention maps"),
    "art-single-channel": ("papers.art:SINGLE_CHANNEL", "against three single-channel models"),
    "art-downstream": ("papers.art:DOWNSTREAM", "ERPs, SSVEPs, components, sources, decoding"),
    "downstream": ("studies.downstream:STUDY", "those for any cleaners: models=default,RUN"),
    "small-presets": ("studies.small_presets:STUDY", "every `small` preset by its own recipe"),
    "paper-steps": ("studies.paper_steps:STUDY", "time and memory of each full-size step"),
    "cleaner": ("studies.cleaner:STUDY", "the default cleaner against ICA with ICLabel and ASR"),
    "cleaner-scale": ("studies.cleaner_scale:STUDY", "its time and memory on up to ten hours"),
}


@dataclass(frozen=True)
class Study:
    """`run(config, workdir)` with its default config, and the one that `budget=paper` selects."""

    run: Callable[[Any, Path], dict[str, Any]]
    config: Any
    paper: Any = None


def run_config(name: str, settings: Mapping[str, str]) -> "RunConfig":
    from data_builders.configs import VarietyConfig
    from experiments.config import make_config
    from jaxeeg.models.registry import NAMES

    if name in STUDIES:
        raise JaxeegError(f"{name} is not one training run. Sweep over `train` instead.")
    if name not in RUNS and name not in NAMES:
        raise unknown("experiment", name, [*RUNS, *STUDIES, *NAMES])
    defaults = RUNS[name][1] if name in RUNS else {"model": name}
    data = VarietyConfig() if name.startswith("bundled") else None
    return make_config({**defaults, **settings}, data)


def configure(name: str, settings: Mapping[str, str]) -> Any:
    if name in STUDIES:
        study = _study(name)
        full = study.paper and settings.get("budget", "").lower() == "paper"
        return overrides.apply(study.paper if full else study.config, settings)
    return run_config(name, settings)


def run(name: str, settings: Mapping[str, str], workdir: Path) -> dict[str, Any]:
    config = configure(name, settings)
    if name in STUDIES:
        refuse_run_folder(workdir)
        return _study(name).run(config, workdir)
    from experiments.runs import train_and_evaluate

    result = train_and_evaluate(config, workdir)
    if name == "quickstart" and result:
        from data_builders.simulator import write_recording

        write_recording(workdir / "simulated.edf")
        print(f"A simulated recording to try `jaxeeg clean` on: {workdir / 'simulated.edf'}")
    return result


def _study(name: str) -> Study:
    module, attribute = STUDIES[name][0].split(":")
    return getattr(importlib.import_module(f"experiments.{module}"), attribute)
