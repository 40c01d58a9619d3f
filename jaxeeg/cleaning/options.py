"""Everything that a user can choose about a cleaning. Light to import, for the command line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from jaxeeg.artifacts.kinds import KINDS, Kind
from jaxeeg.errors import JaxeegError

if TYPE_CHECKING:
    from jaxeeg.channels.selection import Channels
    from jaxeeg.models.storage import ModelSource


@dataclass(frozen=True)
class Options:
    """One object for `jaxeeg.clean`, `separate`, `Cleaner` and the command line.

    The fields are named as the flags of `jaxeeg clean`; `channels` is Python's `picks`.
    """

    model: ModelSource | None = "default"
    module: str | None = None
    strength: float = 1.0
    remove: tuple[Kind, ...] = KINDS
    channels: Channels | None = None
    exclude: Channels | None = None
    sfreq: float | None = None
    stream: str | None = None
    annotate: bool = False
    mark_bad: bool = False

    def __post_init__(self) -> None:
        check_strength(self.strength)


def check_strength(strength: float) -> None:
    if not 0 <= strength <= 1:
        raise JaxeegError(f"strength must be from 0 to 1, not {strength}.")
