"""Which test mixtures hold clean EEG that training has seen."""

import numpy as np

from jaxeeg.training.data import Pairs

NEAR = 0.9  # the correlation from which a segment is a near-copy of another


def is_in_training(train: Pairs, test: Pairs) -> np.ndarray:
    """(test rows,): whether the very segment is among the training ones."""
    return np.isin(test.labels["clean_row"], train.labels["clean_row"])


def has_near_copy(train: Pairs, test: Pairs) -> np.ndarray:
    """(test rows,): whether that segment or a near-copy of it is."""
    (known, _), (asked, index) = _distinct(train), _distinct(test)
    return np.array([abs(known @ x).max() > NEAR for x in asked])[index]


def _distinct(pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """The clean segments, centred and of unit length, and which of them each row holds."""
    _, first, index = np.unique(pairs.labels["clean_row"], return_index=True, return_inverse=True)
    x = pairs.clean[first, :, 0] - pairs.clean[first, :, 0].mean(1, keepdims=True)
    return x / np.linalg.norm(x, axis=1, keepdims=True), index
