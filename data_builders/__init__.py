"""The data sets: sources, splits, mixing, ICA pairs, a simulator and the TFDS builders.

Only the names in `__all__` are public. Importing it also makes the data sets known to TFDS.
"""

import importlib
from typing import TYPE_CHECKING

from data_builders import registration  # noqa: F401

if TYPE_CHECKING:
    from data_builders.api import build, data_source, load

__all__ = ["build", "data_source", "load"]


def __getattr__(name: str) -> object:
    # Resolved on first use, so that the commands' --help imports neither JAX nor TFDS.
    if name in __all__:
        return getattr(importlib.import_module("data_builders.api"), name)
    raise AttributeError(f"module 'data_builders' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
