"""The named experiments. Every model's name is one too: it trains that model."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments import overrides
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
# Each is a module of `experiments.studies` with a dataclass `Config` and `run(config, workdir)`.
STUDIES = {
    "small-presets": "every single-channel method at `small` on real EOG mixtures",
    "paper-steps": "time and peak memory of a training step of every full-size preset",
    "multichannel": "the IC-U-Nets and ARTs at `small`, scored on an unseen person",
    "downstream": "the ART paper's evaluations of any cleaners: models=default,RUN",
    "cleaner": "the default cleaner against ICA with ICLabel and ASR",
    "cleaner-scale": "the default cleaner's time and memory on up to ten hours",
}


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
        return overrides.apply(_study(name).Config(), settings)
    return run_config(name, settings)


def run(name: str, settings: Mapping[str, str], workdir: Path) -> dict[str, Any]:
    config = configure(name, settings)
    if name in STUDIES:
        return _study(name).run(config, workdir)
    from experiments.runs import train_and_evaluate

    result = train_and_evaluate(config, workdir)
    if name == "quickstart" and result:
        from data_builders.simulator import write_recording

        write_recording(workdir / "simulated.edf")
        print(f"A simulated recording to try `jaxeeg clean` on: {workdir / 'simulated.edf'}")
    return result


def _study(name: str) -> Any:
    return importlib.import_module(f"experiments.studies.{name.replace('-', '_')}")
