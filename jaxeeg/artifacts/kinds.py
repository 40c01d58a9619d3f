"""The list of stages. To add a kind of artifact, write a `Stage` and give it a row here.

Stages are named as text and imported on first use, so that `jaxeeg --help` answers at once.
"""

import pkgutil
from collections.abc import Iterable
from typing import TYPE_CHECKING

from jaxeeg.errors import unknown

if TYPE_CHECKING:
    from jaxeeg.artifacts.stage import Stage

Kind = str  # a key of `STAGES`

#: In the order in which they run. Each stage sees what the earlier ones left, whether or not their
#: kinds are to be removed, so the estimate of one kind never depends on the choice of the others.
STAGES: dict[Kind, str] = {
    "mains": "jaxeeg.artifacts.mains:LineNoise",
    "electrode": "jaxeeg.artifacts.electrode.stage:BadElectrodes",
    "muscle": "jaxeeg.artifacts.muscle.stage:Muscle",
    "heart": "jaxeeg.artifacts.heart.stage:Heart",
    "eye": "jaxeeg.artifacts.eye.stage:Eyes",
    "movement": "jaxeeg.artifacts.movement:Movement",
    "other": "jaxeeg.artifacts.other:Other",
}
_THOROUGH_ONLY = ("other",)

#: In the order of results and tables, which begin with the body's own signals.
KINDS: tuple[Kind, ...] = tuple(dict.fromkeys(["eye", "muscle", "heart", *STAGES]))
DEFAULT_KINDS = tuple(kind for kind in KINDS if kind not in _THOROUGH_ONLY)


def stage_of(kind: Kind) -> "type[Stage]":
    return pkgutil.resolve_name(STAGES[kind])


def choose_kinds(remove: str | Iterable[str] | None, thorough: bool = False) -> tuple[Kind, ...]:
    """The kinds that a user names, as a list or between commas. None means the default ones."""
    given = remove.split(",") if isinstance(remove, str) else remove
    names = set(DEFAULT_KINDS) if given is None else {str(name).strip().lower() for name in given}
    if wrong := sorted(names - set(KINDS)):
        raise unknown("kind of artifact", wrong[0], KINDS)
    return tuple(kind for kind in KINDS if kind in names or (thorough and kind in _THOROUGH_ONLY))
