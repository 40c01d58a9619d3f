"""The named runs. Every model's name is one too: it trains that model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from data_builders.configs import COHORTS, IcaPairsConfig, MixtureConfig, VarietyConfig
from data_builders.simulator import write_recording

if TYPE_CHECKING:  # `list` reads this module, and must not wait for JAX
    from experiments.one_run.config import RunConfig


@dataclass(frozen=True)
class NamedRun:
    """`adjust` changes the defaults of the model and preset. `afterwards` gets the run folder."""

    summary: str
    adjust: Callable[[RunConfig], RunConfig] = lambda config: config
    model: str = "compact"
    preset: str = "small"
    afterwards: Callable[[Path], None] | None = None


def _quickstart(config: RunConfig) -> RunConfig:
    train = replace(config.train, steps=300, batch_size=32, validate_every=75)
    return replace(config, data=MixtureConfig(source="simulator"), train=train)


def _leave_a_recording(workdir: Path) -> None:
    write_recording(workdir / "simulated.edf")
    print(f"A simulated recording to try `jaxeeg clean` on: {workdir / 'simulated.edf'}")


def _bundled_default(config: RunConfig) -> RunConfig:
    return replace(
        config,
        data=VarietyConfig(),
        train=replace(config.train, steps=12000),
    )


def _benchmark_first_stage(config: RunConfig) -> RunConfig:
    train = replace(config.train, steps=9000)
    return replace(config, data=VarietyConfig(recordings=False), train=train)


def _benchmark_second_stage(config: RunConfig) -> RunConfig:
    optimizer = replace(config.train.optimizer, learning_rate=3e-4, warmup_steps=10)
    return replace(
        config,
        data=VarietyConfig(recordings=False, scramble=0.1),
        train=replace(config.train, steps=600, validate_every=150, optimizer=optimizer),
        seed=1,
        start_from="runs/bundled-eegdenoisenet-base",
    )


def _with_mse(config: RunConfig) -> RunConfig:
    """AR-WGAN with our MSE term, at the leaderboard's batch and best rate."""
    from jaxeeg.models.networks.ar_wgan import WITH_MSE
    from jaxeeg.models.recipes import COMMON_OPTIMIZER

    optimizer = replace(COMMON_OPTIMIZER, learning_rate=2e-2)
    train = replace(config.train, **WITH_MSE, optimizer=optimizer)
    return replace(config, train=replace(train, steps=1000, batch_size=32))


def _for_all_artifacts(steps: int, rate: float) -> Callable[[RunConfig], RunConfig]:
    def adjust(config: RunConfig) -> RunConfig:
        from jaxeeg.models.recipes import COMMON_OPTIMIZER

        train = replace(
            config.train,
            optimizer=replace(COMMON_OPTIMIZER, learning_rate=rate),
            steps=steps,
            batch_size=32,
            patience=0,
            plateau=0,
            deep_supervision=False,
            reconstruction_weight=1.0,
        )
        return replace(config, data=VarietyConfig(recordings=False), train=train)

    return adjust


def _bundled_ar_wgan(config: RunConfig) -> RunConfig:
    """The shipped weights were trained at the paper's clip, at which the critic dies."""
    config = _for_all_artifacts(steps=5000, rate=2e-2)(config)
    return replace(config, train=replace(config.train, weight_clip=0.01))


def _on_all_cohorts(steps: int) -> Callable[[RunConfig], RunConfig]:
    data = IcaPairsConfig(cohorts=COHORTS)
    return lambda config: replace(config, data=data, train=replace(config.train, steps=steps))


RUNS = {
    "quickstart": NamedRun(
        "a small network on simulated data, in about a minute",
        _quickstart,
        afterwards=_leave_a_recording,
    ),
    "train": NamedRun("any model: model=unet data.artifact=emg, or model=mine.py:Mine"),
    "train-multichannel": NamedRun(
        "a model of your own on the 30-channel ICA pairs: model=mine.py:Mine",
        lambda config: replace(config, data=IcaPairsConfig()),
        model="ic_unet",
    ),
    "ar_wgan+mse": NamedRun("AR-WGAN with our MSE term, which does the work", _with_mse, "ar_wgan"),
    **{
        f"bundled-{model}": NamedRun(f"retrain the bundled {model}", adjust, model)
        for model, adjust in {
            "multires_unet3plus": _for_all_artifacts(steps=2500, rate=1e-2),
            "dhct_gan": _for_all_artifacts(steps=3000, rate=2e-2),
            "ar_wgan": _bundled_ar_wgan,
            "art": _on_all_cohorts(steps=6000),
            "ic_unet": _on_all_cohorts(steps=2000),
        }.items()
    },
    "bundled-default": NamedRun(
        "retrain the default cleaner's network", _bundled_default, preset="paper"
    ),
    "bundled-eegdenoisenet-base": NamedRun(
        "retrain the bundled network for the papers' benchmark: first stage",
        _benchmark_first_stage,
        preset="paper",
    ),
    "bundled-eegdenoisenet": NamedRun(
        "its second stage, brief enough not to memorise EEG with its real phases",
        _benchmark_second_stage,
        preset="paper",
    ),
}
