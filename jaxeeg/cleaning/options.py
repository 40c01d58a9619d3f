"""Everything that a user can choose about a cleaning. Light to import, for the command line."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

from jaxeeg.artifacts.kinds import DEFAULT_KINDS, Kind
from jaxeeg.errors import JaxeegError

if TYPE_CHECKING:
    from jaxeeg.channels.selection import Channels
    from jaxeeg.models.storage import ModelSource

AVERAGE = "average"


@dataclass(frozen=True)
class Options:
    """One object for `jaxeeg.clean`, `separate`, `Cleaner` and the command line.

    The fields are named as the flags of `jaxeeg clean`; `channels` is Python's `picks`.
    """

    model: ModelSource | None = "default"
    module: str | None = None
    strength: float = 1.0
    remove: tuple[Kind, ...] = DEFAULT_KINDS
    channels: Channels | None = None
    exclude: Channels | None = None
    sfreq: float | None = None
    stream: str | None = None
    annotate: bool = False
    mark_bad: bool = False
    thorough: bool = False
    corrections: str | os.PathLike[str] | None = None  # a table; for a study, a folder of them
    highpass: float | None = None
    lowpass: float | None = None
    interpolate: bool = False
    reference: Channels | None = None  # or AVERAGE
    resample: float | None = None

    def __post_init__(self) -> None:
        check_strength(self.strength)
        for name in ("highpass", "lowpass", "resample"):
            hz = getattr(self, name)
            if hz is not None and not (isinstance(hz, Real) and 0 < float(hz) < math.inf):
                raise JaxeegError(f"{name} must be a frequency above 0 Hz, not {hz!r}.")
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise JaxeegError(
                f"A high-pass at {self.highpass:g} Hz and a low-pass at {self.lowpass:g} Hz leave "
                "nothing. highpass is the lower edge of the band to keep."
            )
        if self.highpass and self.resample and self.highpass >= self.resample / 2:
            raise JaxeegError(
                f"A sampling rate of {self.resample:g} Hz holds nothing above a high-pass at "
                f"{self.highpass:g} Hz. Resample to a higher rate."
            )

    @property
    def preprocesses(self) -> bool:
        """Whether any step follows the removal of artifacts."""
        filters = self.highpass or self.lowpass or self.resample
        return bool(filters or self.interpolate or self.reference is not None)


def check_strength(strength: float) -> None:
    if not 0 <= strength <= 1:
        raise JaxeegError(f"strength must be from 0 to 1, not {strength}.")
