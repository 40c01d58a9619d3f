"""The gain of ART's output."""

import jax
import numpy as np
import pytest

from jaxeeg.models.amplitude import restore_amplitude
from jaxeeg.models.model import normalise
from tests.helpers import noise, random_model, relative, tiny_spec

CLEAN = np.apply_along_axis(np.convolve, 1, noise(4, 1024, 30), np.hanning(24), "same")
CLEAN = (CLEAN - CLEAN.mean(1, keepdims=True)) / CLEAN.std()
BLINK = np.exp(-0.5 * ((np.arange(1024) - 400) / 25) ** 2)[:, None]


@pytest.mark.parametrize("gains", [0.2, np.linspace(2, 5, 30)])
@pytest.mark.parametrize("size", [3, 30])
def test_a_perfect_output_stays_perfect_under_a_blink(size, gains):
    noisy = CLEAN + size * (BLINK - BLINK.mean()) / BLINK.std()
    assert relative(restore_amplitude(gains * CLEAN + 1, noisy), CLEAN) < 0.01


def test_a_channel_swamped_throughout_takes_the_gain_of_the_others():
    noisy = CLEAN.copy()
    noisy[..., 0] += 30 * CLEAN[:, ::-1, 1]
    assert relative(restore_amplitude(7 * CLEAN, noisy)[..., 0], CLEAN[..., 0]) < 0.05


def test_no_channel_is_inverted_and_silence_stays_finite():
    noisy = CLEAN * np.where(np.arange(30) < 5, -1, 1)
    assert ((restore_amplitude(CLEAN, noisy) * CLEAN).sum(1) > 0).all()
    assert not restore_amplitude(0 * CLEAN, noisy).any()
    assert not restore_amplitude(CLEAN, 0 * noisy).any()


def test_the_raw_output_is_the_networks():
    model, x = random_model(tiny_spec("art", "released")), 5 * noise(2, 64, 30) + 1
    unit, offset, scale = normalise(x, "zscore")
    expected = jax.jit(model.module.apply)(model.variables, unit) * scale + offset
    np.testing.assert_allclose(model.denoise(x, fit_amplitude=False), expected, atol=1e-4)
    assert relative(model.denoise(x), expected) > 0.1
