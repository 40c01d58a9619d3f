"""One model in both frameworks, with the same weights and input."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import jax
import numpy as np

from jaxeeg.models import registry
from jaxeeg.models.model import Model
from jaxeeg.models.recipes import Precision, Recipe
from jaxeeg.spec import ModelSpec
from jaxeeg.training.data import Batch
from jaxeeg.training.devices import distribute
from jaxeeg.training.from_recipe import make_objective
from jaxeeg.training.objectives import Logs, Objective
from jaxeeg.training.state import TrainState


@dataclass(frozen=True)
class Case:
    model: str
    preset: str
    batch: int
    training: bool
    dropout: bool = True

    @property
    def label(self) -> str:
        work = "training step" if self.training else "inference"
        return f"{self.model} `{self.preset}`, {work}{'' if self.dropout else ' without dropout'}"

    @property
    def spec(self) -> ModelSpec:
        options: dict[str, object] = {} if self.dropout else {"dropout": 0.0}
        if self.model == "dhct_gan":
            options["dense"] = "plain"  # as its twin has them
        return registry.make_spec(self.model, self.preset, options)

    @property
    def recipe(self) -> Recipe:
        recipe = registry.architecture(self.model).recipe_for(self.preset)
        return replace(recipe, batch_size=self.batch, loss="mse")

    def objective(self, precision: Precision = "float32") -> Objective:
        recipe = replace(self.recipe, precision=precision)
        return make_objective(registry.make_network(self.spec), recipe, 1000)

    def initial_state(self) -> TrainState:
        return self.objective().init(0, np.zeros(self.spec.window_shape))

    def windows(self) -> np.ndarray:
        shape = (2, self.batch, self.spec.samples, self.spec.channel_count)
        return np.random.default_rng(0).standard_normal(shape, np.float32)


def ours(
    case: Case, precision: Precision = "float32"
) -> Callable[[], np.ndarray | tuple[Logs, TrainState]]:
    """The work as users run it: `Model.denoise`, or the step of the training loop."""
    state = case.initial_state()
    noisy, clean = case.windows()
    if not case.training:
        spec = replace(case.spec, normalisation="none")
        model = Model(spec, jax.device_put(state.variables))
        return lambda: model.denoise(noisy, precision=precision)
    step, batch = distribute(case.objective(precision)), jax.device_put(Batch(noisy, clean))
    placed = step.place(state)

    def work() -> tuple[Logs, TrainState]:
        nonlocal placed
        placed, logs = step(placed, batch)
        return logs, placed

    return work
