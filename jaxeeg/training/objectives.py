"""What every objective has: an initial state and one pure step. Also the supervised one."""

from collections.abc import Sequence

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import optax
from flax.typing import Collection, VariableDict
from jax import Array

from jaxeeg.errors import unknown
from jaxeeg.layers.axis import check_axis_name, shard_mean
from jaxeeg.layers.resample import average_pool
from jaxeeg.layers.shapes import arranged_like, check_windows
from jaxeeg.models import calling
from jaxeeg.models.recipes import PRECISIONS, Precision
from jaxeeg.training.data import Batch
from jaxeeg.training.losses import Loss, mse
from jaxeeg.training.state import GENERATOR, Gradient, Learner, NetworkState, TrainState

Logs = dict[str, Array]
Networks = dict[str, NetworkState]


class Objective:
    """The base of `Supervised`, `Wasserstein` and `LeastSquares`. It holds no state itself."""

    #: How many batches one step takes, joined into one.
    batches_per_step = 1

    def __init__(
        self,
        module: nn.Module,
        optimizer: optax.GradientTransformation,
        loss: Loss,
        precision: Precision,
    ) -> None:
        if precision not in PRECISIONS:
            raise unknown("precision", precision, PRECISIONS)
        self._generator = Learner(module, optimizer, precision)
        self._critics: dict[str, Learner] = {}
        self._loss = loss

    def init(
        self, seed: int | Array, example: chex.Array, *, variables: VariableDict | None = None
    ) -> TrainState:
        """The state before the first step.

        Args:
            seed: A whole number or a JAX key, which decides the first weights and all dropout.
            example: Noisy windows (batch, time, channels). Only their shape is read.
            variables: Weights for the denoiser to start from, such as a loaded model's.
        """
        check_windows("an example", example)
        module, shape = self._generator.module, (1, *example.shape[1:])
        rng = np.random.default_rng(_entropy(seed))
        own = calling.initial_variables(module, shape, rng)
        if variables is not None:
            own = arranged_like(
                own,
                jax.tree.map(np.array, calling.plain_tree(variables)),
                failure="Cannot start from these weights",
                remedy="Use the same model, preset and options.",
            )
        networks = {GENERATOR: self._generator.init(own)}
        judged = (*shape[:-1], self._critic_channels(shape[-1]))
        for name, critic in self._critics.items():
            networks[name] = critic.init(calling.initial_variables(critic.module, judged, rng))
        key = rng.integers(2**32, size=2, dtype=np.uint32)
        return TrainState(np.int32(0), key, np.float32(1), networks)

    def step(self, state: TrainState, batch: Batch) -> tuple[TrainState, Logs]:
        """One update of every network. It is pure: wrap it in `jax.jit` or `jax.pmap`.

        Under `jax.pmap(step, axis_name="batch")` it averages gradients, batch statistics and
        losses over the devices.

        Args:
            state: From `init`, from the step before, or from a checkpoint.
            batch: The noisy and the clean windows, both (batch, time, channels).

        Returns:
            The next state, and the losses by name. "loss" is the denoiser's.
        """
        batch = Batch(*map(jnp.asarray, batch))
        check_windows("noisy and clean windows, both", *batch)
        check_axis_name()
        key = jax.random.fold_in(jax.random.wrap_key_data(jnp.asarray(state.key)), state.step)
        with calling.products_in(self._generator.precision):
            networks, logs = self._advance(dict(state.networks), batch, key, state.rate_scale)
        return state._replace(step=state.step + 1, networks=networks), shard_mean(logs)

    def _advance(
        self, networks: Networks, batch: Batch, key: Array, rate_scale: chex.Array
    ) -> tuple[Networks, Logs]:
        raise NotImplementedError

    def _critic_channels(self, channels: int) -> int:
        return channels

    def _distance(self, output: Array, target: Array) -> Array:
        check_windows("a prediction and its target, both", output, target)
        return jnp.mean(self._loss(output, target))  # optax's losses are element-wise


class Supervised(Objective):
    """Regression on the clean signal.

    Args:
        module: Any Linen or NNX module from (batch, time, channels) to the same.
        optimizer: Any optax transformation.
        loss: A function of the output and its target, such as those in `losses`. If it returns
            an array, that is averaged.
        deep_supervision: Whether to add the loss of each further prediction that one of our
            networks makes, such as a U-Net's at its coarser levels.
        precision: What to compute in: "float32", "bfloat16" or "full". The weights keep their
            type. "full" is float32 without the shortened products of a GPU or TPU.
    """

    def __init__(
        self,
        module: nn.Module,
        optimizer: optax.GradientTransformation,
        *,
        loss: Loss = mse,
        deep_supervision: bool = True,
        precision: Precision = "float32",
    ) -> None:
        super().__init__(module, optimizer, loss, precision)
        self._deep_supervision = deep_supervision

    def _advance(
        self, networks: Networks, batch: Batch, key: Array, rate_scale: chex.Array
    ) -> tuple[Networks, Logs]:
        own, traits = networks[GENERATOR], calling.traits(self._generator.module)

        def loss_of(params: Collection) -> tuple[Array, Collection]:
            inputs = batch if traits.reads_target else (batch.noisy,)
            output, heads, stats = self._generator.forward(own, params, *inputs, key=key)
            loss = self._distance(output, batch.clean)
            for name, predictions in heads.items() if self._deep_supervision else ():
                target = targets(batch)[name]
                for y, weight in predictions:
                    pooled = average_pool(target, target.shape[1] // y.shape[1])
                    loss += weight * self._distance(y, pooled)
            return loss * traits.loss_scale, stats

        (loss, stats), grads = jax.value_and_grad(loss_of, has_aux=True)(own.params)
        gradient = Gradient(loss, grads, lambda params: loss_of(params)[0])
        networks[GENERATOR] = self._generator.update(own, gradient, stats, rate_scale)
        return networks, {"loss": loss}


def targets(batch: Batch) -> dict[str, Array]:
    """What each output of a network should be."""
    return {"denoised": batch.clean, "clean": batch.clean, "artifact": batch.noisy - batch.clean}


def _entropy(seed: int | Array) -> int | Sequence[int]:
    if isinstance(seed, int | np.integer):
        return int(seed)
    return np.ravel(jax.random.key_data(seed)).tolist()
