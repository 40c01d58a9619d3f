"""The config of one run: a model, its data and its training."""

from dataclasses import dataclass
from typing import Literal

from data_builders import datasets, variety
from data_builders.configs import DataConfig, IcaPairsConfig, MixtureConfig, VarietyConfig
from jaxeeg.errors import JaxeegError
from jaxeeg.models import registry
from jaxeeg.models.base import Architecture
from jaxeeg.models.recipes import Recipe
from jaxeeg.spec import Options


@dataclass(frozen=True)
class RunConfig:
    """`remix` draws fresh training pairs at every step, and `augment` varies their sources too.

    `options` are the model's. `start_from` is a model whose weights replace the random ones.
    """

    model: str
    preset: str
    options: Options
    data: DataConfig
    train: Recipe
    remix: bool = True
    augment: bool = True
    seed: int = 0
    parallel: Literal["mesh", "pmap"] = "mesh"
    start_from: str = ""

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**31:
            raise JaxeegError(f"seed must be from 0 to {2**31 - 1}, not {self.seed}.")

    def check_model(self) -> None:
        """Refuse options that the model does not take, and data of the wrong kind for it."""
        spec = registry.make_spec(self.model, self.preset, self.options)
        if spec.channels and isinstance(self.data, MixtureConfig | VarietyConfig):
            raise JaxeegError(
                f"{self.model} takes {len(spec.channels)} channels, and this experiment's data "
                f"has one. Use `run {self.model}`."
            )

    def open_dataset(self) -> datasets.Dataset:
        match self.data:
            case MixtureConfig():
                return datasets.mixtures(self.data, remix=self.remix, augment=self.augment)
            case IcaPairsConfig():
                return datasets.ica_pairs(self.data, remix=self.remix, augment=self.augment)
            case VarietyConfig():
                return variety.dataset(self.data)


def default_config(model: str, preset: str = "small") -> RunConfig:
    """A preset by its own recipe, on the kind of data that the model takes."""
    method = registry.lookup(model)
    return RunConfig(
        model,
        preset,
        registry.preset_options(model, preset),
        IcaPairsConfig() if "channels" in method.signal else MixtureConfig(),
        method.recipe_for(preset) if isinstance(method, Architecture) else Recipe(),
    )
