"""What every architecture provides."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Literal, NamedTuple

import flax.linen as nn
from jax import Array

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.layers.shapes import check_windows
from jaxeeg.models.recipes import Recipe
from jaxeeg.spec import InputFields, Options


class Allowed(NamedTuple):
    """The range of an option's numbers. An option without one may have any value."""

    least: float
    below: float
    wording: str


Size = Annotated[int, Allowed(1, math.inf, "a whole number from 1")]
Sizes = Annotated[tuple[int, ...], Allowed(1, math.inf, "one or more whole numbers from 1")]
Share = Annotated[float, Allowed(0, 1, "from 0 to below 1")]


class Network(nn.Module):
    """Maps noisy (batch, time, channels) to denoised of the same shape.

    There is no `train` argument: batch norm trains when "batch_stats" is mutable, and dropout
    when it has a key. Predictions that only the loss needs go through `emit`.
    """

    #: Whether the weights' shapes depend on the length, as with a dense head.
    fixed_length: ClassVar[bool] = True

    def __init_subclass__(cls, **options: bool) -> None:
        if "__call__" in vars(cls):
            cls.__call__ = _with_shape_checks(vars(cls)["__call__"])  # type: ignore[method-assign]
        super().__init_subclass__(**options)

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

    @nn.nowrap
    def check_length(self, length: int) -> None:
        step = self.length_multiple
        if length % step or length < step:
            below = max(length // step, 1) * step
            raise JaxeegError(
                f"{type(self).__name__} takes a multiple of {step} samples, such as {below} or "
                f"{below + step}, not {length}. Windows are (batch, time, channels)."
            )


def _with_shape_checks(call: Callable[..., Array]) -> Callable[..., Array]:
    @functools.wraps(call)
    def checked(self: Network, x: Array, *inputs: Array, **options: object) -> Array:
        if isinstance(self.parent, nn.Module):  # as a part of another, it may do anything
            return call(self, x, *inputs, **options)
        check_windows("an input", x)
        self.check_length(x.shape[1])
        y = call(self, x, *inputs, **options)
        check_windows(f"the input and output of {type(self).__name__} to be both", x, y)
        return y

    return checked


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
