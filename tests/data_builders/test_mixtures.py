import sys

import numpy as np
import pytest
from scipy.io import savemat

from data_builders import sampling, simulator, store
from data_builders.configs import MixtureConfig
from data_builders.mixing import rms
from data_builders.mixtures import Mixtures, split_source
from data_builders.splits import SPLITS
from jaxeeg import JaxeegError
from jaxeeg.training.data import Pairs
from tests.helpers import noise, relative


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Files laid out as the official EEGdenoiseNet's, with both rates."""
    monkeypatch.setenv("JAXEEG_DATA", str(tmp_path))
    (tmp_path / "eegdenoisenet").mkdir()
    for seed, name in enumerate(("EEG", "EOG", "EMG")):
        np.save(tmp_path / f"eegdenoisenet/{name}_all_epochs.npy", noise(30, 512, seed=seed))
        if name != "EOG":
            np.save(
                tmp_path / f"eegdenoisenet/{name}_all_epochs_512hz.npy", noise(30, 1024, seed=seed)
            )
    return tmp_path


@pytest.mark.parametrize("sfreq", [256, 512])
def test_a_build_holds_what_it_says_and_no_source_crosses_a_split(folder, sfreq, monkeypatch):
    monkeypatch.setattr(store, "PART_BYTES", 200_000)
    builder = Mixtures(MixtureConfig(artifact="eog+emg", sfreq=sfreq, pairings=2))
    tables = dict(zip(SPLITS, map(store.read_build(builder.build()), SPLITS), strict=True))
    assert "train_0001" in builder.info.splits
    assert "tensorflow" not in sys.modules
    for split, table in tables.items():
        np.testing.assert_array_equal(table["noisy"], builder.tables()[split]["noisy"])
        np.testing.assert_allclose(table["noisy"], table["clean"] + table["artifact"], atol=1e-5)
        snr = 10 * np.log10(rms(table["clean"]) / rms(table["artifact"]))
        np.testing.assert_allclose(snr[:, 0], table["snr"], atol=1e-4)
    assert tables["train"]["noisy"].shape == (48, 2 * sfreq)
    assert tables["test"]["snr"].tolist() == np.repeat(range(-7, 3), 3).tolist()
    for source in range(3):
        used = [set(np.c_[t["clean_row"], t["artifact_rows"]][:, source]) for t in tables.values()]
        assert sum(map(len, used)) == len(set.union(*used)) == 30


def test_a_changed_source_is_built_anew(folder):
    first = Mixtures(MixtureConfig()).build()
    assert Mixtures(MixtureConfig()).build() == first
    np.save(folder / "eegdenoisenet/EOG_all_epochs.npy", noise(30, 512, seed=9))
    second = Mixtures(MixtureConfig()).build()
    assert not np.allclose(*(store.read_build(f)("test")["artifact"] for f in (first, second)))


def test_missing_data_says_what_to_put_where(folder):
    with pytest.raises(JaxeegError, match=rf"data download mitdb`, or put 100.hea .* in {folder}"):
        Mixtures(MixtureConfig(artifact="ecg"))


def test_klados_is_split_by_person_and_gives_its_own_eog(folder):
    (folder / "klados").mkdir()
    pure, eye = noise(8, 19, 1250), np.sin(np.arange(1250) / 30)
    savemat(
        folder / "klados/Pure_Data.mat", {f"sim{n + 1}_resampled": x for n, x in enumerate(pure)}
    )
    savemat(
        folder / "klados/Contaminated_Data.mat",
        {f"sim{n + 1}_con": x + eye for n, x in enumerate(pure)},
    )
    (eeg, rows), (eog, eog_rows) = (
        split_source(MixtureConfig("klados"), k) for k in ("eeg", "eog")
    )
    assert eeg.rows.shape == (8 * 19 * 3, 512)
    assert len(rows["test"]) == 2 * 19 * 3
    np.testing.assert_array_equal(rows["test"], eog_rows["test"])
    assert relative(eog.rows[0], np.sin(np.arange(512) * 200 / 256 / 30)) < 0.01

    own, _ = split_source(MixtureConfig(), "eeg")
    pooled, rows = split_source(MixtureConfig("eegdenoisenet+klados"), "eeg")
    np.testing.assert_array_equal(pooled.rows, np.concatenate([own.rows, eeg.rows]))
    assert len(set(pooled.groups)) == len(set(own.groups)) + 4
    assert not set(pooled.groups[rows["train"]]) & set(pooled.groups[rows["test"]])


def test_real_test_eeg_has_no_near_copy_in_training_unless_split_at_random(data_dir):
    def closest(split):
        segments, rows = split_source(MixtureConfig(split=split), "eeg")
        return np.abs(np.corrcoef(segments.rows)[np.ix_(rows["test"], rows["train"])]).max(1)

    assert closest("group").max() <= 0.6
    assert (closest("random") > 0.9).mean() > 0.5
    ecg, rows = split_source(MixtureConfig(), "ecg")
    assert [len(set(ecg.groups[part])) for part in rows.values()] == [6, 1, 1]


def test_samplers_depend_only_on_seed_and_step():
    rng = np.random.default_rng(0)
    pools = simulator.eeg(rng, 20, 512, 256), [simulator.eog(rng, 20, 512, 256)]
    sample = sampling.remixed(*pools, (-3,), "papers", augment=True)
    noisy, clean = (np.asarray(x)[..., 0] for x in sample(0, 5, 8))
    np.testing.assert_allclose(rms(noisy - clean) / rms(clean), 10**0.3, rtol=1e-4)
    assert not np.allclose(sample(0, 6, 8).noisy[..., 0], noisy)
    np.testing.assert_array_equal(sample(0, 5, 8).noisy[..., 0], noisy)
    numbered = np.arange(10.0).reshape(10, 1, 1)
    stored = sampling.stored(Pairs(numbered, numbered))
    drawn = np.concatenate([stored(0, step, 4).noisy.ravel() for step in range(5)])
    assert sorted(drawn[:10]) == sorted(drawn[10:]) == list(range(10))


@pytest.mark.parametrize("folds", [0, 3])
def test_the_split_after_mixing_holds_each_mixture_once_and_shares_its_sources(folder, folds):
    tables = Mixtures(MixtureConfig(split="after_mixing", folds=folds)).tables()
    mixtures = [
        pair for t in tables.values() for pair in zip(t["clean_row"], t["snr"], strict=True)
    ]
    assert sorted(mixtures) == [(row, level) for row in range(30) for level in range(-7, 3)]
    assert len(tables["test"]["snr"]) == (100 if folds else 30)
    assert set(tables["test"]["clean_row"]) <= set(tables["train"]["clean_row"])


def test_eegmat_is_split_by_person(data_dir):
    eeg, rows = split_source(MixtureConfig("eegmat"), "eeg")
    people = [set(eeg.groups[part]) for part in rows.values()]
    assert [len(part) for part in people] == [24, 3, 3]
    assert len(set.union(*people)) == 30
    assert 1 < eeg.rows.std(1).min() < np.median(eeg.rows.std(1)) < 30  # microvolts, no padding
