"""Training, comparing and timing denoisers. Only the names in `__all__` are public."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.api import run

__all__ = ["run"]


def __getattr__(name: str) -> object:
    # Resolved on first use, so that the commands' --help does not import JAX.
    if name in __all__:
        return getattr(importlib.import_module("experiments.api"), name)
    raise AttributeError(f"module 'experiments' has no attribute {name!r}")
