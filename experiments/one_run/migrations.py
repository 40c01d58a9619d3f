"""The defaults of earlier releases, so that a run resumes with those that it was begun with.

A run stores the version of its defaults. To change a preset, a recipe or a named run after a
release, raise `DEFAULTS_VERSION` and add a function that gives back the previous values.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from experiments.one_run.config import RunConfig
from jaxeeg.models import registry
from jaxeeg.models.migrations import with_added_options
from jaxeeg.models.recipes import COMMON_OPTIMIZER
from jaxeeg.spec import Options

Adjustment = Callable[[RunConfig], RunConfig]
DEFAULTS_VERSION = 3

_OPTIONS_OF_VERSION_1: Mapping[tuple[str, str], Options] = {
    ("multires_unet3plus", "small"): {"width": 8, "depth": 3},
    ("fpn", "small"): {"width": 8},
    ("dhct_gan", "small"): {"dense": "plain"},
}


def _to_version_2(config: RunConfig) -> RunConfig:
    """Release 0.2.0."""
    if config.model == "ar_wgan":
        return replace(config, train=replace(config.train, weight_clip=0.01))
    return config


def _ar_wgan_with_mse_of_version_2(config: RunConfig) -> RunConfig:
    optimizer = replace(COMMON_OPTIMIZER, learning_rate=2e-2)
    train = replace(config.train, reconstruction_weight=1.0, optimizer=optimizer)
    return replace(config, train=replace(train, steps=1000, batch_size=32))


def _to_version_1(config: RunConfig) -> RunConfig:
    """Release 0.1.0."""
    key, train = (config.model, config.preset), config.train
    changed = with_added_options(config.model, _OPTIONS_OF_VERSION_1.get(key, {}))
    if key == ("dhct_gan", "small"):
        train = replace(registry.architecture("dhct_gan").recipe, steps=1000, batch_size=32)
    return replace(config, options={**config.options, **changed}, train=train)


_DOWNGRADES: Mapping[int, Adjustment] = {2: _to_version_2, 1: _to_version_1}  # newest first
#: By name, the `NamedRun.adjust` of each named run that has changed since version 2.
NAMED_RUNS_OF_VERSION_2: Mapping[str, Adjustment] = {
    "ar_wgan+mse": _ar_wgan_with_mse_of_version_2,
}


def defaults_of(version: int, config: RunConfig) -> RunConfig:
    """`config` holds the present defaults of its model and preset."""
    for target, downgrade in _DOWNGRADES.items():
        if target >= version:
            config = downgrade(config)
    return config
