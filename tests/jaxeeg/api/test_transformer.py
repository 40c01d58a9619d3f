"""`jaxeeg.Cleaner`."""

import jax
import mne
import numpy as np
import pytest
import safetensors.numpy
from mne.decoding import CSP
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import jaxeeg
from jaxeeg.cleaning import fitted
from jaxeeg.signals.raw import as_raw
from tests.helpers import random_model, relative, tiny_spec
from tests.own_models import Linear
from tests.scenes import BLINKS, BRAIN, HEART, HUM, NAMES, SFREQ, TIME, field, share

NOISY = BRAIN + BLINKS + HEART + HUM
INFO = mne.create_info(NAMES, SFREQ, "eeg")


def trials(x):
    return np.stack(np.split(x, 10, 1))


def epochs_of(x):
    return mne.EpochsArray(x, INFO, verbose="error")


@pytest.fixture(scope="module")
def cleaner():
    return jaxeeg.Cleaner(SFREQ, ch_names=NAMES).fit(trials(NOISY)[:7])


@pytest.fixture(scope="module")
def unseen(cleaner):
    return cleaner.transform(trials(NOISY)[7:])


def test_it_cleans_trials_that_it_has_not_seen(unseen):
    for artifact in (BLINKS, HEART, HUM):
        assert abs(share(trials(artifact)[7:], unseen - trials(BRAIN)[7:])) < 0.25
    assert share(trials(BRAIN)[7:], unseen) > 0.85


def test_a_trial_depends_on_no_other(cleaner, unseen):
    x = trials(NOISY)[[0, 8, 1]]
    x[0] = 30 * (x[0] - x[0].mean(0)) + 1e-2 * np.sin(2 * np.pi * 60 * TIME[: x.shape[-1]])
    x[2, 3, 100:400], x[2, 5, 77] = np.nan, 1.0
    np.testing.assert_array_equal(cleaner.transform(x)[1], unseen[1])
    np.testing.assert_array_equal(cleaner.transform(x[1:2])[0], unseen[1])


def test_epochs_in_any_order_of_channels_give_what_arrays_give(cleaner, unseen):
    epochs = epochs_of(trials(NOISY)[7:]).reorder_channels(NAMES[::-1])
    cleaned = cleaner.transform(epochs)
    np.testing.assert_allclose(cleaned.get_data()[:, ::-1], unseen, atol=1e-12)
    np.testing.assert_array_equal(epochs.get_data()[:, ::-1], trials(NOISY)[7:])
    assert mne.utils.object_diff(cleaned.info, epochs.info) == ""


def test_a_long_raw_is_sampled_and_keeps_its_reference(monkeypatch):
    monkeypatch.setattr(fitted, "_MOST_SECONDS", 30)
    monkeypatch.setattr(fitted, "_PIECE_SECONDS", 5)
    raw = as_raw(NOISY - NOISY.mean(0), SFREQ, NAMES)
    cleaned = jaxeeg.Cleaner().fit_transform(raw).get_data()
    assert relative(cleaned, BRAIN - BRAIN.mean(0)) < relative(raw.get_data(), BRAIN) / 3
    assert np.abs(cleaned.mean(0)).max() < 1e-15


@pytest.mark.parametrize("container", [np.asarray, epochs_of])
def test_it_works_in_a_pipeline_under_cross_validation(container):
    labels, x = np.arange(10) % 2, trials(BRAIN + BLINKS)[..., : 2 * SFREQ]
    rhythm = 2e-5 * np.sin(2 * np.pi * 11 * TIME[: 2 * SFREQ])
    x = x + np.array([np.outer(field(("C3", "C4")[label]), rhythm) for label in labels])
    steps = jaxeeg.Cleaner(SFREQ, ch_names=NAMES), CSP(2, reg=0.1), LinearDiscriminantAnalysis()
    scores = cross_val_score(make_pipeline(*steps), container(x), labels, cv=2, error_score="raise")
    assert scores.mean() == 1


def test_settings_change_without_a_new_fit_and_are_saved(cleaner, unseen, tmp_path):
    x, path = trials(NOISY)[7:], tmp_path / "cleaner.safetensors"
    cleaner.save(path)
    loaded = jaxeeg.Cleaner.load(path)
    np.testing.assert_array_equal(loaded.transform(x), unseen)
    loaded.set_params(remove="mains", strength=0.5).save(path)
    removed = x - jaxeeg.Cleaner.load(path).transform(x)
    assert relative(removed, trials(HUM)[7:] / 2) < 0.25
    assert loaded.ch_names_ == NAMES


def test_a_multichannel_model_is_saved_with_its_channels(tmp_path):
    x, spec = trials(BRAIN)[:1], tiny_spec("ic_unet")
    cleaner = jaxeeg.Cleaner(SFREQ, ch_names=NAMES, model=random_model(spec)).fit(x)
    cleaner.save(tmp_path / "c")
    np.testing.assert_array_equal(
        jaxeeg.Cleaner.load(tmp_path / "c").transform(x), cleaner.transform(x)
    )


def test_a_model_of_your_own_needs_its_class_again(tmp_path):
    x, variables = trials(BRAIN)[:1], Linear().init(jax.random.key(0), np.ones((1, 512, 1)))
    cleaner = jaxeeg.Cleaner(SFREQ, model=jaxeeg.Model.from_module(Linear(), variables)).fit(x)
    cleaner.save(tmp_path / "c")
    with pytest.raises(jaxeeg.JaxeegError, match="module"):
        jaxeeg.Cleaner.load(tmp_path / "c")
    loaded = jaxeeg.Cleaner.load(tmp_path / "c", module=Linear)
    np.testing.assert_array_equal(loaded.transform(x), cleaner.transform(x))


def with_bad(epochs):
    epochs.info["bads"] = ["Cz"]
    return epochs


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda epochs: epochs.get_data() * 1e6, "one unit"),
        (lambda epochs: epochs.get_data()[:, :5], "5 channels"),
        (lambda epochs: epochs.get_data()[:0], "no trials"),
        (lambda epochs: epochs.drop_channels("Cz"), "lacks Cz"),
        (lambda epochs: epochs.resample(128), "fitted at 256 Hz"),
        (with_bad, "Cz: marked bad"),
    ],
)
def test_data_unlike_the_fitted_is_refused(change, message, cleaner):
    with pytest.raises(jaxeeg.JaxeegError, match=message):
        cleaner.transform(change(epochs_of(trials(NOISY))))


def test_a_clone_is_not_fitted(cleaner):
    with pytest.raises(NotFittedError, match="Call fit"):
        clone(cleaner).transform(trials(NOISY))


def test_other_files_are_refused(cleaner, tmp_path):
    cleaner.save(cut := tmp_path / "cut")
    cut.write_bytes(cut.read_bytes()[:-10])
    jaxeeg.load("wiener").save(tmp_path / "model")
    header = {"jaxeeg-cleaner": '{"format_version": 99}'}
    safetensors.numpy.save_file({}, tmp_path / "newer", header)
    causes = {"cut": "damaged", "model": "jaxeeg.load", "newer": "Upgrade", "absent": "no file"}
    for name, cause in causes.items():
        with pytest.raises(jaxeeg.JaxeegError, match=cause):
            jaxeeg.Cleaner.load(tmp_path / name)
