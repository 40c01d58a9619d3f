"""Windows, blocks and bands put a signal back together."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jaxeeg.cleaning import recording
from jaxeeg.cleaning.assembly import clean_in_place
from jaxeeg.cleaning.options import Options
from jaxeeg.dsp.band import Band
from jaxeeg.dsp.spectra import STFT
from jaxeeg.dsp.subbands import Subbands
from jaxeeg.dsp.windows import overlap_add
from jaxeeg.models.model import Model
from jaxeeg.models.registry import make_spec
from tests.helpers import noise, relative, simulated_raw


@given(st.integers(1, 300), st.integers(2, 64), st.floats(0, 1))
def test_overlap_add_of_the_identity_is_the_identity(length, window, share):
    x, overlap = noise(2, 3, length), max(1, int(share * (window // 2)))
    np.testing.assert_allclose(overlap_add(lambda w: w, x, window, overlap), x, atol=1e-5)


def test_windows_that_disagree_leave_no_step():
    y = overlap_add(
        lambda w: w + np.arange(len(w))[:, None, None] % 2, np.zeros((1, 1, 2000)), 256, 128
    )
    assert np.ptp(y) > 0.99
    assert np.abs(np.diff(y)).max() < np.pi / 2 / 128 * 1.01


@given(st.integers(0, 50), st.integers(1, 2000), st.integers(40, 300), st.integers(1, 10))
def test_blocks_cover_the_range_with_the_same_overlap(first, length, size, overlap):
    blocks = np.array(list(recording.blocks(first, first + length, size, overlap)))
    assert (blocks[0, 0], blocks[-1, 1]) == (first, first + length)
    assert (blocks[:-1, 1] - blocks[1:, 0] == overlap).all()
    assert np.diff(blocks).max() <= size


@given(st.integers(300, 3000))
def test_subbands_sum_to_the_signal(length):
    spectrum = np.fft.rfft(noise(2, length)) * (np.fft.rfftfreq(length, 1 / 256) < 36)
    x, bands = np.fft.irfft(spectrum, length), Subbands(length, 256, (0, 1.5, 4, 16, 48))
    parts = bands.split(x)
    assert relative(bands.join(parts), x) < 1e-5
    assert np.isclose(bands.power(parts).sum(0).mean(), np.sum(x * x) / length, rtol=1e-4)


@given(st.integers(1, 700), st.sampled_from([128, 250, 256]))
def test_frames_give_the_signal_back(length, sfreq):
    x, frames = noise(3, length).astype(np.float32), STFT(length, sfreq, 0.5)
    np.testing.assert_allclose(frames.inverse(frames.forward(x)), x, atol=1e-5)


@given(st.sampled_from([100, 128, 160, 250, 256, 333.3, 500, 2048]), st.floats(2, 9))
def test_a_tone_returns_from_the_models_rate_undelayed(sfreq, seconds):
    time = np.arange(round(seconds * sfreq)) / sfreq
    x = (np.sin(2 * np.pi * 11 * time) * np.hanning(len(time)) ** 2).astype(np.float32)
    band = Band(len(x), sfreq, make_spec("untouched", "paper"))
    inside = band.at_model_rate(band.spectrum(x))
    assert abs(len(inside[band.inner]) / seconds / 256 - 1) < 0.02
    assert relative(band.at_own_rate(inside), x) < 0.05


def test_blocks_give_what_one_pass_gives(monkeypatch):
    model = Model(make_spec("bandpass", "paper", {"low": 4.0}), {})
    whole, _ = simulated_raw(40)
    parts = whole.copy()
    clean_in_place(whole, Options(model))
    monkeypatch.setattr(recording, "BLOCK_SECONDS", 9)
    tally, _ = clean_in_place(parts, Options(model))
    assert len(tally.times) == 6
    assert relative(parts.get_data(), whole.get_data()) < 0.06
