"""The layers against PyTorch and closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxeeg.layers import resample
from jaxeeg.layers.blocked_attention import Head, blocked_attention, hiding
from jaxeeg.layers.conv import Conv, ConvBlock, TransposedConv, convolve
from jaxeeg.layers.dropout import drop, row_seeds
from jaxeeg.layers.recurrent import ScalarLSTM
from jaxeeg.layers.winograd import convolve_winograd
from jaxeeg.models.calling import initial_variables
from jaxeeg.models.networks.eegdir import Retention
from tests.helpers import noise

torch = pytest.importorskip("torch")
F = torch.nn.functional


def tensor(x):
    return torch.tensor(np.asarray(x)).transpose(1, 2)


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs.detach().transpose(1, 2), atol=3e-5)


@pytest.mark.parametrize(
    ("features", "size", "stride", "length"),
    [
        (2, 3, 1, 32),
        (8, 7, 1, 32),
        (24, 5, 1, 32),
        (4, 3, 1, 31),
        (64, 3, 1, 8),
        (4, 3, 2, 32),
        (4, 1, 1, 8),
    ],
)
def test_every_form_of_convolution_and_its_gradient(features, size, stride, length):
    x, kernel = noise(2, length, 3), noise(size, 3, features, seed=1)
    theirs = [tensor(x).requires_grad_(), torch.tensor(kernel.T.copy(), requires_grad=True)]
    expected = F.conv1d(*theirs, stride=stride, padding=size // 2)
    expected.sin().sum().backward()
    close(convolve(x, kernel, stride), expected)
    grads = jax.jit(jax.grad(lambda *a: jnp.sin(convolve(*a, stride)).sum(), (0, 1)))(x, kernel)
    close(grads[0], theirs[0].grad)
    np.testing.assert_allclose(grads[1].T, theirs[1].grad, atol=2e-4)


@pytest.mark.parametrize("size", [3, 5, 7])
def test_winograd_convolution_and_its_gradient(size):
    x, kernel = noise(2, 16, 6), noise(size, 6, 4, seed=1) / 4
    theirs = [tensor(x).requires_grad_(), torch.tensor(kernel.T.copy(), requires_grad=True)]
    expected = F.conv1d(*theirs, padding=size // 2)
    expected.sin().sum().backward()
    close(convolve_winograd(x, kernel), expected)
    grads = jax.grad(lambda *a: jnp.sin(convolve_winograd(*a)).sum(), (0, 1))(x, kernel)
    close(grads[0], theirs[0].grad)
    np.testing.assert_allclose(grads[1].T, theirs[1].grad, atol=2e-4)


@pytest.mark.parametrize("size", [2, 4])
def test_transposed_convolution(size):
    x, kernel = noise(2, 8, 3), noise(size, 3, 5, seed=1)
    ours = TransposedConv(5, size).apply({"params": {"kernel": kernel, "bias": np.zeros(5)}}, x)
    weight = torch.tensor(kernel.transpose(1, 2, 0).copy())
    close(ours, F.conv_transpose1d(tensor(x), weight, stride=2, padding=size // 2 - 1))


def test_resampling():
    x = noise(2, 16, 3)
    close(resample.max_pool(x, 4), F.max_pool1d(tensor(x), 4))
    close(resample.average_pool(x, 4), F.avg_pool1d(tensor(x), 4))
    close(resample.upsample_linear(x), F.interpolate(tensor(x), scale_factor=2, mode="linear"))


def test_batch_norm_trains_on_the_batch_and_tracks_it():
    x, block = 3 * noise(4, 16, 2) + 1, ConvBlock(5, activation=None)
    variables = initial_variables(block, x.shape, np.random.default_rng(0))
    variables["params"]["conv0"]["bias"] += 2
    y, changed = block.apply(variables, x, mutable="batch_stats")
    convolved = convolve(x, variables["params"]["conv0"]["kernel"]) + 2
    close(y, F.batch_norm(tensor(convolved), None, None, training=True))
    stats = changed["batch_stats"]["norm0"]
    np.testing.assert_allclose(stats["mean"], 0.1 * convolved.mean((0, 1)), atol=1e-5)
    np.testing.assert_allclose(stats["var"], 0.9 + 0.1 * convolved.var((0, 1)), rtol=1e-4)


def test_lstm():
    x, theirs = noise(3, 20), torch.nn.LSTM(1, 1, batch_first=True)
    w, r, *biases = (p.detach().numpy() for p in theirs.parameters())
    params = {"kernel": w.T, "recurrent": r.T, "bias": np.array(biases)}
    expected = theirs(torch.tensor(x)[..., None])[0][..., 0].detach()
    np.testing.assert_allclose(ScalarLSTM(2).apply({"params": params}, x), expected, atol=1e-6)


@pytest.mark.parametrize("causal", [False, True])
def test_blocked_attention_and_its_gradient(causal):
    q, k, v = noise(3, 2, 11, 4)
    theirs = [torch.tensor(x, requires_grad=True) for x in (q, k, v)]
    expected = F.scaled_dot_product_attention(*theirs, scale=1.0, is_causal=causal)
    expected.sin().sum().backward()

    def ours(*arrays):
        y = blocked_attention(Head(*arrays, None), causal, 0.0)
        return jnp.sin(y).sum(), y

    grads, y = jax.jit(jax.grad(ours, (0, 1, 2), has_aux=True))(q, k, v)
    np.testing.assert_allclose(y, expected.detach(), atol=1e-5)
    np.testing.assert_allclose(grads, [t.grad for t in theirs], atol=1e-5)


def test_blocked_attention_with_dropout_and_hidden_keys_matches_the_plain_form():
    arrays, seeds = noise(3, 2, 11, 4), row_seeds(jax.random.key(0), 2)
    hidden = jnp.arange(22).reshape(2, 11) % 5 == 3

    def plain(a):
        weights = jax.nn.softmax(a[0] @ a[1].mT, where=~hidden[:, None])
        return drop(weights, seeds, 0.3) @ a[2]

    def blocked(a):
        return blocked_attention(hiding(Head(*a, seeds), hidden), False, 0.3)

    ours, expected = (
        jax.jit(jax.grad(lambda a, f=f: jnp.sin(f(a)).sum()))(arrays) for f in (blocked, plain)
    )
    np.testing.assert_allclose(ours, expected, atol=1e-5)


def test_dropout_keeps_the_mean_and_draws_independent_masks():
    y = np.asarray(drop(jnp.ones((8, 20_000)), row_seeds(jax.random.key(1), 8), 0.3))
    assert (y == 0).mean() == pytest.approx(0.3, abs=0.005)
    assert y.mean() == pytest.approx(1, abs=0.01)
    shifted = np.vstack([y[:, 1:], y[:1, :-1]])
    assert np.abs(np.corrcoef(shifted) - np.eye(9)).max() < 0.03


def test_retention_looks_only_backwards():
    x, layer = noise(1, 6, 8), Retention(2)
    variables = initial_variables(layer, x.shape, np.random.default_rng(0))
    changed = x.copy()
    changed[:, 3] += 1
    differs = np.abs(jax.jit(layer.apply)(variables, np.vstack([x, changed]))).std(0).max(-1) > 1e-7
    assert differs.tolist() == [False] * 3 + [True] * 3


def test_host_and_flax_initialisation_both_have_xavier_variance():
    layer, shape = Conv(200, 5), (1, 8, 100)
    host = initial_variables(layer, shape, np.random.default_rng(0))
    for variables in (host, jax.jit(layer.init)(jax.random.key(0), jnp.zeros(shape))):
        assert np.var(variables["params"]["kernel"]) == pytest.approx(2 / (5 * 300), rel=0.02)
