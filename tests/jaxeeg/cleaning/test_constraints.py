import logging

import mne
import numpy as np
import pytest

import jaxeeg
from tests.helpers import relative, simulated_raw


def rank(raw):
    return np.linalg.matrix_rank(raw.get_data(), rtol=1e-6)


@pytest.mark.parametrize("exclude", [None, "T7"])
def test_active_projectors_hold(exclude):
    raw, _ = simulated_raw()
    raw.info["bads"] = ["O1"]
    raw.set_eeg_reference(projection=True).apply_proj()
    cleaned = jaxeeg.clean(raw, exclude=exclude)
    assert relative(cleaned.get_data(), raw.get_data()) > 0.2
    assert np.abs(cleaned.get_data("eeg", exclude="bads").mean(0)).max() < 1e-12
    spared = ["O1", *filter(None, [exclude])]
    np.testing.assert_array_equal(cleaned.get_data(spared), raw.get_data(spared))


def test_the_rank_does_not_rise_without_a_projector_either():
    raw, _ = simulated_raw()
    raw[3, :] = raw.get_data()[[0, 5]].mean(0)  # as if interpolated
    raw.set_eeg_reference()
    cleaned = jaxeeg.clean(raw)
    assert relative(cleaned.get_data(), raw.get_data()) > 0.2
    assert rank(cleaned) == rank(raw) == len(raw.ch_names) - 2


def test_a_projector_that_cannot_hold_is_named(caplog):
    raw, _ = simulated_raw()
    raw.set_eeg_reference(projection=True).apply_proj()
    with caplog.at_level(logging.INFO, "jaxeeg"):
        cleaned = jaxeeg.clean(raw, picks="Fp1")
    assert "'Average EEG reference' no longer holds" in caplog.text
    assert relative(cleaned.get_data("Fp1"), raw.get_data("Fp1")) > 0.2


def test_the_baseline_holds():
    raw, _ = simulated_raw()
    events = mne.make_fixed_length_events(raw, start=1, duration=2)
    epochs = mne.Epochs(raw, events, tmin=-0.5, tmax=1.4, baseline=(-0.302, 0), preload=True)
    cleaned = jaxeeg.clean(epochs)
    assert relative(cleaned.get_data(), epochs.get_data()) > 0.2
    again = cleaned.copy().apply_baseline(epochs.baseline)
    np.testing.assert_allclose(cleaned.get_data(), again.get_data(), atol=1e-15)
