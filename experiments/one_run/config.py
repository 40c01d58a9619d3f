"""The config of one run: a model, its data and its training."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import flax.linen as nn

from data_builders import datasets, sampling, variety
from data_builders.configs import DataConfig, IcaPairsConfig, MixtureConfig, VarietyConfig
from data_builders.datasets import Dataset
from data_builders.sources import SECONDS as SEGMENT_SECONDS
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.models import calling, own, registry, wrapping
from jaxeeg.models.base import Architecture
from jaxeeg.models.model import Model
from jaxeeg.models.recipes import COMMON_OPTIMIZER, Recipe
from jaxeeg.models.storage import load, read_model
from jaxeeg.spec import InputFields, ModelSpec, Options
from jaxeeg.template import TEMPLATE_SIGNAL
from jaxeeg.training.data import Pairs

# For a user's own module, which brings no recipe.
_OWN_RECIPES = {
    "small": Recipe(optimizer=COMMON_OPTIMIZER, batch_size=32, steps=1000),
    "paper": Recipe(optimizer=COMMON_OPTIMIZER),
}


@dataclass(frozen=True)
class RunConfig:
    """`remix` draws fresh training pairs at every step, and `augment` varies their sources too.

    `options` are the model's. `start_from` is a model whose weights replace the random ones.
    `model_hash` is of the code of a user's own model, so that a changed model is a new run.
    `mild` is the fraction of training and validation windows that are clean or nearly so.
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
    model_hash: str = ""
    mild: float = 0.0
    tensorboard: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**31:
            raise JaxeegError(f"seed must be from 0 to {2**31 - 1}, not {self.seed}.")
        if not 0 <= self.mild <= 1:
            raise JaxeegError(f"mild must be from 0 to 1, not {self.mild}.")

    def check_model(self) -> None:
        """Refuse options that the model does not take, and data of the wrong kind for it."""
        if isinstance(self.data, IcaPairsConfig):
            signal = TEMPLATE_SIGNAL
        else:
            rate = self.data.sfreq if isinstance(self.data, MixtureConfig) else 256
            signal = InputFields(samples=SEGMENT_SECONDS * rate)
        if not own.is_reference(self.model) and ("channels" in signal) != _is_multichannel(
            self.model
        ):
            kind = "multichannel" if _is_multichannel(self.model) else "single-channel"
            raise JaxeegError(
                f"{self.model} is a {kind} model, and this experiment's data is not. "
                f"Use `run {self.model}`."
            )
        self.describe_model(signal)

    def describe_model(self, signal: InputFields) -> tuple[ModelSpec, nn.Module | None]:
        """The spec for this input, and the module if it is the user's own."""
        if not own.is_reference(self.model):
            return registry.make_spec(self.model, self.preset, self.options, **signal), None
        given = own.resolve(self.model)
        module = own.build(given, self.options)
        spec = replace(wrapping.describe(module), preset=self.preset, **signal)
        if isinstance(given, type) and spec.needs == "instance":  # a default made by a factory
            spec = replace(spec, needs="class")
        if not calling.variable_shapes(module, spec.window_shape).get("params"):
            raise JaxeegError(f"{self.model} has no parameters, so there is nothing to train.")
        return spec, module

    def load_model(self, folder: Path) -> Model:
        """What this config trained there. Only call it on a config that the user gave."""
        needs_module = read_model(folder)[0].needs != "nothing"
        return load(folder, module=self.model if needs_module else None)

    def open_dataset(self) -> Dataset:
        dataset = self._dataset()
        if not self.mild:
            return dataset
        return replace(dataset, training=lambda: sampling.with_mild(dataset.training(), self.mild))

    def validation_pairs(self) -> Pairs:
        """The data set's own, so that they are the same whatever `mild` is."""
        return self._dataset().training().validation

    def _dataset(self) -> Dataset:
        match self.data:
            case MixtureConfig():
                return datasets.mixtures(self.data, remix=self.remix, augment=self.augment)
            case IcaPairsConfig():
                return datasets.ica_pairs(self.data, remix=self.remix, augment=self.augment)
            case VarietyConfig():
                return variety.dataset(self.data)


def default_config(model: str, preset: str = "small") -> RunConfig:
    """A preset by its own recipe, on the kind of data that the model takes."""
    if own.is_reference(model):
        if preset not in _OWN_RECIPES:
            raise unknown(f"preset of {model}", preset, _OWN_RECIPES)
        options, recipe = own.options_of(own.resolve(model)), _OWN_RECIPES[preset]
        return RunConfig(
            model, preset, options, MixtureConfig(), recipe, model_hash=own.source_hash(model)
        )
    if model.endswith(".py"):
        raise JaxeegError(f"Name the class too, as in model={model}:Mine.")
    method = registry.lookup(model)
    return RunConfig(
        model,
        preset,
        registry.preset_options(model, preset),
        IcaPairsConfig() if _is_multichannel(model) else MixtureConfig(),
        method.recipe_for(preset) if isinstance(method, Architecture) else Recipe(),
    )


def fine_tuning_config(start_from: str, model: str | None, preset: str) -> RunConfig:
    """The architecture of the model `start_from`, with the recipe of `preset`.

    `model` is what the user named, if anything. It gives the code of a model of their own.
    """
    spec, _ = read_model(start_from)
    if registry.classical(spec):
        raise JaxeegError(f"{start_from} has no network to fine-tune. Name another in start_from.")
    if spec.needs != "nothing" and not own.is_reference(model or ""):
        raise JaxeegError(
            f"{start_from} is a {spec.name}, whose code is yours. Add model=FILE.py:{spec.name}."
        )
    if spec.needs == "nothing" and model not in (None, spec.name):
        raise JaxeegError(
            f"{start_from} is a {spec.name}, so a {model} cannot start from it. Use "
            f"`run train start_from={start_from}`, which takes the architecture from it."
        )
    config = default_config(model or spec.name, preset)
    if isinstance(config.data, MixtureConfig) and spec.sfreq == 512:
        config = replace(config, data=replace(config.data, sfreq=512))
    named = preset if spec.preset == "custom" else spec.preset
    return replace(config, preset=named, options={**config.options, **spec.options})


def _is_multichannel(model: str) -> bool:
    return "channels" in registry.lookup(model).signal
