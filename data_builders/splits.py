"""Splitting sources, before anything is mixed."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from data_builders.configs import check_folds
from jaxeeg.errors import JaxeegError

SPLITS = ("train", "validation", "test")


def similarity_groups(rows: np.ndarray, level: float = 0.6, slope: float = 0.5) -> np.ndarray:
    """Label chains of rows with |r| above `level`, or |r| of first differences above `slope`."""

    def unit(x: np.ndarray) -> np.ndarray:
        x = x - x.mean(1, keepdims=True)
        return (x / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-300)).astype(np.float32)

    a, b = unit(rows.astype(np.float64)), unit(np.diff(rows.astype(np.float64)))
    links = [
        sparse.csr_array(
            (abs(a[i : i + 1024] @ a.T) > level) | (abs(b[i : i + 1024] @ b.T) > slope)
        )
        for i in range(0, len(rows), 1024)
    ]
    return connected_components(sparse.vstack(links), directed=False)[1]


def split_groups(
    groups: np.ndarray, *, seed: int = 0, folds: int = 0, fold: int = 0
) -> dict[str, np.ndarray]:
    """Row indices of each split, with every group whole in one of them.

    The shares are 80/10/10. With `folds`, one fold is the test set, and a tenth of the rest is
    for validation. Groups are cut in a shuffled order, where the row count comes nearest.
    """
    check_folds(folds, fold)
    labels, index, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if len(labels) < (needed := max(3, folds + (folds == 2) * 2)):
        raise JaxeegError(
            f"Splitting needs at least {needed} people, records or groups, and there are "
            f"{len(labels)}. Add data{' or use fewer folds' if folds else ''}."
        )
    order = np.random.default_rng(seed).permutation(len(labels))

    def cut(members: np.ndarray, share: float, keep: int) -> tuple[np.ndarray, np.ndarray]:
        """At least one group, about `share` of the rows, and the rest: at least `keep` groups."""
        filled = np.cumsum(sizes[members]) / sizes[members].sum()
        count = min(int(np.argmin(abs(filled - share))) + 1, len(members) - keep)
        return members[:count], members[count:]

    if folds:
        rest = order
        for left in range(folds, folds - fold - 1, -1):
            least = 2 if folds == 2 else 1  # the other fold must yield training and validation
            test, rest = cut(rest, 1 / left, (left - 1) * least)
            if len(test) < least:
                test, rest = np.append(test, rest[0]), rest[1:]
        validation, train = cut(order[~np.isin(order, test)], 0.1, 1)
    else:
        test, rest = cut(order, 0.1, 2)
        validation, train = cut(rest, 1 / 9, 1)
    parts = zip(SPLITS, (train, validation, test), strict=True)
    return {name: np.flatnonzero(np.isin(index, members)) for name, members in parts}
