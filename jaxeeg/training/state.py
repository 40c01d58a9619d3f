"""The training state, which holds any number of networks, and the operations on one of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from flax.typing import Collection, VariableDict
from jax import Array

from jaxeeg.layers.axis import shard_mean
from jaxeeg.models import calling
from jaxeeg.models.conversion import linen_instance
from jaxeeg.models.recipes import Precision

GENERATOR = "generator"  # the denoiser's key in `TrainState.networks`; critics use their output's
Heads = Mapping[str, Sequence[tuple[Array, Array]]]  # by target, each prediction with its weight


class NetworkState(NamedTuple):
    """One network of a `TrainState`.

    Attributes:
        params: Its trainable weights.
        batch_stats: The running statistics of its batch norm.
        constants: Its other Flax collections, which training leaves as they are.
        optimizer: The state of its optax transformation.
    """

    params: Collection
    batch_stats: Collection
    constants: VariableDict
    optimizer: optax.OptState

    @property
    def variables(self) -> VariableDict:
        """As Flax's `apply` takes them."""
        found = {**self.constants, "params": self.params, "batch_stats": self.batch_stats}
        return {name: tree for name, tree in found.items() if tree}


class TrainState(NamedTuple):
    """All that a step changes, as one tree of arrays.

    Attributes:
        step: The number of steps taken.
        key: Raw key data, which each step folds with its number for dropout.
        rate_scale: A factor on every update. A run lowers it when validation stalls.
        networks: The denoiser under "generator", and each critic under the output it judges.
    """

    step: chex.Array
    key: chex.Array
    rate_scale: chex.Array
    networks: Mapping[str, NetworkState]

    @property
    def variables(self) -> VariableDict:
        """The denoiser's, as Flax's `apply` and `Model.from_module` take them."""
        return self.networks[GENERATOR].variables


class Gradient(NamedTuple):
    """A loss and its gradient at the current weights, and the loss as a function of the weights."""

    value: Array
    grads: Collection
    loss_at: Callable[[Collection], Array]


@dataclass(frozen=True)
class Learner:
    """A network with its optimiser."""

    module: nn.Module
    optimizer: optax.GradientTransformation
    precision: Precision

    def __post_init__(self) -> None:
        object.__setattr__(self, "module", linen_instance(self.module))

    def init(self, variables: VariableDict) -> NetworkState:
        constants = dict(variables)
        params, stats = constants.pop("params", {}), constants.pop("batch_stats", {})
        optimizer = jax.device_get(jax.jit(self.optimizer.init)(params))
        return NetworkState(params, stats, constants, optimizer)

    def forward(
        self, state: NetworkState, params: Collection, *inputs: Array, key: Array
    ) -> tuple[Array, Heads, Collection]:
        """Run with `params` in training mode. Returns the output, heads and batch statistics."""
        variables = {**state.constants, "params": params, "batch_stats": state.batch_stats}
        inputs = tuple(x.astype(calling.compute_type(self.precision)) for x in inputs)
        output, changed = calling.run_training(self.module, variables, inputs, key)
        heads = changed.get("heads", {})
        output, heads = jax.tree.map(lambda y: jnp.asarray(y, jnp.float32), (output, heads))
        return output, heads, changed["batch_stats"]

    def update(
        self,
        state: NetworkState,
        gradient: Gradient,
        batch_stats: Collection,
        rate_scale: chex.Array,
    ) -> NetworkState:
        value, grads = shard_mean((gradient.value, gradient.grads))
        # Some transformations also read the loss, or search along the update.
        updates, optimizer = optax.with_extra_args_support(self.optimizer).update(
            grads, state.optimizer, state.params, value=value, grad=grads, value_fn=gradient.loss_at
        )
        params = optax.apply_updates(state.params, jax.tree.map(lambda u: rate_scale * u, updates))
        return state._replace(params=params, batch_stats=batch_stats, optimizer=optimizer)  # type: ignore[arg-type]
