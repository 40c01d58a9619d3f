import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mutual_info_score

from experiments.bench import reference_metrics
from jaxeeg import JaxeegError, metrics
from tests.helpers import noise


def triple(count=5, length=512):
    clean, a, b = noise(3, count, length).astype(float)
    clean = clean + 0.2 * clean.cumsum(1) + 0.5
    return 0.9 * clean + a, clean, clean + 3 * b


@pytest.mark.parametrize(("length", "sfreq"), [(512, 256.0), (301, 150.0)])
def test_every_metric_matches_scipy(length, sfreq):
    arrays = triple(length=length)
    scores = metrics.evaluate(*arrays, sfreq=sfreq)
    together = reference_metrics.vectorised(*arrays, sfreq)
    for row in range(5):
        expected = reference_metrics.one_segment(*(x[row] for x in arrays), sfreq)
        assert set(scores) == set(expected)
        for key, value in expected.items():
            assert scores[key][row] == pytest.approx(
                value, rel=2e-3 if key == "cc_p" else 2e-4, abs=0
            ), key
            assert together[key][row] == pytest.approx(value)


def test_mutual_information_matches_scikit_learn():
    y, x, noisy = triple()
    bins = [np.digitize(v[0], np.histogram_bin_edges(v[0], 16)[1:-1]) for v in (y, x)]
    assert metrics.evaluate(y, x, noisy)["mi"][0] == pytest.approx(
        mutual_info_score(*bins), rel=1e-4
    )


@pytest.mark.parametrize("unit", [1e-6, 1e-15, 1e9])
def test_the_unit_changes_only_the_mse(unit):
    expected = metrics.evaluate(*triple())
    expected["mse"] *= unit**2
    for key, values in metrics.evaluate(*(x * unit for x in triple())).items():
        np.testing.assert_allclose(values, expected[key], rtol=5e-3, err_msg=key)


def test_constant_and_perfect_segments_have_defined_scores():
    _, x, noisy = (a[0] for a in triple())
    flat, zero = np.full(512, 0.3), np.zeros(512)
    scores = metrics.evaluate(
        [flat, x, zero, x, x], [x, flat, zero, zero, x], [noisy, noisy, zero, x, noisy]
    )
    assert all(np.isfinite(values).all() for values in scores.values())
    assert scores["cc"].tolist() == [0, 0, 0, 0, 1]
    assert scores["cc_p"].tolist() == [1, 1, 1, 1, 0]
    assert scores["rrmse_t"][2:].tolist() == [0, 1, 0]
    assert scores["eta"][4] == 100
    assert scores["alpha_ratio"][0] == 0


def test_chunks_do_not_change_the_scores():
    arrays = triple(count=515)
    np.testing.assert_allclose(
        metrics.evaluate(*arrays)["rrmse_f"][-5:],
        metrics.evaluate(*(x[-5:] for x in arrays))["rrmse_f"],
        rtol=1e-5,
    )


def test_bad_input_is_named():
    y, x, noisy = triple()
    with pytest.raises(JaxeegError, match=r"\(5, 511\)"):
        metrics.evaluate(y[:, 1:], x, noisy)
    y[3, 7] = np.nan
    with pytest.raises(JaxeegError, match="Segment 3"):
        metrics.evaluate(y, x, noisy)


def test_intervals_are_t_intervals_over_groups():
    values, groups = noise(40).astype(float), np.repeat(np.arange(10), 4)
    for labels, units in ((None, values), (groups, values.reshape(10, 4).mean(1))):
        found = metrics.summarise({"x": values}, groups=labels)["x"]
        assert (found["low"], found["high"]) == pytest.approx(
            stats.ttest_1samp(units, 0).confidence_interval()
        )
    assert metrics.summarise({"x": values}, by=groups)[3]["x"]["mean"] == pytest.approx(
        values[12:16].mean()
    )


def test_rank_tests_give_their_closed_forms():
    h, p = metrics.kruskal_wallis([1, 2, 3], [4, 5, 6], [7, 8, 9])
    assert (h, p) == pytest.approx((7.2, np.exp(-3.6)))
    better = np.arange(1.0, 13)
    assert metrics.paired_test(better, 0 * better) == pytest.approx((0, 2 / 2**12))
    assert metrics.paired_test(better, 0 * better, groups=np.arange(12) // 2)[1] == pytest.approx(
        2 / 2**6
    )
    assert metrics.paired_test(better, better) == metrics.kruskal_wallis([1, 1], [1, 1]) == (0, 1)


def test_a_mean_difference_is_a_paired_test_over_groups_and_welchs_over_seeds():
    a, b = noise(2, 40).astype(float)
    paired = stats.ttest_rel(*(x.reshape(10, 4).mean(1) for x in (a, b)))
    by_group = metrics.mean_difference(a, b, groups=np.arange(40) // 4)
    welch = stats.ttest_ind(a[:3], b[:5], equal_var=False)
    by_seed = metrics.mean_difference(a[:3, None] + a, b[:5, None] + a)
    for found, wanted in ((by_group, paired), (by_seed, welch)):
        assert (found["p"], found["low"], found["high"]) == pytest.approx(
            (wanted.pvalue, *wanted.confidence_interval())
        )
    assert metrics.mean_difference(a, a)["p"] == metrics.mean_difference([1], [2])["p"] == 1


def test_an_interval_over_seeds_covers_the_truth_where_one_over_groups_does_not():
    rng = np.random.default_rng(0)
    studies = rng.normal(size=(300, 3, 1)) + rng.normal(size=(300, 1, 20))

    def coverage(scores):
        found = metrics.summarise(dict(enumerate(scores))).values()
        return np.mean([bounds["low"] < 0 < bounds["high"] for bounds in found])

    assert 0.9 < coverage(studies) < 0.98
    assert coverage(studies.mean(1)) < 0.7
