"""What a copy of a MATLAB file may change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

Value = np.ndarray | str
EMPTY = np.zeros((0, 0))


@dataclass(frozen=True)
class Insertion:
    """Further elements for a struct array, whose own keep their bytes. Missing fields are empty.

    `order` numbers the old elements and then the new, as they are to follow each other.
    """

    elements: Sequence[Mapping[str, Value]]
    order: Sequence[int]


Changes = Mapping[str, Value | Insertion]
