"""The public steps, as a loop of the user's own calls them."""

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from jaxeeg import JaxeegError, models, training
from jaxeeg.models.recipes import Recipe
from jaxeeg.training.from_recipe import make_objective
from tests.helpers import noise
from tests.own_models import Linear, Score, Stock

NOISY = noise(8, 64, 1)
BATCH = training.Batch(NOISY, 0.5 * NOISY)


class TestSupervised(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True, with_device=True)
    def test_a_step_is_the_gradient_step_written_out(self):
        objective = training.Supervised(Linear(size=1), optax.sgd(0.1))
        state, logs = self.variant(objective.step)(objective.init(0, NOISY), BATCH)
        # From zero weights the error is -x/2, and the gradient of its mean square follows.
        power = np.mean(NOISY**2)
        expected = {"kernel": np.full((1, 1, 1), 0.1 * power), "bias": 0.1 * NOISY.mean((0, 1))}
        chex.assert_trees_all_close(state.variables["params"]["Conv_0"], expected, rtol=1e-5)
        chex.assert_trees_all_close(logs, {"loss": power / 4}, rtol=1e-5)
        assert state.step == 1


@pytest.mark.parametrize(
    "optimizer",
    [
        optax.MultiSteps(optax.adam(0.05), 2),
        optax.chain(optax.adam(0.03), optax.contrib.reduce_on_plateau()),
        optax.inject_hyperparams(optax.lion)(0.02),
        optax.lbfgs(),
    ],
    ids=["accumulating", "reading the loss", "with hyperparameters", "searching a line"],
)
def test_any_optax_transformation_and_loss_will_do(optimizer):
    objective = training.Supervised(Linear(size=3), optimizer, loss=optax.huber_loss)
    step, state, losses = jax.jit(objective.step), objective.init(jax.random.key(1), NOISY), []
    for _ in range(24):
        state, logs = step(state, tuple(BATCH))
        losses.append(logs["loss"])
    assert losses[-1] < 0.1 * losses[0]


def test_a_critic_of_ones_own_is_clipped_and_only_the_judged_outputs_exist():
    def objective(judged):
        optimizers = optax.adam(1e-2), optax.rmsprop(1e-2)
        return training.Wasserstein(Stock(), *optimizers, critics={judged: Score()}, critic_steps=2)

    start = objective("denoised").init(0, NOISY)
    state, logs = jax.jit(objective("denoised").step)(start, BATCH)
    chex.assert_trees_all_equal_shapes_and_dtypes(state, start)
    assert set(logs) == {"loss", "mse", "critic_denoised"}
    weights = jax.tree.leaves(state.networks["denoised"].params)
    assert max(np.abs(w).max() for w in weights) == np.float32(0.01)
    with pytest.raises(JaxeegError, match="Valid: denoised"):
        jax.eval_shape(objective("artifact").step, objective("artifact").init(0, NOISY), BATCH)


def test_a_state_starts_from_given_weights_or_from_its_seed():
    objective = training.Supervised(models.DAE((4,)), optax.sgd(0.1))
    first, same, other = (objective.init(seed, NOISY) for seed in (0, 0, 1))
    chex.assert_trees_all_equal(first, same)
    assert not np.array_equal(*(jax.tree.leaves(s.variables)[1] for s in (first, other)))
    given = objective.init(0, NOISY, variables=other.variables)
    chex.assert_trees_all_equal(given.variables, other.variables)


def test_mistakes_are_named():
    objective = training.Supervised(Linear(), optax.sgd(0.1))
    state = objective.init(0, NOISY)
    for call, message in (
        (lambda: objective.init(0, NOISY[..., 0]), "Give one channel its axis"),
        (lambda: objective.init(0, NOISY, variables={"params": {}}), "bias is missing"),
        (lambda: objective.step(state, (NOISY, NOISY[:, 1:])), r"\(8, 64, 1\), \(8, 63, 1\)"),
        (lambda: training.losses.mse(NOISY, NOISY[..., 0]), r"\(8, 64, 1\), \(8, 64\)"),
        (lambda: training.LeastSquares(Linear(), optax.sgd(1), optax.sgd(1)), "has no critic"),
        (lambda: training.Supervised(Linear, optax.sgd(1)), "an instance"),
    ):
        with pytest.raises(JaxeegError, match=message):
            call()


class Judged(Linear):
    @staticmethod
    def critics():
        spectrum = nn.Sequential([lambda x: abs(jnp.fft.rfft(x + 1e-3, axis=1)), Score()])
        return {"waveform": Score(), "spectrum": spectrum}


def test_each_of_a_modules_own_critics_adds_its_term_to_one_reconstruction_loss():
    recipe = Recipe("least_squares", feature_weight=0, adversarial_weight=2)
    objective = make_objective(Judged(), recipe, steps=1)
    state, logs = jax.jit(objective.step)(objective.init(0, NOISY), BATCH)
    zeros = np.zeros_like(NOISY)  # what `Linear` starts with
    scores = [c.apply(state.networks[n].variables, zeros) for n, c in Judged.critics().items()]
    wanted = np.mean(BATCH.clean**2) + 2 * sum(np.mean((score - 1) ** 2) for score in scores)
    assert float(logs["loss"]) == pytest.approx(float(wanted), rel=1e-5)
    assert {"critic_waveform", "critic_spectrum"} <= set(logs)
