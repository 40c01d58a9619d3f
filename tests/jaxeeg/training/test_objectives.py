"""Each step against the same update made by PyTorch, and lowered for accelerators."""

from dataclasses import replace

import chex
import jax
import numpy as np
import pytest

from jaxeeg.models import registry
from jaxeeg.models.recipes import Optimizer
from jaxeeg.training import losses
from jaxeeg.training.data import Batch
from jaxeeg.training.from_recipe import make_objective, make_schedule
from jaxeeg.training.state import GENERATOR
from tests.helpers import noise, tiny_spec

SGD = Optimizer("sgd", 0.02)  # Adam would magnify the rounding in gradients that are zero


def setup(name, options=None, **changes):
    spec = tiny_spec(name, **options or {})
    recipe = replace(registry.architecture(name).recipe, batch_size=6, **changes)
    objective = make_objective(registry.make_network(spec), recipe, 100)
    batch = Batch(*noise(2, 6 * objective.batches_per_step, 64, spec.channel_count))
    return spec, recipe, objective, objective.init(0, batch.noisy), batch


@pytest.mark.parametrize(
    ("name", "options", "changes"),
    [
        ("multires_unet3plus", {}, {}),
        ("ar_wgan", {}, {"critic_steps": 2, "weight_clip": 0.3, "reconstruction_weight": 0.5}),
        ("dhct_gan", {"dropout": 0.0}, {"feature_weight": 0.3, "adversarial_weight": 0.1}),
    ],
)
def test_two_steps_match_pytorch(name, options, changes):
    torch = pytest.importorskip("torch")
    from experiments.bench import twin_steps
    from experiments.bench.torch_side import twin_networks

    spec, recipe, objective, state, batch = setup(
        name, options, optimizer=SGD, critic_optimizer=SGD, **changes
    )
    twins, before = twin_networks(spec, state), twin_networks(spec, state)
    critics = {key: twin for key, twin in twins.items() if key != GENERATOR}
    if critics:
        theirs = twin_steps.adversarial(twins[GENERATOR], critics, recipe)
    else:
        theirs = twin_steps.supervised(twins[GENERATOR], recipe)
    step = jax.jit(objective.step)
    for _ in range(2):
        state, logs = step(state, batch)
        expected = theirs(*(torch.tensor(x).transpose(1, 2) for x in batch))
        assert float(logs["loss"]) == pytest.approx(float(expected), rel=2e-3)
    for key, ours in twin_networks(spec, state).items():
        found, wanted, start = (
            torch.nn.utils.parameters_to_vector(n.parameters()).detach()
            for n in (ours, twins[key], before[key])
        )
        assert (found - wanted).norm() < 0.01 * (wanted - start).norm(), key


@pytest.mark.parametrize("name", ["ar_wgan", "gctnet"])
def test_each_update_touches_only_its_own_network(name):
    _, _, objective, state, batch = setup(name, {"dropout": 0.0} if name == "gctnet" else {})
    after, _ = jax.jit(objective.step)(state, batch)

    @jax.jit
    def separately(state):
        own, key = state.networks[GENERATOR], jax.random.key(0)
        fake, _, stats = objective._generator.forward(own, own.params, batch.noisy, key=key)
        return stats, objective._update_critic(
            "denoised", state.networks["denoised"], *batch, fake, key, 1.0
        )[0]

    # The generator's statistics moved once, and the critic's only in its own update.
    stats, critic = separately(state)
    found = (after.networks[GENERATOR].batch_stats, after.networks["denoised"].batch_stats)
    chex.assert_trees_all_close(found, (stats, critic.batch_stats), atol=1e-6)
    assert not np.allclose(
        *(jax.tree.leaves(s)[1] for s in (stats, state.networks[GENERATOR].batch_stats))
    )
    largest = max(np.abs(w).max() for w in jax.tree.leaves(after.networks["denoised"].params))
    assert (largest == np.float32(0.01)) == (name == "ar_wgan")


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
@pytest.mark.parametrize("name", ["unet", "art", "ar_wgan", "dhct_gan"])
def test_each_step_lowers_for_accelerators(name, platform, monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: {"cuda": "gpu"}.get(platform, platform))
    _, _, objective, state, batch = setup(name, {"dropout": 0.0} if name == "art" else {})
    exported = jax.export.export(jax.jit(objective.step), platforms=[platform])(state, batch)
    assert exported.platforms == (platform,)
    assert len(exported.out_avals) > len(jax.tree.leaves(state))


@pytest.mark.parametrize("name", ["unet", "gctnet"])
def test_full_precision_reaches_every_product_of_a_step(name, monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "tpu")
    for precision in ("float32", "full"):
        _, _, objective, state, batch = setup(name, precision=precision)
        lines = jax.jit(objective.step).lower(state, batch).as_text().splitlines()
        products = [
            x for x in lines if "stablehlo.dot_general" in x or "stablehlo.convolution" in x
        ]
        assert {"HIGHEST" in line for line in products} == {precision == "full"}


@pytest.mark.parametrize(
    ("name", "options", "changes"),
    [
        ("multires_unet3plus", {"width": 8}, {}),
        ("ar_wgan", {}, {"reconstruction_weight": 1.0}),
        ("dhct_gan", {"dense": "steady"}, {}),
    ],
)
def test_each_papers_model_learns_to_beat_any_gain(name, options, changes):
    rng = np.random.default_rng(0)

    def pairs(count):
        """A slow wave in white noise of the same power, which a gain could only halve."""
        phases = np.arange(64) * rng.uniform(0.1, 0.3, (count, 1)) + rng.uniform(0, 7, (count, 1))
        clean = np.sin(phases)[..., None].astype(np.float32)
        return Batch(clean + rng.normal(0, 0.5**0.5, clean.shape).astype(np.float32), clean)

    optimizer = Optimizer("adam", 0.01, schedule="cosine")
    spec = tiny_spec(name, **options)
    recipe = replace(registry.architecture(name).recipe, optimizer=optimizer, **changes)
    module = registry.make_network(spec)
    objective = make_objective(module, recipe, 400)
    state, step, (noisy, clean) = (
        objective.init(0, pairs(1).noisy),
        jax.jit(objective.step),
        pairs(64),
    )
    for _ in range(400):
        state, _ = step(state, pairs(8))
    error = np.mean((jax.jit(module.apply)(state.variables, noisy) - clean) ** 2)
    assert error < 0.25 * np.mean((noisy - clean) ** 2)


def test_losses_match_numpy():
    y, x = noise(2, 4, 32, 3).astype(float)
    sy, sx = ((abs(f.real) + abs(f.imag)) / 2 for f in np.fft.rfft([y, x], axis=2))
    terms = [np.mean(np.diff(y - x, n, axis=1) ** 2) for n in range(3)]
    assert losses.four_term(y, x) == pytest.approx(
        sum(terms) + np.mean((sy - sx) ** 2) / sx.var(), rel=1e-5
    )
    zy, zx = ((v - v.mean(0)) / v.std(0, ddof=1) for v in (y, x))
    assert losses.batch_zscored_mse(y, x) == pytest.approx(np.mean((zy - zx) ** 2), rel=1e-5)
    assert losses.rrmse(0.5 * x, x) == pytest.approx(0.5, abs=1e-3)


def test_schedules_are_the_papers():
    noam = make_schedule(registry.architecture("art").recipe_for("released").optimizer, 10_000)
    for step in (1, 400, 5000):
        assert noam(step - 1) == pytest.approx(
            128**-0.5 * min(step**-0.5, step * 400**-1.5), rel=1e-5
        )
    drop = make_schedule(registry.architecture("ic_unet").recipe.optimizer, 60)
    assert [drop(49), drop(50)] == pytest.approx([0.01, 0.001])
