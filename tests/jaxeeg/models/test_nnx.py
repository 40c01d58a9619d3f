"""Flax NNX modules here, and our networks in NNX. NNX itself gives the expected values."""

import chex
import jax
import numpy as np
import optax
import pytest
from flax import nnx

import jaxeeg
from jaxeeg.models import own, to_nnx, wrapping
from jaxeeg.models.recipes import Optimizer, Recipe
from jaxeeg.training import Supervised, loop
from tests import own_nnx
from tests.helpers import noise
from tests.jaxeeg.training import tiny_run

NOISY, CLEAN = noise(2, 4, 64, 1)


def mse(module):
    return ((module(NOISY) - CLEAN) ** 2).mean()


@pytest.mark.parametrize(
    "make",
    [lambda rngs: own_nnx.Stock(rate=0.0, rngs=rngs), own_nnx.AroundOurs],
    ids=["stock", "around ours"],
)
def test_a_step_is_that_of_nnx(make):
    module = make(rngs=nnx.Rngs(0))
    objective = Supervised(module, optax.sgd(0.1))
    first = objective.init(0, NOISY)
    state, logs = jax.jit(objective.step)(first, (NOISY, CLEAN))

    loss, grads = nnx.jit(nnx.value_and_grad(mse))(module)
    nnx.Optimizer(module, optax.sgd(0.1), wrt=nnx.Param).update(module, grads)
    assert logs["loss"] == pytest.approx(float(loss), rel=1e-5)
    model = jaxeeg.Model.from_module(module, None, samples=64, normalisation="none")
    chex.assert_trees_all_close(state.variables, model.variables, atol=1e-5)
    before, after = (jax.tree.leaves(s.variables["batch_stats"])[0] for s in (first, state))
    assert not np.allclose(before, after)
    module.eval()
    np.testing.assert_allclose(model.denoise(NOISY), jax.jit(module.__call__)(NOISY), atol=1e-5)


@pytest.mark.parametrize("as_class", [True, False])
def test_dropout_draws_a_new_mask_at_each_step(as_class):
    module = own.resolve(own_nnx.Stock)() if as_class else own_nnx.Stock(rngs=nnx.Rngs(0))
    objective = Supervised(module, optax.sgd(0.0))
    step, first = jax.jit(objective.step), objective.init(0, NOISY)
    second, logs = step(first, (NOISY, CLEAN))
    assert step(first, (NOISY, CLEAN))[1] == logs != step(second, (NOISY, CLEAN))[1]


@pytest.mark.slow
def test_a_class_trains_resumes_and_reopens(tmp_path):
    module = own.build(own.resolve("tests.own_nnx:Stock"), {"width": 3})
    spec = wrapping.with_input(wrapping.describe(module), 256, 64, None, None, "none")
    assert (spec.name, spec.options, spec.needs) == ("Stock", {"width": 3, "rate": 0.2}, "class")

    def train(folder, steps):
        recipe = Recipe(
            optimizer=Optimizer("adam", 0.05), batch_size=8, steps=steps, validate_every=3
        )
        return loop.train(spec, recipe, tiny_run.data(), tmp_path / folder, module=module)[0]

    whole, _, resumed = train("whole", 6), train("resumed", 3), train("resumed", 6)
    chex.assert_trees_all_equal(whole.variables, resumed.variables)
    loaded = jaxeeg.load(tmp_path / "resumed", module=own_nnx.Stock)
    again = to_nnx(loaded.module, loaded.variables, rngs=nnx.Rngs(5))
    assert isinstance(again, own_nnx.Stock)
    again.eval()
    np.testing.assert_allclose(jax.jit(again.__call__)(NOISY), whole.denoise(NOISY), atol=1e-5)


def test_a_constructor_without_rngs_is_refused():
    with pytest.raises(jaxeeg.JaxeegError, match="constructor must take `rngs`"):
        own.resolve("tests.own_nnx:WithoutRngs")
