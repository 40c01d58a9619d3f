"""One pure step per objective. Each maps a state and a batch to the next state and its losses."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeeg.errors import JaxeegError
from jaxeeg.layers.axis import shard_mean
from jaxeeg.layers.norm import TORCH
from jaxeeg.layers.resample import average_pool
from jaxeeg.models.base import Network
from jaxeeg.models.recipes import Recipe
from jaxeeg.spec import ModelSpec
from jaxeeg.training.data import Batch
from jaxeeg.training.losses import LOSSES, mse
from jaxeeg.training.optimizers import make_optimizer
from jaxeeg.training.state import GENERATOR, Learner, NetworkState, TrainState

Logs = dict[str, Array]
Networks = dict[str, NetworkState]


class Objective:
    """Regression on the clean signal, and on every further prediction that the network emits."""

    def __init__(self, network: Network, recipe: Recipe, steps: int) -> None:
        self.network, self.recipe = network, recipe
        self.generator = Learner(network, make_optimizer(recipe.optimizer, steps), recipe.precision)
        self.critics: dict[str, Learner] = {}

    @property
    def rows_per_step(self) -> int:
        return self.recipe.batch_size

    def init(self, seed: int, spec: ModelSpec) -> TrainState:
        rng, shape = np.random.default_rng(seed), (1, spec.samples, spec.channel_count)
        learners = {GENERATOR: self.generator, **self.critics}
        networks = {name: learner.init(shape, rng) for name, learner in learners.items()}
        key = rng.integers(2**32, size=2, dtype=np.uint32)
        return TrainState(np.int32(0), key, np.float32(1), networks)

    def step(self, state: TrainState, batch: Batch) -> tuple[TrainState, Logs]:
        key = jax.random.fold_in(jax.random.wrap_key_data(state.key), state.step)
        networks, logs = self.advance(dict(state.networks), batch, key, state.rate_scale)
        return state._replace(step=state.step + 1, networks=networks), shard_mean(logs)

    def advance(
        self, networks: Networks, batch: Batch, key: Array, rate_scale: Array
    ) -> tuple[Networks, Logs]:
        own, distance = networks[GENERATOR], LOSSES[self.recipe.loss]

        def loss_of(params: Any) -> tuple[Array, Any]:
            inputs = batch if self.network.reads_target else (batch.noisy,)
            output, heads, stats = self.generator.forward(params, own.batch_stats, *inputs, key=key)
            loss = distance(output, batch.clean)
            for name, predictions in heads.items() if self.recipe.deep_supervision else ():
                target = _targets(batch)[name]
                for y, weight in predictions:
                    loss += weight * distance(
                        y, average_pool(target, target.shape[1] // y.shape[1])
                    )
            return loss * self.network.loss_scale, stats

        (loss, stats), grads = jax.value_and_grad(loss_of, has_aux=True)(own.params)
        return {GENERATOR: self.generator.update(own, grads, stats, rate_scale)}, {"loss": loss}


def _targets(batch: Batch) -> dict[str, Array]:
    return {"denoised": batch.clean, "clean": batch.clean, "artifact": batch.noisy - batch.clean}


class Adversarial(Objective):
    """`critic_steps` updates of every critic, each on its own rows, then one of the generator.

    The generator's update reuses the last rows and its forward pass over them. A network that is
    not being updated still normalises by the batch, but its running statistics stay as they are.
    """

    def __init__(self, network: Network, recipe: Recipe, steps: int) -> None:
        super().__init__(network, recipe, steps)
        optimizer = make_optimizer(recipe.critic_optimizer, steps * recipe.critic_steps)
        self.critics = {
            name: Learner(critic, optimizer, recipe.precision)
            for name, critic in network.critics().items()
        }
        if not self.critics:
            raise JaxeegError("This model has no critic. Set train.objective=supervised.")

    @property
    def rows_per_step(self) -> int:
        return self.recipe.batch_size * self.recipe.critic_steps

    def critic_loss(self, real: Array, fake: Array) -> Array:
        raise NotImplementedError

    def fooling_loss(self, critic: Learner, state: NetworkState, real: Array, fake: Array) -> Array:
        raise NotImplementedError

    def constrain(self, params: Any) -> Any:
        return params

    def advance(
        self, networks: Networks, batch: Batch, key: Array, rate_scale: Array
    ) -> tuple[Networks, Logs]:
        own, turns = networks[GENERATOR], self.recipe.critic_steps
        logs = {}
        # Unrolled: inside lax.scan the CPU's convolution gradient is many times slower.
        for turn in range(turns):
            rows = Batch(*(x[turn::turns] for x in batch))
            real = _targets(rows)

            def generate(params: Any, x: Array = rows.noisy, turn: int = turn) -> tuple[Any, Any]:
                output, heads, stats = self.generator.forward(
                    params, own.batch_stats, x, key=jax.random.fold_in(key, turn)
                )
                return {"denoised": output, **{name: ys[0][0] for name, ys in heads.items()}}, stats

            fake, pull_back, stats = jax.vjp(generate, own.params, has_aux=True)
            for name in self.critics:
                networks[name], logs[f"critic_{name}"] = self.update_critic(
                    name, networks[name], real[name], fake[name], rate_scale
                )

        def loss_of(fake: dict[str, Array]) -> Array:
            weight, distance = self.recipe.reconstruction_weight, LOSSES[self.recipe.loss]
            terms = [
                weight * distance(fake[name], real[name])
                + self.fooling_loss(critic, networks[name], real[name], fake[name])
                for name, critic in self.critics.items()
            ]
            return jnp.sum(jnp.stack(terms))

        logs["loss"], slopes = jax.value_and_grad(loss_of)(fake)
        logs["mse"] = mse(fake["denoised"], rows.clean)
        (grads,) = pull_back(slopes)
        networks[GENERATOR] = self.generator.update(own, grads, stats, rate_scale)
        return networks, logs

    def update_critic(
        self, name: str, state: NetworkState, real: Array, fake: Array, rate_scale: Array
    ) -> tuple[NetworkState, Array]:
        critic = self.critics[name]

        def loss_of(params: Any) -> tuple[Array, Any]:
            # One pass over both, each with its own batch statistics, so that the weights are read
            # once. The running averages end as after one pass over each in turn.
            forward = jax.vmap(lambda x: critic.forward(params, state.batch_stats, x))
            (scores, _), _, each = forward(jnp.stack([real, fake]))
            stats = jax.tree.map(
                lambda old, new: new[1] + TORCH.momentum * (new[0] - old), state.batch_stats, each
            )
            return self.critic_loss(scores[0], scores[1]), stats

        (loss, stats), grads = jax.value_and_grad(loss_of, has_aux=True)(state.params)
        state = critic.update(state, grads, stats, rate_scale)
        return state._replace(params=self.constrain(state.params)), loss


class Wasserstein(Adversarial):
    """The WGAN losses with weight clipping (Arjovsky et al. 2017), as AR-WGAN uses them."""

    def critic_loss(self, real: Array, fake: Array) -> Array:
        return fake.mean() - real.mean()

    def fooling_loss(self, critic: Learner, state: NetworkState, real: Array, fake: Array) -> Array:
        (score, _), _, _ = critic.forward(state.params, state.batch_stats, fake)
        return -self.recipe.adversarial_weight * score.mean()

    def constrain(self, params: Any) -> Any:
        limit = self.recipe.weight_clip
        return jax.tree.map(lambda weight: jnp.clip(weight, -limit, limit), params)


class LeastSquares(Adversarial):
    """Least-squares adversarial and feature-matching losses, as in GCTNet and DHCT-GAN."""

    def critic_loss(self, real: Array, fake: Array) -> Array:
        return (jnp.mean(fake**2) + jnp.mean((real - 1) ** 2)) / 2

    def fooling_loss(self, critic: Learner, state: NetworkState, real: Array, fake: Array) -> Array:
        (_, wanted), _, _ = critic.forward(state.params, state.batch_stats, real)
        (score, features), _, _ = critic.forward(state.params, state.batch_stats, fake)
        matching = self.recipe.feature_weight * mse(features, wanted)
        return matching + self.recipe.adversarial_weight * jnp.mean((score - 1) ** 2)


def make_objective(network: Network, recipe: Recipe, steps: int) -> Objective:
    kinds = {"supervised": Objective, "wasserstein": Wasserstein, "least_squares": LeastSquares}
    return kinds[recipe.objective](network, recipe, steps)
