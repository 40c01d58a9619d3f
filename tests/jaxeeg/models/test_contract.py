"""What every model in the registry must do."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from flax.traverse_util import flatten_dict

import jaxeeg
from jaxeeg.cli import main
from jaxeeg.models import registry
from jaxeeg.models.model import fit_classical
from tests.helpers import TINY, noise, random_model, tiny_spec

VARIANTS = [
    ("dhct_gan", "paper", {"branches": "clean", "transformer": "none"}),
    ("dhct_gan", "paper", {"branches": "noise", "transformer": "self_attention"}),
    ("eegdir", "paper", {"embedding": "patch"}),
    ("ic_unet_attn", "released", {"depth": 2}),
    ("art", "released", {"decoder_input": "null"}),
    ("art", "small", {"decoder_input": "clean"}),
]
CASES = [(name, "paper", {}) for name in registry.NETWORKS] + VARIANTS
# From the reference implementations, or calculated from the papers' descriptions.
COUNTS = {
    ("fcnn", "paper"): 1_050_624,
    ("simple_cnn", "paper"): 16_815_552,
    ("res_cnn", "paper"): 8_455_424,
    ("lstm", "paper"): 787_980,
    ("novel_cnn", "paper"): 33_560_096,
    ("duocl", "paper"): 36_817_440,
    ("gctnet", "paper"): 29_385_440,
    ("eegdir", "paper"): 279_228_944,
    ("unet", "paper"): 43_357_382,
    ("linknet", "paper"): 39_167_174,
    ("fpn", "paper"): 18_186_251,
    ("mcgunet", "paper"): 58_384_446,
    ("multires_unet3plus", "paper"): 5_380_579,
    ("dhct_gan", "paper"): 92_346_176,
    ("ic_unet", "released"): 2_669_854,
    ("ic_unet_pp", "released"): 1_749_338,
    ("ic_unet_attn", "released"): 46_375_258,
    ("art", "released"): 2_517_022,
}


def test_every_model_has_a_case_and_a_row_in_the_docs():
    page = (Path(__file__).parents[3] / "docs/reference/models.md").read_text(encoding="utf-8")
    assert set(TINY) == set(registry.NETWORKS)
    assert [name for name in registry.NAMES if f"| `{name}` |" not in page] == []


@pytest.mark.parametrize(("name", "preset", "options"), CASES, ids=str)
def test_network(name, preset, options, tmp_path):
    model = random_model(tiny_spec(name, preset, **options))
    x = noise(4, 64, model.spec.channel_count)
    y = model.denoise(x)
    assert y.shape == x.shape
    assert np.isfinite(y).all()
    other_batch = np.concatenate([x[2:3], 9 * noise(3, *x.shape[1:], seed=1)])
    np.testing.assert_allclose(model.denoise(other_batch)[0], y[2], atol=1e-4)
    np.testing.assert_allclose(model.denoise(x * 1e-6) * 1e6, y, atol=2e-3)
    model.save(tmp_path / "model.safetensors")
    np.testing.assert_array_equal(jaxeeg.load(tmp_path / "model.safetensors").denoise(x), y)

    def loss(params):
        variables = {**model.variables, "params": params}
        outputs = registry.make_network(model.spec).apply(variables, x, mutable="heads")
        return sum(jax.numpy.mean((leaf - 0.3) ** 3) for leaf in jax.tree.leaves(outputs))

    grads = flatten_dict(jax.jit(jax.grad(loss))(model.variables["params"]), sep="/")
    assert all(np.isfinite(grad).all() for grad in grads.values())
    # Softmax ignores a key's bias, and "unused" are the published models' dead weights.
    unreached = [path for path, grad in grads.items() if not np.any(grad)]
    assert [path for path in unreached if not path.endswith(("unused", "key/bias"))] == []


@pytest.mark.parametrize("name", [n for n in registry.NAMES if n not in registry.NETWORKS])
def test_classical(name, tmp_path):
    spec = registry.make_spec(name, "paper", samples=128)
    clean = noise(4, 128, spec.channel_count).cumsum(1)
    x = clean + noise(*clean.shape, seed=1)
    model = fit_classical(spec, x, clean)
    model.save(tmp_path / "model.safetensors")
    y = jaxeeg.load(tmp_path / "model.safetensors").denoise(x)
    assert y.shape == x.shape
    np.testing.assert_allclose(model.denoise(x[2:3])[0], y[2], atol=1e-4)


def test_the_command_prints_the_published_parameter_counts(capsys):
    assert main(["models", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    counts = {(row["name"], row["preset"]): row["parameters"] for row in rows}
    assert {key: counts[key] for key in COUNTS} == COUNTS
    assert all((name, preset) in counts for name in TINY for preset in ("paper", "small"))


@pytest.mark.parametrize(("name", "count"), [("gctnet", 1_567_553), ("ar_wgan", 41_965_401)])
def test_critic_sizes(name, count):
    critic = registry.make_network(registry.make_spec(name, "paper")).critics()["denoised"]
    params = jax.eval_shape(critic.init, jax.random.key(0), noise(1, 512, 1))["params"]
    counted = {k: v for k, v in params.items() if name == "gctnet" or k.startswith("Dense")}
    assert registry.count_parameters({"params": counted}) == count


def test_a_wrong_length_is_told_the_right_ones():
    with pytest.raises(jaxeeg.JaxeegError, match="multiple of 32 samples, such as 480 or 512"):
        registry.make_spec("unet", "paper", samples=500)
    with pytest.raises(jaxeeg.JaxeegError, match="exactly 64 samples, not 128"):
        random_model(tiny_spec("fcnn")).denoise(noise(1, 128))
    assert random_model(tiny_spec("dae")).denoise(noise(1, 128)).shape == (1, 128)


def test_attention_maps_are_distributions_and_the_released_decoder_is_causal():
    maps = random_model(tiny_spec("art", "released")).attention_maps(noise(1, 64, 30))
    assert {name: m.shape for name, m in maps.items()} == {
        "encoder0_self": (1, 2, 64, 64),
        "decoder0_self": (1, 2, 63, 63),
        "decoder0_cross": (1, 2, 63, 64),
    }
    np.testing.assert_allclose(maps["decoder0_cross"].sum(-1), 1, atol=1e-5)
    assert not np.triu(maps["decoder0_self"][0, 0], 1).any()


def test_art_clean_reads_the_noisy_input_at_test_time():
    clean, noisy = (
        random_model(tiny_spec("art", "small", decoder_input=k)) for k in ("clean", "noise")
    )
    x = noise(4, 64, 30)
    np.testing.assert_array_equal(clean.denoise(x), noisy.denoise(x))


def test_bfloat16_stays_near_float32():
    model, x = random_model(tiny_spec("unet")), noise(4, 64)
    difference = np.abs(model.denoise(x, precision="bfloat16") - model.denoise(x))
    assert 0 < difference.max() < 0.05
