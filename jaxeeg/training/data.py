"""What the training loop needs from a data set."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from jax import Array


class Batch(NamedTuple):
    """The windows of one step. A plain tuple of the two serves as well.

    Attributes:
        noisy: Normalised windows, (batch, time, channels).
        clean: Their targets, in the same shape and scale.
    """

    noisy: Array
    clean: Array


@dataclass(frozen=True)
class Pairs:
    """A frozen set of windows.

    Attributes:
        noisy: Normalised windows, (count, time, channels), in float32.
        clean: Their targets, in the same shape and scale.
        labels: One value for each window under each name, such as "snr" and "group".
    """

    noisy: np.ndarray
    clean: np.ndarray
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.noisy)

    def take(self, rows: np.ndarray | slice) -> Self:
        """Some of the windows, with their labels.

        Args:
            rows: Their numbers, a mask or a slice.
        """
        labels = {name: values[rows] for name, values in self.labels.items()}
        return type(self)(self.noisy[rows], self.clean[rows], labels)


@dataclass(frozen=True)
class TrainingData:
    """`sample(seed, step, size)` depends on nothing else, which makes a resumed run exact."""

    sample: Callable[[int, int, int], Batch]
    epoch_size: int
    validation: Pairs
