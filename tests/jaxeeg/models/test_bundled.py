"""The bundled models do what their card says."""

import mne
import numpy as np
import pytest

import jaxeeg
from data_builders.configs import MixtureConfig
from data_builders.mixtures import Mixtures
from experiments.reporting.results import STORED, read_result
from experiments.studies.cleaner import measures
from jaxeeg.layers.shapes import arranged_like
from jaxeeg.models import registry, storage

SINGLE = ["multires_unet3plus", "dhct_gan", "ar_wgan"]
PAPERS = [*SINGLE, "art", "ic_unet"]


@pytest.mark.parametrize("name", ["default", "eegdenoisenet", *PAPERS])
def test_the_weights_fit_their_network(name):
    """`load` takes that on trust."""
    assert name in storage.ready_names()
    model = jaxeeg.load(name)
    arranged_like(registry.variable_shapes(model.spec), model.variables, failure=name, remedy="")
    assert model.spec.name == (name if name in PAPERS else "compact")


def test_the_stored_scores_are_of_these_weights(data_dir):
    stored = read_result(STORED / "bundled.json").tables["mixtures"]
    test = Mixtures(MixtureConfig()).tables()["test"]
    for name in ("eegdenoisenet", *SINGLE):
        denoised = jaxeeg.load(name).denoise(test["noisy"])
        error = jaxeeg.metrics.evaluate(denoised, test["clean"], test["noisy"])["rrmse_t"].mean()
        assert error == pytest.approx(stored.number(name, "eog"), abs=1e-3)
        assert error < stored.number("linear_filter", "eog")


@pytest.mark.parametrize("name", PAPERS)
def test_most_of_a_real_recordings_blinks_go(name, data_dir):
    raw = mne.io.read_raw(data_dir / "eegmmidb/S003/S003R04.edf", verbose="error").crop(0, 60)
    given = measures.Signal.from_raw(raw)
    given = given.pick(mne.channels.make_standard_montage("biosemi16").ch_names)
    cleaned = jaxeeg.clean(given.data, given.sfreq, ch_names=given.names, model=name)
    assert measures.blink_left(cleaned, given, np.equal(given.names, "Fp1") * 1) < 0.5
