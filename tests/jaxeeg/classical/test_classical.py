import numpy as np
from scipy import signal

import jaxeeg
from jaxeeg.models.model import fit_classical
from jaxeeg.models.registry import make_spec
from tests.helpers import noise, relative

TIME = np.arange(512) / 256


def tone(hz):
    return np.sin(2 * np.pi * hz * TIME)[None]


def test_wiener_is_scipys():
    x = noise(2, 512).astype(float)
    np.testing.assert_allclose(
        jaxeeg.load("wiener").denoise(x), [signal.wiener(r, 5) for r in x], atol=1e-5
    )


def test_bandpass_and_emd_keep_alpha_and_drop_fast_activity():
    for name in ("bandpass", "emd"):
        y = jaxeeg.load(name).denoise(tone(10) + tone(64.5))
        assert relative(y[:, 64:-64], tone(10)[:, 64:-64]) < 0.2


def test_the_linear_filter_finds_the_closed_form_for_white_noise():
    clean = noise(2000, 64, 1)
    spec = make_spec("linear_filter", "paper", samples=64)
    model = fit_classical(spec, clean + 2 * noise(2000, 64, 1, seed=1), clean)
    np.testing.assert_allclose(model.variables["params"]["gains"], 1 / (1 + 4), atol=0.03)


def test_the_spatial_filter_removes_a_source_outside_the_brains_subspace():
    clean = noise(20, 64, 10) @ noise(10, 30, seed=1)
    noisy = clean + 5 * noise(20, 64, 1, seed=2) * noise(30, seed=3)
    model = fit_classical(make_spec("spatial_filter", "paper", normalisation="std"), noisy, clean)
    assert relative(model.denoise(noisy), clean) < 1e-3
