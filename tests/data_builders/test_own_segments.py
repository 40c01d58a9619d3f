"""One's own clean EEG and artifacts as a source."""

import mne
import numpy as np
import pytest

from data_builders import datasets, own_segments
from data_builders.configs import MixtureConfig
from jaxeeg import JaxeegError
from tests.helpers import noise


def write(folder, kind, people):
    """Two files for each, whose first samples are the person's number."""
    (folder / kind).mkdir(exist_ok=True)
    for person in people:
        for session in range(2):
            rows = noise(1 + person % 3, 512, seed=2 * person + session)
            rows[:, 0] = person
            np.save(folder / kind / f"p{person}_{session}.npy", rows)


@pytest.mark.parametrize("seed", range(4))
def test_no_person_is_in_two_splits_with_their_eeg_or_their_artifacts(tmp_path, seed):
    write(tmp_path, "eeg", range(8))
    write(tmp_path, "eog", range(2, 12))
    config, people = MixtureConfig(folder=str(tmp_path), seed=seed), {}
    for kind in ("eeg", "eog"):
        segments, rows = own_segments.split(config, kind)
        assert sum(map(len, rows.values())) == len(segments.rows)
        for split, members in rows.items():
            people.setdefault(split, set()).update(segments.rows[members, 0])
    assert sum(map(len, people.values())) == 12


def test_the_caption_says_whose_data_it_is(tmp_path, monkeypatch):
    write(tmp_path, "eeg", range(3))
    write(tmp_path, "eog", range(3))
    (tmp_path / "eegdenoisenet").mkdir()
    np.save(tmp_path / "eegdenoisenet/EMG_all_epochs.npy", noise(10, 512))
    monkeypatch.setenv("JAXEEG_DATA", str(tmp_path))
    found = datasets.mixtures(MixtureConfig(artifact="eog+emg", levels=(0,), folder=str(tmp_path)))
    assert found.origin == (
        f"Own EEG and EOG from {tmp_path.name}, grouped by person, with EEGdenoiseNet's EMG"
    )


def test_a_recording_is_resampled_and_loses_its_offset_and_its_bad_segments(tmp_path):
    wave = 2e-5 * np.sin(2 * np.pi * 10 * np.arange(5000) / 500)
    info = mne.create_info(["Cz", "EOG"], 500, ["eeg", "eog"])
    raw = mne.io.RawArray([wave + 1e-3, 3 * wave], info, verbose="error")
    raw.set_annotations(mne.Annotations(2.5, 0.1, "BAD_movement"))
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    wanted = 2e-5 * np.sin(2 * np.pi * 10 * np.arange(512) / 256)
    for kind, gain in (("eeg", 1), ("eog", 3), ("emg", 1)):
        rows = own_segments._read(path, kind, 256)
        assert len(rows) == 4
        np.testing.assert_allclose(rows[1], gain * wanted, atol=2e-7)


def test_mistakes_are_named(tmp_path):
    def refused(message, **settings):
        with pytest.raises(JaxeegError, match=message):
            datasets.mixtures(MixtureConfig(**{"folder": str(tmp_path), **settings}))

    refused("source=own and folder", source="own", folder="")
    refused("split by person", split="random")
    refused("eeg holds no recording")
    write(tmp_path, "eeg", range(2))
    write(tmp_path, "eog", range(1))
    refused("at least 3 people")
    write(tmp_path, "eeg", range(3))
    refused("eog holds nothing of the .* split's people")
    np.save(tmp_path / "eeg/p9.npy", noise(4, 500))
    refused(r"p9.npy: Expected segments of 2 s at 256 Hz")
