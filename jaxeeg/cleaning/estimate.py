"""What a cleaning method finds in one block of a recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from jaxeeg.artifacts.kinds import Kind
from jaxeeg.artifacts.mains import LineNoise
from jaxeeg.artifacts.stage import Stage
from jaxeeg.channels.selection import Sensor
from jaxeeg.cleaning.faults import Repaired

_Stage = TypeVar("_Stage", bound=Stage)
_WRONG_POSITIONS = (
    "The electrode positions do not fit the data, so they were not used. Check their order and "
    "their axes: x points to the right ear, and y to the nose."
)


@dataclass(frozen=True)
class Pieces:
    """One block as it was recorded: a stretch of a Raw, or some epochs. Methods overwrite it."""

    eeg: np.ndarray  # float64 (pieces, channels, time)
    sfreq: float
    sensors: Mapping[Sensor, np.ndarray] = field(default_factory=dict)  # each shaped likewise
    bad: np.ndarray | None = None  # (pieces, time): marked as bad, so not to be learned from


@dataclass(frozen=True)
class FittedStages:
    """What the default cleaner learned from a block, and can apply to other data."""

    stages: dict[Kind, Stage]
    scale: float  # the unit of their amplitudes, in that of the recording
    used_positions: bool = True  # false if the electrode positions did not fit the data

    def stage(self, of_type: type[_Stage]) -> _Stage:
        return next(stage for stage in self.stages.values() if isinstance(stage, of_type))

    def notes(self) -> list[str]:
        own = [note for stage in self.stages.values() for note in stage.notes()]
        return own + [_WRONG_POSITIONS] * (not self.used_positions)

    @property
    def line_frequencies(self) -> list[float]:
        return list(self.stage(LineNoise).frequencies)


@dataclass(frozen=True)
class Estimate:
    """Arrays are (pieces, channels, time).

    `signal`, `removed` and `by_kind` are in band, at the model's rate, and without glitches. The
    first two also leave out line noise, which would dwarf the rest. The others are at the
    recording's rate.
    """

    artifact: np.ndarray
    signal: np.ndarray
    removed: np.ndarray
    repaired: Repaired
    by_kind: dict[Kind, np.ndarray] = field(default_factory=dict)
    parts: dict[Kind, np.ndarray] = field(default_factory=dict)  # of `artifact`, if asked for
    fitted: FittedStages | None = None

    @property
    def scale(self) -> float:
        """The unit of all the arrays."""
        return self.repaired.scale
