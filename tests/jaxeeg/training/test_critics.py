"""The conditional critic, the gradient penalty and the warning for a dead critic."""

import flax.linen as nn
import jax
import numpy as np
import optax
import pytest

from jaxeeg import training
from jaxeeg.errors import JaxeegError
from jaxeeg.models.recipes import Recipe
from jaxeeg.training.data import Batch
from tests.helpers import noise
from tests.jaxeeg.training import tiny_run


class Gain(nn.Module):
    @nn.compact
    def __call__(self, x):
        return self.param("gain", nn.initializers.constant(0.5), ()) * x


class Linear(nn.Module):
    @nn.compact
    def __call__(self, x):
        weights = self.param("weights", nn.initializers.normal(1.0), x.shape[1:])
        return (x * weights).sum((1, 2))


@pytest.mark.parametrize("conditional", [False, True])
def test_a_linear_critics_penalised_loss_has_its_closed_form(conditional):
    frozen, batch = optax.sgd(0.0), Batch(*noise(2, 6, 16, 1))
    objective = training.Wasserstein(
        Gain(),
        frozen,
        frozen,
        critics={"denoised": Linear()},
        conditional=conditional,
        gradient_penalty=10,
    )
    state = objective.init(0, batch.noisy)
    weights = state.networks["denoised"].params["weights"]
    after, logs = jax.jit(objective.step)(state, batch)

    def score(x):
        seen = np.concatenate([x, batch.noisy - x], -1) if conditional else x
        return (seen * weights).sum((1, 2))

    real, fake = score(batch.clean), score(batch.noisy / 2)
    slope = np.linalg.norm(weights @ ([1, -1] if conditional else [1]))
    expected = fake.mean() - real.mean() + 10 * (slope - 1) ** 2
    assert logs["critic_denoised"] == pytest.approx(expected, rel=1e-4)
    np.testing.assert_array_equal(
        after.networks["denoised"].params["weights"], weights
    )  # unclipped


def test_the_least_squares_objective_refuses_the_wasserstein_options():
    with pytest.raises(JaxeegError, match="objective=wasserstein"):
        Recipe(objective="least_squares", gradient_penalty=10)


@pytest.mark.slow
@pytest.mark.parametrize(("clip", "warnings"), [(1e-3, 1), (0.3, 0)])
def test_a_run_warns_once_of_a_dead_critic(clip, warnings, tmp_path, caplog):
    tiny_run.run(tmp_path, "ar_wgan", weight_clip=clip, steps=60, validate_every=30)
    assert caplog.text.count("has died") == warnings
