"""The training state, which holds any number of networks, and the operations on one of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxeeg.layers.axis import shard_mean
from jaxeeg.layers.init import initial_variables

GENERATOR = "generator"  # the denoiser's key in `TrainState.networks`; critics use their output's


class NetworkState(NamedTuple):
    params: Any
    batch_stats: Any
    optimizer: Any

    @property
    def variables(self) -> dict[str, Any]:
        both = {"params": self.params, "batch_stats": self.batch_stats}
        return {name: tree for name, tree in both.items() if tree}


class TrainState(NamedTuple):
    step: Any
    key: Any  # raw key data, folded with the step for dropout
    rate_scale: Any  # lowered when validation stalls
    networks: Mapping[str, NetworkState]


@dataclass(frozen=True)
class Learner:
    """A network with its optimiser."""

    module: nn.Module
    optimizer: optax.GradientTransformation
    precision: str

    def init(self, shape: tuple[int, ...], rng: np.random.Generator) -> NetworkState:
        variables = initial_variables(self.module, shape, rng)
        params = variables["params"]
        optimizer = jax.device_get(jax.jit(self.optimizer.init)(params))
        return NetworkState(params, variables.get("batch_stats", {}), optimizer)

    def forward(
        self, params: Any, batch_stats: Any, *inputs: Array, key: Array | None = None
    ) -> tuple[Any, Any, Any]:
        """Run in training mode. Returns the output, the emitted heads and new batch statistics."""
        output, changed = self.module.apply(
            {"params": params, "batch_stats": batch_stats},
            *(x.astype(self.precision) for x in inputs),
            rngs=None if key is None else {"dropout": key},
            mutable=["batch_stats", "heads"],
        )
        heads = changed.get("heads", {})
        output, heads = jax.tree.map(lambda y: jnp.asarray(y, jnp.float32), (output, heads))
        return output, heads, changed["batch_stats"]

    def update(
        self, state: NetworkState, grads: Any, batch_stats: Any, rate_scale: Array
    ) -> NetworkState:
        updates, optimizer = self.optimizer.update(shard_mean(grads), state.optimizer, state.params)
        params = jax.tree.map(lambda p, u: p + rate_scale * u, state.params, updates)
        return NetworkState(params, batch_stats, optimizer)
