"""Summaries and tests of per-segment scores.

Segments cut from one source are not independent. Give `groups`, one label per segment, and each
function counts groups instead of segments as its evidence.
"""

from collections.abc import Mapping
from typing import TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from jaxeeg.errors import JaxeegError


class Bounds(TypedDict):
    """A mean and the ends of its interval, which are None with fewer than two groups."""

    mean: float
    low: float | None
    high: float | None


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
        scores: One value per segment under each name, as `evaluate` returns them.
        by: One value per segment, such as its SNR. The result then has a summary for each value.
        groups: One label per segment. With fewer than two groups the ends are None.
        confidence: The interval's level.

    >>> summarise({"cc": [0.5, 0.7, 0.9, 1.0]}, by=[-7, -7, 2, 2])[-7]["cc"]["mean"]
    0.6
    """
    count = np.size(next(iter(scores.values())))
    columns = {name: _column(values, count).astype(float) for name, values in scores.items()}
    labels = np.arange(count) if groups is None else _column(groups, count)

    def summary(rows: np.ndarray) -> Summary:
        return {name: _interval(x[rows], labels[rows], confidence) for name, x in columns.items()}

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
    """The mean over segments, with a standard error clustered by group."""
    mean = float(x.mean())
    residuals = np.bincount(np.unique(groups, return_inverse=True)[1], x - mean)
    count = len(residuals)
    if count < 2:
        return {"mean": mean, "low": None, "high": None}
    error = np.sqrt(count / (count - 1) * (residuals**2).sum()) / len(x)
    half = float(stats.t.ppf((1 + confidence) / 2, count - 1) * error)
    return {"mean": mean, "low": mean - half, "high": mean + half}
