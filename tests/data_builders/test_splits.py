import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_builders.mixing import mix, rms
from data_builders.splits import similarity_groups, split_groups
from jaxeeg import JaxeegError
from tests.helpers import noise

sizes = st.lists(st.integers(1, 30), min_size=6, max_size=40)


@given(sizes, st.integers(0, 99), st.sampled_from([0, 2, 3, 5]))
def test_splits_are_whole_groups_and_folds_test_every_row_once(sizes, seed, folds):
    groups = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(sizes)), sizes))
    tested = []
    for fold in range(max(folds, 1)):
        parts = split_groups(groups, seed=seed, folds=folds, fold=fold)
        assert all(len(rows) for rows in parts.values())
        assert sorted(np.concatenate(list(parts.values()))) == list(range(len(groups)))
        assert sum(len(set(groups[rows])) for rows in parts.values()) == len(sizes)
        tested += parts["test"].tolist()
    assert not folds or sorted(tested) == list(range(len(groups)))


def test_the_shares_are_80_10_10_and_too_few_groups_are_refused():
    assert [len(rows) for rows in split_groups(np.arange(1000)).values()] == [800, 100, 100]
    with pytest.raises(JaxeegError, match="at least 3"):
        split_groups(np.array([0, 0, 1]))


def test_near_copies_and_their_chains_share_a_group():
    a, b, c = noise(3, 512)
    groups = similarity_groups(
        np.array([a, c, -a - b, b, c + 30 * np.sin(np.arange(512) / 40), noise(512, seed=1)])
    )
    assert groups.tolist() == [0, 1, 0, 0, 1, 2]


@given(st.floats(-10, 10), st.sampled_from([("papers", 10), ("standard", 20)]))
def test_mixing_meets_its_snr(snr, definition):
    clean, artifact, noisy = mix(*noise(2, 1, 64).astype(float), np.array([snr]), definition[0])
    assert definition[1] * np.log10(rms(clean) / rms(artifact)).item() == pytest.approx(
        snr, abs=1e-9
    )
    np.testing.assert_allclose(noisy, clean + artifact, atol=1e-12)
    assert noisy.std() == pytest.approx(1)
