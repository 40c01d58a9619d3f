"""What every architecture provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import flax.linen as nn
from jax import Array

from jaxeeg.errors import unknown
from jaxeeg.models.recipes import Recipe
from jaxeeg.spec import InputFields, Options


class Network(nn.Module):
    """Maps noisy (batch, time, channels) to denoised of the same shape.

    There is no `train` argument: batch norm trains when "batch_stats" is mutable, and dropout
    when it has a key. Predictions that only the loss needs go through `emit`.
    """

    #: Whether the weights' shapes depend on the length, as with a dense head.
    fixed_length: ClassVar[bool] = True

    @property
    def length_multiple(self) -> int:
        """The input's length must be a multiple of this."""
        return 1

    @property
    def reads_target(self) -> bool:
        """Whether training passes the clean signal as a second argument."""
        return False

    @property
    def loses_amplitude(self) -> bool:
        """Whether the output's gain and offset are arbitrary, and must be fitted to the input."""
        return False

    @property
    def loss_scale(self) -> float:
        """What the supervised loss, a weighted sum over all predictions, is multiplied by."""
        return 1.0

    @nn.nowrap
    def emit(
        self, y: Array, *, weight: float = 1.0, target: Literal["clean", "artifact"] = "clean"
    ) -> None:
        """Offer the loss a further prediction. A shorter one is scored against block means."""
        if not self.is_initializing():
            self.sow("heads", target, (y, weight))

    @nn.nowrap
    def critics(self) -> Mapping[str, nn.Module]:
        """Adversaries, by the output they judge: "denoised" or an emitted target.

        Each returns a score and features, and its batch norm is of the default style.
        """
        return {}


@dataclass(frozen=True)
class Architecture:
    """A registry row for a network.

    `presets` hold the arguments of `network`. `recipe` is its paper's; `recipes` replace it for a
    preset. Without one, `small` trains by `recipe` for `small_steps` batches of at most 32.
    `signal` holds the fields of `ModelSpec` in which its paper's input differs from the default.
    """

    name: str
    source: str
    network: Callable[..., Network]
    presets: Mapping[str, Options]
    recipe: Recipe
    recipes: Mapping[str, Recipe] = field(default_factory=dict)
    small_steps: int = 1000
    signal: InputFields = field(default_factory=InputFields)

    def recipe_for(self, preset: str) -> Recipe:
        if preset not in self.presets:
            raise unknown(f"preset of {self.name}", preset, self.presets)
        if preset in self.recipes:
            return self.recipes[preset]
        if preset == "small":
            batch_size = min(self.recipe.batch_size, 32)
            return replace(self.recipe, steps=self.small_steps, batch_size=batch_size)
        return self.recipe
