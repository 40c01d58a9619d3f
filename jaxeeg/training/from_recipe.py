"""Optax transformations and objectives from a recipe."""

import functools
from collections.abc import Callable

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax

from jaxeeg.models.recipes import Optimizer, Recipe
from jaxeeg.training.adversarial import LeastSquares, Wasserstein
from jaxeeg.training.losses import LOSSES
from jaxeeg.training.objectives import Objective, Supervised


def make_objective(module: nn.Module, recipe: Recipe, steps: int) -> Objective:
    """With schedules that span `steps`."""
    optimizer, loss = make_optimizer(recipe.optimizer, steps), LOSSES[recipe.loss]
    if recipe.objective == "supervised":
        return Supervised(
            module,
            optimizer,
            loss=loss,
            deep_supervision=recipe.deep_supervision,
            precision=recipe.precision,
        )
    kind: Callable[..., Objective]
    if recipe.objective == "wasserstein":
        kind = functools.partial(
            Wasserstein,
            weight_clip=recipe.weight_clip,
            conditional=recipe.conditional_critic,
            gradient_penalty=recipe.gradient_penalty,
        )
    else:
        kind = functools.partial(LeastSquares, feature_weight=recipe.feature_weight)
    return kind(
        module,
        optimizer,
        make_optimizer(recipe.critic_optimizer, steps * recipe.critic_steps),
        critics=getattr(module, "critics", dict)(),  # a user's module may have a static method
        critic_steps=recipe.critic_steps,
        loss=loss,
        reconstruction_weight=recipe.reconstruction_weight,
        adversarial_weight=recipe.adversarial_weight,
        precision=recipe.precision,
    )


def make_schedule(config: Optimizer, steps: int) -> optax.Schedule:
    rate, warmup = config.learning_rate, config.warmup_steps
    match config.schedule:
        case "constant":
            return optax.constant_schedule(rate)
        case "cosine":
            return optax.warmup_cosine_decay_schedule(0.0, rate, min(warmup, steps // 2), steps)
        case "step":
            return optax.piecewise_constant_schedule(rate, {steps * 5 // 6: 0.1})
        case "noam":
            peak = max(warmup, 1)
            return lambda step: rate * jnp.minimum((step + 1) / peak, jnp.sqrt(peak / (step + 1)))


def make_optimizer(config: Optimizer, steps: int) -> optax.GradientTransformation:
    rate = make_schedule(config, steps)
    beta1, beta2, decay = config.beta1, config.beta2, config.weight_decay
    chain = [optax.clip_by_global_norm(config.clip_norm)] if config.clip_norm else []
    if decay and config.name in ("sgd", "rmsprop"):
        chain.append(optax.add_decayed_weights(decay))
    match config.name:
        case "adam":
            chain.append(optax.adamw(rate, beta1, beta2, config.epsilon, weight_decay=decay))
        case "rmsprop":
            chain.append(optax.rmsprop(rate, beta2, config.epsilon, eps_in_sqrt=False))
        case "sgd":
            chain.append(optax.sgd(rate, beta1))
        case "muon":
            muon = optax.contrib.muon(
                rate,
                beta=beta1,
                adam_b2=beta2,
                weight_decay=decay,
                consistent_rms=0.2,
                muon_weight_dimension_numbers=_as_matrices,
            )
            chain.append(muon)
    return optax.chain(*chain)


def _as_matrices(params: optax.Params) -> optax.Params:
    """Muon treats each kernel as a matrix from all its input axes to its output; Adam the rest."""

    def axes(weight: jax.Array) -> optax.contrib.MuonDimensionNumbers | None:
        if weight.ndim < 2:
            return None
        return optax.contrib.MuonDimensionNumbers(tuple(range(weight.ndim - 1)), weight.ndim - 1)

    return jax.tree.map(axes, params)
