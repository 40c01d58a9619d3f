"""Summaries and tests of per-segment scores.

Segments cut from one source are not independent. Give `groups`, one label per segment, and each
function counts groups instead of segments as its evidence. A network's scores also vary with its
seed: `summarise` and `mean_difference` take them as (seeds, segments), and count that spread too.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from jaxeeg.errors import JaxeegError


class Bounds(TypedDict):
    """A mean and the ends of its interval, which are None with fewer than two groups."""

    mean: float
    low: float | None
    high: float | None


class Difference(Bounds):
    """A mean difference with its interval and its two-sided p-value."""

    p: float


class _Variance(NamedTuple):
    """One independent part of a mean's squared standard error."""

    value: float
    degrees_of_freedom: int


Summary = dict[str, Bounds]  # by score


@overload
def summarise(
    scores: Mapping[str, ArrayLike],
    *,
    by: None = None,
    groups: ArrayLike | None = None,
    confidence: float = 0.95,
) -> Summary: ...
@overload
def summarise(
    scores: Mapping[str, ArrayLike],
    *,
    by: ArrayLike,
    groups: ArrayLike | None = None,
    confidence: float = 0.95,
) -> dict[float | str, Summary]: ...
def summarise(
    scores: Mapping[str, ArrayLike],
    *,
    by: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    confidence: float = 0.95,
) -> Summary | dict[float | str, Summary]:
    """Each score's "mean" with the "low" and "high" ends of its t interval.

    Args:
        scores: One value per segment under each name, as `evaluate` returns them. With a row for
            each training seed, (seeds, segments), the interval covers the spread between seeds.
        by: One value per segment, such as its SNR. The result then has a summary for each value.
        groups: One label per segment. With fewer than two groups the ends are None.
        confidence: The interval's level.

    >>> summarise({"cc": [0.5, 0.7, 0.9, 1.0]}, by=[-7, -7, 2, 2])[-7]["cc"]["mean"]
    0.6
    """
    count = np.atleast_1d(next(iter(scores.values()))).shape[-1]
    columns = {name: _by_seed(values, count) for name, values in scores.items()}
    labels = np.arange(count) if groups is None else _column(groups, count)

    def summary(rows: np.ndarray) -> Summary:
        return {
            name: _interval(x[:, rows], labels[rows], confidence) for name, x in columns.items()
        }

    if by is None:
        return summary(np.arange(count))
    levels = _column(by, count)
    return {level.item(): summary(levels == level) for level in np.unique(levels)}


def kruskal_wallis(*samples: ArrayLike, groups: ArrayLike | None = None) -> tuple[float, float]:
    """H and its p-value, for whether several methods' scores share one distribution.

    Args:
        *samples: For each method, one score per segment.
        groups: One label per segment. The test then compares the groups' means.
    """
    if len(samples) < 2:
        raise JaxeegError("The Kruskal-Wallis test needs the scores of two or more methods.")
    units = [_group_means(sample, groups) for sample in samples]
    if np.ptp(np.concatenate(units)) == 0:
        return 0.0, 1.0
    result = stats.kruskal(*units)
    return float(result.statistic), float(result.pvalue)


def paired_test(
    first: ArrayLike, second: ArrayLike, *, groups: ArrayLike | None = None
) -> tuple[float, float]:
    """Wilcoxon's signed-rank statistic and two-sided p-value.

    Args:
        first: One method's score for each segment.
        second: Another's, for the same segments.
        groups: One label per segment. The test then compares the groups' means.
    """
    count = np.size(first)
    differences = _group_means(_column(first, count) - _column(second, count), groups)
    if not differences.any():
        return 0.0, 1.0
    result = stats.wilcoxon(differences)
    return float(result.statistic), float(result.pvalue)


def mean_difference(
    first: ArrayLike, second: ArrayLike, *, groups: ArrayLike | None = None
) -> Difference:
    """The "mean" of `first - second`, the "low" and "high" ends of its 95% interval, and "p".

    It is a t-test, paired by segment, to whose error each method's spread between seeds is added.

    Args:
        first: One method's scores, (segments,) or (seeds, segments).
        second: Another's for the same segments, with any number of seeds.
        groups: One label per segment. With fewer than two groups the ends are None and p is 1.

    >>> round(mean_difference([0.5, 0.7, 0.9], [0.4, 0.5, 0.6])["p"], 3)
    0.074
    """
    count = np.atleast_1d(first).shape[-1]
    a, b = _by_seed(first, count), _by_seed(second, count)
    labels = np.arange(count) if groups is None else _column(groups, count)
    differences = a.mean(0) - b.mean(0)
    mean, by_group = float(differences.mean()), _between_groups(differences, labels)
    if not by_group.degrees_of_freedom:
        return {"mean": mean, "low": None, "high": None, "p": 1.0}
    error, freedom = _combined(by_group, _between_seeds(a), _between_seeds(b))
    half = float(stats.t.ppf(0.975, freedom) * error)
    p = 2 * stats.t.sf(abs(mean) / error, freedom) if error else mean == 0
    return {"mean": mean, "low": mean - half, "high": mean + half, "p": float(p)}


def holm(p_values: ArrayLike) -> np.ndarray:
    """P-values corrected for their number by the step-down method of Holm (1979).

    Args:
        p_values: One for each test of a family.

    >>> holm([0.04, 0.01, 0.03])
    array([0.06, 0.03, 0.06])
    """
    p = np.ravel(p_values).astype(float)
    order, corrected = np.argsort(p), np.empty_like(p)
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def _by_seed(values: ArrayLike, count: int) -> np.ndarray:
    """As (seeds, segments)."""
    rows = np.asarray(values) if np.ndim(values) == 2 and np.size(values) else [values]
    return np.array([_column(row, count) for row in rows], float)


def _column(values: ArrayLike, count: int) -> np.ndarray:
    if np.shape(values) != (count,) or not count:
        raise JaxeegError(f"Expected one value per segment, ({count},); got {np.shape(values)}.")
    return np.asarray(values)


def _group_means(values: ArrayLike, groups: ArrayLike | None) -> np.ndarray:
    x = _column(values, np.size(values)).astype(float)
    if groups is None:
        return x
    index = np.unique(_column(groups, len(x)), return_inverse=True)[1]
    return np.bincount(index, x) / np.bincount(index)


def _interval(x: np.ndarray, groups: np.ndarray, confidence: float) -> Bounds:
    """`x` is (seeds, segments)."""
    mean, by_group = float(x.mean()), _between_groups(x.mean(0), groups)
    if not by_group.degrees_of_freedom:
        return {"mean": mean, "low": None, "high": None}
    error, freedom = _combined(by_group, _between_seeds(x))
    half = float(stats.t.ppf((1 + confidence) / 2, freedom) * error)
    return {"mean": mean, "low": mean - half, "high": mean + half}


def _between_groups(x: np.ndarray, groups: np.ndarray) -> _Variance:
    """Of the mean over segments, clustered by group."""
    residuals = np.bincount(np.unique(groups, return_inverse=True)[1], x - x.mean())
    count = len(residuals)
    return _Variance(count / max(count - 1, 1) * (residuals**2).sum() / len(x) ** 2, count - 1)


def _between_seeds(x: np.ndarray) -> _Variance:
    return _between_groups(x.mean(1), np.arange(len(x)))


def _combined(*parts: _Variance) -> tuple[float, float]:
    """The standard error, and its degrees of freedom by the Welch-Satterthwaite equation."""
    if not (total := sum(part.value for part in parts)):
        return 0.0, 1.0
    inverse = sum((value / total) ** 2 / freedom for value, freedom in parts if freedom)
    return float(np.sqrt(total)), 1 / inverse
