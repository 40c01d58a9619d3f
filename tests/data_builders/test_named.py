"""The data sets by their names in TFDS."""

import numpy as np
import pytest
import tensorflow_datasets as tfds

import data_builders
from data_builders import store
from experiments.__main__ import main
from jaxeeg import JaxeegError
from tests.helpers import noise


@pytest.fixture(autouse=True)
def sources(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXEEG_DATA", str(tmp_path))
    monkeypatch.setenv("JAXEEG_CACHE", str(tmp_path / "cache"))
    return tmp_path / "eegdenoisenet"


def test_every_config_describes_itself_without_its_sources():
    for name in ("mixtures", "ica_pairs"):
        for config in tfds.builder_cls(name).builder_configs:
            info = tfds.builder(f"{name}/{config}").info
            assert info.description and info.config_description and info.citation.startswith("@")
            assert {"noisy", "clean", "group"} <= set(info.features)
    assert "MIT-BIH" in tfds.builder("mixtures/ecg").info.citation
    with pytest.raises(JaxeegError, match="data download eegdenoisenet"):
        tfds.data_source("mixtures/eog+emg")


def test_a_named_config_holds_what_a_run_trains_on(sources, monkeypatch, caplog):
    sources.mkdir()
    for seed, kind in enumerate(("EEG", "EOG")):
        np.save(sources / f"{kind}_all_epochs.npy", noise(10, 512, seed=seed))
    monkeypatch.setattr(store, "PART_BYTES", 40_000)  # so that each split has parts
    splits, wanted = tfds.data_source("mixtures"), data_builders.load("mixtures", "test")
    assert set(splits) == {"train", "validation", "test"}
    for source in (splits["test"], tfds.data_source("mixtures/eog", split="test")):
        np.testing.assert_array_equal([row["noisy"] for row in source], wanted.noisy[..., 0])
    folder = data_builders.build("mixtures")
    by_hash = tfds.builder(f"mixtures/{folder.parent.name}", data_dir=folder.parents[2])
    assert by_hash.data_dir == str(folder)
    assert main(["data"]) == 0
    assert "source files changed" not in caplog.text
    np.save(sources / "EOG_all_epochs.npy", noise(11, 512))
    tfds.builder("mixtures/eog")
    assert "source files changed" in caplog.text
