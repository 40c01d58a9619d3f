"""The kinds of artifact that the default cleaner tells apart."""

from collections.abc import Iterable
from typing import Literal, get_args

from jaxeeg.errors import unknown

Kind = Literal["eye", "muscle", "heart", "mains", "electrode"]
KINDS: tuple[Kind, ...] = get_args(Kind)


def choose_kinds(remove: str | Iterable[str] | None) -> tuple[Kind, ...]:
    """The kinds that a user names, as a list or with commas between them. None means all."""
    if remove is None:
        return KINDS
    given = remove.split(",") if isinstance(remove, str) else remove
    names = {str(name).strip().lower() for name in given}
    if wrong := sorted(names - set(KINDS)):
        raise unknown("kind of artifact", wrong[0], KINDS)
    return tuple(kind for kind in KINDS if kind in names)
