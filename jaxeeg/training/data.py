"""What the training loop needs from a data set."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jax import Array


class Batch(NamedTuple):
    """Normalised windows, (batch, time, channels)."""

    noisy: Array
    clean: Array


@dataclass(frozen=True)
class Pairs:
    """A frozen set of windows, with one value per window under each label (such as "snr")."""

    noisy: np.ndarray
    clean: np.ndarray
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.noisy)

    def take(self, rows: np.ndarray) -> "Pairs":
        labels = {name: values[rows] for name, values in self.labels.items()}
        return Pairs(self.noisy[rows], self.clean[rows], labels)


@dataclass(frozen=True)
class TrainingData:
    """`sample(seed, step, size)` depends on nothing else, which makes a resumed run exact."""

    sample: Callable[[int, int, int], Batch]
    epoch_size: int
    validation: Pairs
