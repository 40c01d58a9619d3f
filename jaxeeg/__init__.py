"""Remove eye, muscle and heart artifacts from EEG.

Only the names in `__all__` here and in `jaxeeg.metrics` are public.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxeeg.errors import JaxeegError

if TYPE_CHECKING:
    from jaxeeg import metrics
    from jaxeeg.cleaning.api import clean
    from jaxeeg.model import Model
    from jaxeeg.storage import load

__all__ = ["JaxeegError", "Model", "clean", "load", "metrics"]
__version__ = "0.1.0"

# Resolved on first use, so that `jaxeeg --help` imports neither JAX nor MNE.
_HOMES = {"clean": "jaxeeg.cleaning.api", "load": "jaxeeg.storage", "Model": "jaxeeg.model"}


def __getattr__(name: str) -> Any:
    if name == "metrics":
        return importlib.import_module("jaxeeg.metrics")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'jaxeeg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
