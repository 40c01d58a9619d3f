"""Four virtual devices against one. JAX fixes its devices at start, hence the subprocess."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import optax
import pytest

from jaxeeg import JaxeegError, metrics, training
from jaxeeg.models import registry
from jaxeeg.training.data import Batch
from jaxeeg.training.devices import distribute
from jaxeeg.training.from_recipe import make_objective
from tests.helpers import noise, relative, tiny_spec
from tests.jaxeeg.training import tiny_run
from tests.own_models import Stock

# Batch norm, dropout, a loss across the batch, several critic steps, and an uneven batch.
CASES = {
    "supervised": ("simple_cnn", {"batch_size": 8, "loss": "batch_zscored_mse"}),
    "wasserstein": ("ar_wgan", {"batch_size": 8, "critic_steps": 2, "weight_clip": 0.3}),
    "least_squares": ("gctnet", {"batch_size": 8}),
    "uneven": ("ar_wgan", {"batch_size": 5, "weight_clip": 0.3}),
}


def flat(tree):
    return np.concatenate([np.ravel(x) for x in jax.tree.leaves(tree)])


def change(case, parallel):
    name, changes = CASES[case]
    spec, sgd = tiny_spec(name), tiny_run.SGD
    recipe = replace(
        registry.architecture(name).recipe, optimizer=sgd, critic_optimizer=sgd, **changes
    )
    objective = make_objective(registry.make_network(spec), recipe, 2)
    step, start = distribute(objective, parallel), objective.init(0, noise(1, 64, 1))
    before, state = flat(start.networks), step.place(start)
    assert all(
        len(x.devices()) == jax.device_count() for x in jax.tree.leaves(state) if parallel == "mesh"
    )
    for seed in range(2):
        rows = recipe.batch_size * objective.batches_per_step
        state, _ = step(state, Batch(*noise(2, rows, 64, 1, seed=seed)))
    return flat(step.fetch(state).networks) - before


def own_loop(parallel):
    """The public step on stock batch norm, which knows nothing of our axis."""
    objective = training.Supervised(Stock(rate=0.0), optax.sgd(0.1))
    batch = Batch(*noise(2, 8, 64, 1))
    state = objective.init(0, batch.noisy)
    if not parallel:
        return flat(jax.jit(objective.step)(state, batch)[0].variables)
    shares = jax.tree.map(lambda x: x.reshape(4, -1, 64, 1), batch)
    copies = jax.tree.map(lambda x: np.stack([x] * 4), state)
    with pytest.raises(JaxeegError, match='axis_name="batch"'):
        jax.pmap(objective.step)(copies, shares)
    after, _ = jax.pmap(objective.step, axis_name="batch")(copies, shares)
    return flat(jax.tree.map(lambda x: np.asarray(x)[3], after.variables))


def scores():
    return flat(metrics.evaluate(*noise(3, 7, 256)))


def test_four_devices_give_one_devices_result(tmp_path, python):
    flags = f"{os.environ['XLA_FLAGS']} --xla_force_host_platform_device_count=4"
    python("-m", "tests.jaxeeg.training.test_devices", tmp_path, XLA_FLAGS=flags)
    with np.load(tmp_path / "four.npz") as four:
        for case in CASES:
            expected = change(case, "mesh")
            for key in [f"{case} mesh"] + [f"{case} pmap"] * (case != "uneven"):
                assert relative(four[key], expected) < 2e-3, key
        np.testing.assert_allclose(four["own"], own_loop(False), atol=1e-5)
        np.testing.assert_allclose(four["scores"], scores(), rtol=1e-4, atol=1e-4)
    # The checkpoint of four devices goes on here, and 13 validation rows split unevenly there.
    resumed, alone = (tiny_run.run(tmp_path / folder)[1].rows for folder in ("run", "alone"))
    np.testing.assert_allclose(
        *([row["validation"] for row in rows] for rows in (resumed, alone)), rtol=1e-3
    )


if __name__ == "__main__":
    assert jax.device_count() == 4
    found = {f"{case} mesh": change(case, "mesh") for case in CASES}
    found |= {f"{case} pmap": change(case, "pmap") for case in CASES if case != "uneven"}
    np.savez(Path(sys.argv[1]) / "four.npz", scores=scores(), own=own_loop(True), **found)
    tiny_run.run(Path(sys.argv[1]) / "run", steps=6)
