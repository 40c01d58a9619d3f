import mne
import numpy as np
import pytest

from data_builders import ica, ica_pairs, sampling
from data_builders.configs import ARTIFACT_CLASSES, IcaPairsConfig
from data_builders.store import read_build
from jaxeeg import JaxeegError
from jaxeeg.system.files import read_json
from jaxeeg.template import TEMPLATE_CHANNELS
from jaxeeg.training.data import Pairs
from tests.helpers import noise, relative


def known(probabilities):
    mixing = noise(30, len(probabilities)).astype(float)
    return ica.Decomposition(mixing, np.linalg.pinv(mixing), np.array(probabilities))


BRAIN, EYE, LINE = np.eye(7)[[0, 2, 4]]
UNSURE = 0.7 * BRAIN + 0.3 * EYE


def test_a_pair_is_confident_brain_plus_one_class():
    parts, sources = known([BRAIN, EYE, UNSURE, LINE]), noise(4, 2100, seed=1)
    table = ica_pairs.make_pairs(parts.mixing @ sources, parts, 0.8)
    assert [ARTIFACT_CLASSES[i] for i in table["artifact_class"]] == ["eye", "eye"]
    brain, eye = (np.outer(sources[i, 1024:2048], parts.mixing[:, i]) for i in (0, 1))
    mean, deviation = (brain + eye).mean(), (brain + eye).std()
    assert relative(table["clean"][1], (brain - mean) / deviation) < 1e-5
    assert relative(table["artifact"][1], eye / deviation) < 1e-5


def test_the_builder_splits_by_person_caches_and_reports_skips(tmp_path, monkeypatch):
    for seed, name in enumerate(("a_1", "a_2", "b_1", "c_1", "d_1")):
        info = mne.create_info(list(TEMPLATE_CHANNELS[::2]), 128, "eeg")
        mne.io.RawArray(1e-5 * noise(15, 4096, seed=seed), info, verbose="error").save(
            tmp_path / f"{name}_raw.fif"
        )
    answers = iter([[BRAIN, EYE]] * 4 + [[UNSURE, EYE]])
    monkeypatch.setattr(ica, "decompose", lambda raw: known(next(answers)))
    for seed in (0, 1):  # the second build finds no answer left, so it must use the cache
        folder = ica_pairs.IcaPairs(IcaPairsConfig(str(tmp_path), seed=seed)).build()
    notes = read_json(folder / "metadata.json")
    assert list(notes["skipped"]) == ["d_1_raw.fif"]
    assert sorted(notes["people"].values()) == [["a"], ["b"], ["c"]]
    for split, (person,) in notes["people"].items():
        table = read_build(folder)(split)
        assert table["noisy"].shape == (16 if person == "a" else 8, 1024, 30)
        assert set(table["group"]) == {"abc".index(person)}
    with pytest.raises(JaxeegError, match="at least 3 people"):
        ica_pairs.IcaPairs(IcaPairsConfig(str(tmp_path), person="raw"))


def test_every_split_has_people_of_each_cohort(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXEEG_DATA", str(tmp_path))
    monkeypatch.setattr(ica_pairs, "locate", lambda cohort: [])
    for cohort, count in (("children", 30), ("eegmat", 3)):
        (tmp_path / cohort).mkdir()
        for number in range(count):  # the same names in both
            (tmp_path / cohort / f"p{number}.edf").touch()
    builder = ica_pairs.IcaPairs(IcaPairsConfig(cohorts=("eegmat", "children")))
    splits = builder._split(sorted(builder.person_of.values())).values()
    assert [len(people) for people in splits] == [25, 4, 4]
    assert all({p.folder.name for p in people} == {"children", "eegmat"} for people in splits)


def test_real_rank_deficient_data_gives_brain_and_eye_components(data_dir):
    pytest.importorskip("mne_icalabel")
    raw = mne.io.read_raw(data_dir / "eegmmidb/S001/S001R04.edf", verbose="error")
    names = (
        "Fp1.",
        "Fp2.",
        "F7..",
        "F3..",
        "F4..",
        "F8..",
        "C3..",
        "Cz..",
        "C4..",
        "P3..",
        "P4..",
        "O1..",
        "O2..",
    )
    prepared = ica_pairs.on_template(raw.pick(names))
    parts, x = ica.decompose(prepared), prepared.get_data()
    assert parts.mixing.shape == (30, 12)
    assert relative(parts.project(x, np.arange(12)), x) < 1e-6
    assert {"brain", "eye"} <= set(parts.labels)
    assert relative(parts.project(x, parts.labels == "eye")[0], x[0]) < 0.6


def test_recombined_batches_are_z_scored_pairs():
    clean = noise(6, 1024, 30)
    sample = sampling.recombined(
        Pairs(clean + 2 * noise(6, 1024, 30, seed=1), clean), augment=False
    )
    noisy, clean = map(np.asarray, sample(0, 0, 4))
    np.testing.assert_allclose(noisy.std((1, 2)), 1, rtol=1e-3)
    np.testing.assert_allclose((noisy - clean).std((1, 2)) / clean.std((1, 2)), 2, rtol=0.03)
