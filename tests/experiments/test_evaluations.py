"""The downstream measures on signals whose answer is known."""

import mne
import numpy as np
import pytest

from experiments import catalog
from experiments.studies.evaluations import components, decoding, responses, sources
from jaxeeg.channels.names import standard_montage
from jaxeeg.template import TEMPLATE_CHANNELS
from tests.helpers import noise


def test_snr_and_area_have_their_closed_forms():
    time = np.arange(-50, 200) / 250
    trials = np.tile(np.where(time < 0, (-1) ** np.arange(250), 10), (3, 1))
    assert responses.erp_snr(trials, time) == pytest.approx(20)
    frequencies = np.arange(0, 128, 0.25)
    assert responses.ssvep_snr(
        1 + 99 * np.isin(frequencies, (13, 26, 39)), frequencies, 13
    ) == pytest.approx(20)
    assert components.spider_area(np.array([1.0, 2, 1, 2])) == pytest.approx(4)


def test_decoding_finds_a_lateral_difference_and_not_a_random_one():
    trials, labels = noise(60, 8, 200).astype(float), np.arange(60) % 2
    with mne.use_log_level("error"):
        assert decoding.accuracies(trials, labels).max() < 0.7
        trials[labels == 1, 0] *= 2
        assert decoding.accuracies(trials, labels).min() > 0.95


def test_the_beamformer_finds_a_planted_source():
    with mne.use_log_level("error"):
        forward, places = sources.sphere_forward(TEMPLATE_CHANNELS)
        planted = np.linalg.norm(places - [-0.04, 0, 0.045], axis=1).argmin()
        field = forward["sol"]["data"][:, 3 * planted + 2]
        task, rest = noise(2, 10, 30, 300).astype(float)
        task += (field / field.std())[:, None] * noise(10, 1, 300, seed=1)
        info = mne.create_info(list(TEMPLATE_CHANNELS), 160, "eeg").set_montage(standard_montage())
        change = sources.source_change(info, forward, task, rest)
    assert np.linalg.norm(places[change.argmax()] - places[planted]) < 0.02


def test_evaluations_run_on_real_recordings(data_dir, tmp_path):
    settings = {"models": "bandpass", "evaluations": "responses,sources,decoding", "people": "1"}
    tables = catalog.run("downstream", settings, tmp_path).tables
    assert tables["snr"].rows[0][2] > 2  # the flicker shows in the untouched signal
    assert [row[0] for row in tables["decoding"].rows] == ["untouched", "bandpass"]
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 3
