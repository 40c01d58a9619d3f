"""Our networks as plain Flax, and other people's modules and functions as a `Model`."""

import dataclasses
import sys

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxeeg
from jaxeeg import JaxeegError, Model, models
from jaxeeg.models import calling, registry
from jaxeeg.models.base import Network
from jaxeeg.models.storage import as_model
from tests.helpers import TINY, noise
from tests.own_models import Linear, Stock

KEY, X = jax.random.key(0), noise(4, 64, 1)


def initial(module):
    return calling.initial_variables(module, (1, 64, 1), np.random.default_rng(0))


def wrapped(module, variables=None):
    variables = variables or initial(module)
    return Model.from_module(module, variables, samples=64, normalisation="none")


@pytest.mark.parametrize("name", registry.NETWORKS)
def test_each_network_is_exported_and_its_class_has_the_papers_defaults(name):
    module = models.create(name)
    assert type(module).__name__ in models.__all__
    assert getattr(models, type(module).__name__)() == module


class TestPlainFlax(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True)
    def test_init_and_apply_give_what_the_wrapped_model_gives(self):
        module = models.create("dae", preset="small", widths=[4])
        variables = self.variant(module.init)(KEY, X)
        y = self.variant(module.apply)(variables, X)
        chex.assert_equal_shape([X, y])
        chex.assert_trees_all_close(wrapped(module, variables).denoise(X), y, atol=1e-5)


def test_wrapped_weights_of_our_network_reopen_without_its_class(tmp_path):
    module = models.create("unet", preset="small", **TINY["unet"])
    model = Model.from_module(module, initial(module), sfreq=200, samples=64)
    model.save(tmp_path / "mine.safetensors")
    loaded = jaxeeg.load(tmp_path / "mine.safetensors")
    assert (loaded.module, loaded.spec) == (module, model.spec)
    assert (loaded.spec.name, loaded.spec.preset, loaded.spec.sfreq) == ("unet", "custom", 200)
    chex.assert_trees_all_equal(loaded.variables, model.variables)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: models.create("unett"), "Did you mean 'unet'"),
        (lambda: models.create("wiener"), "has no network"),
        (lambda: models.create("unet", wdth=3), "Did you mean 'width'"),
        (lambda: models.create("unet", width=0), "whole number from 1"),
        (lambda: models.create("unet", width=2.5), "whole number from 1"),
        (lambda: models.create("dae", widths=()), "one or more"),
        (lambda: models.create("dae", dropout=1), "below 1"),
        (lambda: models.DAE().init(KEY, X[..., 0]), r"got \(4, 64\). Give one channel its axis"),
        (lambda: models.DAE().init(KEY, X.swapaxes(1, 2)), "multiple of 8 samples"),
        (lambda: jax.eval_shape(models.DAE().init, KEY, X.repeat(2, 2)), r"\(4, 64, 1\)"),
        (lambda: wrapped(Linear, {"params": {}}), "an instance"),
        (lambda: wrapped(Linear(3), initial(Linear())), r"kernel has shape \(9, 1, 1\), not"),
        (lambda: wrapped(Stock(), initial(Stock())["params"]), "Pass all that init returned"),
        (lambda: wrapped(nn.Dense(2)), r"input's shape \(1, 64, 1\), not \(1, 64, 2\)"),
        (lambda: Model.from_function(abs, sfreq=0), "sfreq must be above 0"),
        (lambda: Model.from_function(abs, band=(1, 300)), "at most 128 Hz"),
        (lambda: as_model(Linear()), "from_module"),
        (lambda: as_model(lambda x: x[:, 1:]).denoise(X), r"shape \(4, 64, 1\); got \(4, 63"),
        (lambda: as_model(lambda x: x * np.nan).denoise(X), "NaN"),
        (lambda: as_model(abs).save("never"), "cannot be saved"),
        (lambda: jaxeeg.load("wiener").module, "has no network"),
        (lambda: jaxeeg.load("default", module=Linear), "takes no module"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(JaxeegError, match=message):
        call()


def test_own_weights_reopen_only_with_the_class_that_the_user_passes(tmp_path, monkeypatch):
    model, path = wrapped(Stock(mlp_ratio=4.0, dilation=2)), tmp_path / "mine.safetensors"
    model.save(path)
    monkeypatch.delitem(sys.modules, "tests.own_models")
    with pytest.raises(JaxeegError, match="Pass it: module=Stock"):
        jaxeeg.load(path)
    assert "tests.own_models" not in sys.modules
    loaded = jaxeeg.load(path, module=Stock)
    assert loaded.module == model.module
    np.testing.assert_allclose(loaded.denoise(X), model.module.apply(model.variables, X), atol=1e-5)
    with pytest.raises(JaxeegError, match="Unknown option of Linear"):
        jaxeeg.load(path, module=Linear)


def test_a_field_that_no_file_can_hold_is_never_silently_replaced(tmp_path):
    module, path = Stock(activation=nn.relu), tmp_path / "mine.safetensors"
    wrapped(module).save(path)
    with pytest.raises(JaxeegError, match="Pass an instance"):
        jaxeeg.load(path, module=Stock)
    assert jaxeeg.load(path, module=module).module == module


class Untold(nn.Module):
    @nn.compact
    def __call__(self, x):
        return nn.Dropout(0.5)(nn.BatchNorm()(x))


class AlwaysTraining(nn.Module):
    @nn.compact
    def __call__(self, x):
        return nn.Dropout(0.5, deterministic=False)(nn.BatchNorm()(x, False))


class ByArgument(nn.Module):
    @nn.compact
    def __call__(self, x, *, deterministic):
        return nn.Dropout(0.5)(nn.BatchNorm(deterministic)(x), deterministic)


class ByField(nn.Module):
    training: bool = False

    def setup(self):
        self.norm, self.drop = nn.BatchNorm(not self.training), nn.Dropout(0.5)

    def __call__(self, x):
        return self.drop(self.norm(x), deterministic=not self.training)


class OnOurBase(Network):
    @nn.compact
    def __call__(self, x):
        return nn.Sequential([nn.BatchNorm(), nn.Dropout(0.5)])(x)


@pytest.mark.parametrize("kind", [Untold, AlwaysTraining, ByArgument, ByField, OnOurBase])
def test_stock_layers_train_and_then_rest_however_they_are_told(kind):
    module, x = kind(), X + 3
    variables = initial(module)
    np.testing.assert_allclose(wrapped(module, variables).denoise(x), x, rtol=1e-4)
    y, changed = jax.jit(lambda: calling.run_training(module, variables, [x], KEY))()
    assert np.mean(y == 0) == pytest.approx(0.5, abs=0.1)
    mean, _ = jax.tree.leaves(changed["batch_stats"])
    assert mean == pytest.approx(0.01 * x.mean())


class Unusual(nn.Module):
    widths: list = dataclasses.field(default_factory=lambda: [4, 4])

    @nn.compact
    def __call__(self, x):
        gain = self.variable("constants", "gain", lambda: jnp.float32(2))
        self.sow("intermediates", "input", x)
        y = x + 0.01 * jax.random.normal(self.make_rng("noise"), x.shape)
        y = nn.RNN(nn.GRUCell(self.widths[0]))(y)
        y = nn.MultiHeadDotProductAttention(2, dropout_rate=0.1)(y)
        y = nn.WeightNorm(nn.Dense(3))(y)  # its names hold slashes
        y = nn.Dense(self.widths[1], param_dtype=jnp.bfloat16)(y).reshape(len(x), -1)
        boxed = nn.with_partitioning(nn.initializers.lecun_normal(), (None, "model"))
        return gain.value * nn.Dense(x.shape[1], kernel_init=boxed)(y)[..., None]


def test_unusual_fields_layers_and_variables_survive_a_file(tmp_path):
    model = wrapped(Unusual([2, 6]))
    model.save(tmp_path / "mine.safetensors")
    loaded = jaxeeg.load(tmp_path / "mine.safetensors", module=Unusual)
    chex.assert_trees_all_equal(loaded.variables, model.variables, strict=True)
    assert set(loaded.variables) == {"params", "constants"}
    chex.assert_tree_all_finite(loaded.denoise(X))
    with pytest.raises(JaxeegError, match="exactly 64 samples"):
        loaded.denoise(X[:, :32])


def test_a_function_gets_normalised_windows_and_may_return_tensors():
    torch = pytest.importorskip("torch")
    seen = []

    def halve(x):
        seen.append(x.copy())
        return torch.from_numpy(x).mul_(0.5)[..., 0] * torch.ones(1, requires_grad=True)

    volts = 1e-5 * noise(150, 64, 2)
    np.testing.assert_allclose(as_model(halve).denoise(volts), volts / 2, atol=1e-10)
    windows = np.concatenate(seen)
    chex.assert_shape(windows, (300, 64, 1))
    np.testing.assert_allclose(windows.std(1), 1, rtol=1e-4)
