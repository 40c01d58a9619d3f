"""The config of one run: a model, its data and its training."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from data_builders.configs import IcaPairsConfig, MixtureConfig, VarietyConfig
from experiments import overrides
from jaxeeg.errors import JaxeegError
from jaxeeg.models import registry
from jaxeeg.models.base import Architecture
from jaxeeg.training.recipe import Recipe


@dataclass(frozen=True)
class RunConfig:
    """`remix` draws fresh training pairs at every step, and `augment` varies their sources too.

    `options` are the model's. `start_from` is a model whose weights replace the random ones.
    """

    model: str
    preset: str
    options: Mapping[str, Any]
    data: MixtureConfig | IcaPairsConfig | VarietyConfig
    train: Recipe
    remix: bool = True
    augment: bool = True
    seed: int = 0
    parallel: Literal["mesh", "pmap"] = "mesh"
    start_from: str = ""

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**31:
            raise JaxeegError(f"seed must be from 0 to {2**31 - 1}, not {self.seed}.")


def make_config(settings: Mapping[str, str], data: VarietyConfig | None = None) -> RunConfig:
    """The defaults of the model and preset that `settings` name, and then the rest of them."""
    name, preset = settings.get("model", "compact"), settings.get("preset", "small")
    method = registry.lookup(name)
    defaults = RunConfig(
        name,
        preset,
        registry.preset_options(name, preset),
        data or (IcaPairsConfig() if "channels" in method.signal else MixtureConfig()),
        method.recipe_for(preset) if isinstance(method, Architecture) else Recipe(),
    )
    config = overrides.apply(defaults, settings)
    registry.make_spec(name, preset, config.options)  # checks the options
    return config
