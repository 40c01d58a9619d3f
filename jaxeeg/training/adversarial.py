"""The objectives that train a denoiser against critics."""

import functools
from collections.abc import Mapping

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from flax.typing import Collection
from jax import Array

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.layers.norm import TORCH
from jaxeeg.models import calling
from jaxeeg.models.recipes import Precision
from jaxeeg.training.critics import LOG_PREFIX, Judge, Verdict, slope_penalty
from jaxeeg.training.data import Batch
from jaxeeg.training.losses import Loss, mse
from jaxeeg.training.objectives import Logs, Networks, Objective, targets
from jaxeeg.training.state import GENERATOR, Gradient, Learner, NetworkState

Outputs = dict[str, Array]  # "denoised", and each target that the network emits


class _Adversarial(Objective):
    """`critic_steps` updates of every critic, each on its own rows, then one of the generator.

    The generator's update reuses the last rows and its forward pass over them. A network that is
    not being updated still normalises by the batch, but its running statistics stay as they are.
    """

    _reconstruction_weight: float
    _conditional = False
    _gradient_penalty = 0.0

    def _add_critics(
        self,
        critics: Mapping[str, nn.Module] | None,
        optimizer: optax.GradientTransformation,
        steps: int,
    ) -> None:
        generator = self._generator
        critics = calling.traits(generator.module).critics() if critics is None else critics
        if not critics:
            raise JaxeegError(
                "This model has no critic. Set train.objective=supervised, or in Python pass "
                'critics={"denoised": module}.'
            )
        if GENERATOR in critics:
            raise JaxeegError(f'"{GENERATOR}" is the denoiser\'s name. Give the critic another.')
        if steps < 1:
            raise JaxeegError(f"critic_steps must be 1 or more, not {steps}.")
        self._critics = {n: Learner(c, optimizer, generator.precision) for n, c in critics.items()}
        self.batches_per_step = steps

    def _critic_loss(self, real_score: Array, fake_score: Array) -> Array:
        raise NotImplementedError

    def _fooling_loss(self, judge: Judge, real: Array, fake: Array) -> Array:
        raise NotImplementedError

    def _constrain(self, params: Collection) -> Collection:
        return params

    def _critic_channels(self, channels: int) -> int:
        return 2 * channels if self._conditional else channels

    def _advance(
        self, networks: Networks, batch: Batch, key: Array, rate_scale: chex.Array
    ) -> tuple[Networks, Logs]:
        own, turns, logs = networks[GENERATOR], self.batches_per_step, {}
        if len(batch.noisy) < turns:
            raise JaxeegError(f"{turns} critic steps need {turns} or more windows in a batch.")
        # Unrolled: inside lax.scan the CPU's convolution gradient is many times slower.
        for turn in range(turns):
            rows, turn_key = Batch(*(x[turn::turns] for x in batch)), jax.random.fold_in(key, turn)
            generate = functools.partial(self._generate, own, rows.noisy, turn_key)
            real, (fake, pull_back, stats) = (
                targets(rows),
                jax.vjp(generate, own.params, has_aux=True),
            )
            judged = {name: name if name in real else "denoised" for name in self._critics}
            for name, output in judged.items():
                if output not in fake:
                    raise unknown("output to judge", name, fake)
                pair = (real[output], fake[output])
                networks[name], logs[LOG_PREFIX + name] = self._update_critic(
                    name, networks[name], rows.noisy, *pair, turn_key, rate_scale
                )

        judges = {n: self._judge(n, networks[n], rows.noisy, key) for n in self._critics}

        def loss_of(fake: Outputs) -> Array:
            errors = [self._distance(fake[n], real[n]) for n in dict.fromkeys(judged.values())]
            fooling = [self._fooling_loss(judges[c], real[n], fake[n]) for c, n in judged.items()]
            return self._reconstruction_weight * jnp.stack(errors).sum() + jnp.stack(fooling).sum()

        logs["loss"], output_grads = jax.value_and_grad(loss_of)(fake)
        logs["mse"] = mse(fake["denoised"], rows.clean)
        (grads,) = pull_back(output_grads)
        gradient = Gradient(logs["loss"], grads, lambda params: loss_of(generate(params)[0]))
        networks[GENERATOR] = self._generator.update(own, gradient, stats, rate_scale)
        return networks, logs

    def _generate(
        self, state: NetworkState, noisy: Array, key: Array, params: Collection
    ) -> tuple[Outputs, Collection]:
        output, heads, stats = self._generator.forward(state, params, noisy, key=key)
        return {"denoised": output, **{name: ys[0][0] for name, ys in heads.items()}}, stats

    def _judge(self, name: str, state: NetworkState, noisy: Array, key: Array) -> Judge:
        critic = self._critics[name]

        def judge(x: Array) -> Verdict:
            if self._conditional:
                x = jnp.concatenate([x, noisy - x], -1)
            if self._gradient_penalty:
                # The penalty is on each window's own slope, so the batch must not affect its score.
                output = calling.infer(critic.module, state.variables, x)
                stats = state.batch_stats
            else:
                output, _, stats = critic.forward(state, state.params, x, key=key)
            score, features = output if isinstance(output, tuple) else (output, output)
            return Verdict(score, features, stats)

        return judge

    def _update_critic(
        self,
        name: str,
        state: NetworkState,
        noisy: Array,
        real: Array,
        fake: Array,
        key: Array,
        rate_scale: chex.Array,
    ) -> tuple[NetworkState, Array]:
        def loss_of(params: Collection) -> tuple[Array, Collection]:
            # One pass over both, each with its own batch statistics, so that the weights are read
            # once. The running averages end as after one pass over each in turn.
            judge = self._judge(name, state._replace(params=params), noisy, key)
            scores, _, each = jax.vmap(judge)(jnp.stack([real, fake]))
            stats = jax.tree.map(
                lambda old, new: new[1] + TORCH.momentum * (new[0] - old), state.batch_stats, each
            )
            loss = self._critic_loss(scores[0], scores[1])
            if self._gradient_penalty:
                loss += self._gradient_penalty * slope_penalty(judge, real, fake, key)
            return loss, stats

        (loss, stats), grads = jax.value_and_grad(loss_of, has_aux=True)(state.params)
        gradient = Gradient(loss, grads, lambda params: loss_of(params)[0])
        updated = self._critics[name].update(state, gradient, stats, rate_scale)
        return updated._replace(params=self._constrain(updated.params)), loss


class Wasserstein(_Adversarial):
    """The WGAN losses with a clipped critic (Arjovsky et al. 2017), as AR-WGAN uses them.

    Args:
        module: The denoiser, from (batch, time, channels) to the same.
        optimizer: Any optax transformation, for the denoiser.
        critic_optimizer: Any optax transformation, for the critics.
        critics: Linen modules that return a score for each window, by the output that they
            judge: "denoised", or for DHCT-GAN also "clean" and "artifact". Under any other name a
            critic judges the denoised output. By default those of `module`, which must then be
            one of our GANs.
        critic_steps: Updates of the critics in each step. They share out the batch's windows.
        weight_clip: The largest size of a critic's weight.
        loss: The reconstruction loss, as for `Supervised`.
        reconstruction_weight: Its weight. The AR-WGAN paper's equations have 0.
        adversarial_weight: The weight of the critic's score.
        precision: As for `Supervised`.
        conditional: Whether a critic also sees the input, which ties each output to it. It then
            gets twice the channels: the window that it judges, and the input less that window.
        gradient_penalty: The weight of a penalty on the critic's slope (Gulrajani et al. 2017),
            usually 10. Above 0 it replaces clipping, and the critic runs as at inference,
            without batch statistics or dropout.
    """

    def __init__(
        self,
        module: nn.Module,
        optimizer: optax.GradientTransformation,
        critic_optimizer: optax.GradientTransformation,
        *,
        critics: Mapping[str, nn.Module] | None = None,
        critic_steps: int = 1,
        weight_clip: float = 0.01,
        loss: Loss = mse,
        reconstruction_weight: float = 1.0,
        adversarial_weight: float = 1.0,
        precision: Precision = "float32",
        conditional: bool = False,
        gradient_penalty: float = 0.0,
    ) -> None:
        super().__init__(module, optimizer, loss, precision)
        self._add_critics(critics, critic_optimizer, critic_steps)
        self._weight_clip = weight_clip
        self._conditional = conditional
        self._gradient_penalty = gradient_penalty
        self._reconstruction_weight = reconstruction_weight
        self._adversarial_weight = adversarial_weight

    def _critic_loss(self, real_score: Array, fake_score: Array) -> Array:
        return fake_score.mean() - real_score.mean()

    def _fooling_loss(self, judge: Judge, real: Array, fake: Array) -> Array:
        return -self._adversarial_weight * judge(fake).score.mean()

    def _constrain(self, params: Collection) -> Collection:
        if self._gradient_penalty:
            return params
        limit = self._weight_clip
        return jax.tree.map(lambda weight: jnp.clip(weight, -limit, limit), params)


class LeastSquares(_Adversarial):
    """Least-squares and feature-matching losses against one or several discriminators.

    GCTNet (Yin et al. 2023) has one, and DHCT-GAN (Cai et al. 2025) three.

    Args:
        module: The denoiser, from (batch, time, channels) to the same.
        optimizer: Any optax transformation, for the denoiser.
        critic_optimizer: Any optax transformation. Each discriminator has its own state of it.
        critics: As for `Wasserstein`. Each returns a score and the features to match, or only a
            score, which is then matched.
        critic_steps: Updates of the critics in each step. They share out the batch's windows.
        loss: The reconstruction loss of each judged output, as for `Supervised`.
        reconstruction_weight: Its weight.
        feature_weight: The weight of the distance between a critic's features.
        adversarial_weight: The weight of the least-squares term.
        precision: As for `Supervised`.
    """

    def __init__(
        self,
        module: nn.Module,
        optimizer: optax.GradientTransformation,
        critic_optimizer: optax.GradientTransformation,
        *,
        critics: Mapping[str, nn.Module] | None = None,
        critic_steps: int = 1,
        loss: Loss = mse,
        reconstruction_weight: float = 1.0,
        feature_weight: float = 0.05,
        adversarial_weight: float = 0.05,
        precision: Precision = "float32",
    ) -> None:
        super().__init__(module, optimizer, loss, precision)
        self._add_critics(critics, critic_optimizer, critic_steps)
        self._reconstruction_weight = reconstruction_weight
        self._feature_weight = feature_weight
        self._adversarial_weight = adversarial_weight

    def _critic_loss(self, real_score: Array, fake_score: Array) -> Array:
        return (jnp.mean(fake_score**2) + jnp.mean((real_score - 1) ** 2)) / 2

    def _fooling_loss(self, judge: Judge, real: Array, fake: Array) -> Array:
        wanted, found = judge(real), judge(fake)
        matching = self._feature_weight * jnp.mean((found.features - wanted.features) ** 2)
        return matching + self._adversarial_weight * jnp.mean((found.score - 1) ** 2)
