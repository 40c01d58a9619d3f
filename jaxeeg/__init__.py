"""Remove eye, muscle and heart artifacts from EEG.

Only the names in `__all__` are public: here, and in `metrics`, `models` and `training`.
"""

import importlib
from typing import TYPE_CHECKING

from jaxeeg.errors import JaxeegError
from jaxeeg.version import __version__ as __version__

if TYPE_CHECKING:
    from jaxeeg import metrics, models, training
    from jaxeeg.cleaning.api import clean
    from jaxeeg.cleaning.transformer import Cleaner
    from jaxeeg.live.cleaner import LiveCleaner
    from jaxeeg.model import Model
    from jaxeeg.result import Result, separate
    from jaxeeg.storage import load

__all__ = [
    "Cleaner",
    "JaxeegError",
    "LiveCleaner",
    "Model",
    "Result",
    "clean",
    "load",
    "metrics",
    "models",
    "separate",
    "training",
]

# Resolved on first use, so that `jaxeeg --help` imports neither JAX nor MNE.
_PACKAGES = ("metrics", "models", "training")
_HOMES = {
    "clean": "jaxeeg.cleaning.api",
    "load": "jaxeeg.storage",
    "Model": "jaxeeg.model",
    "Result": "jaxeeg.result",
    "separate": "jaxeeg.result",
    "LiveCleaner": "jaxeeg.live.cleaner",
    "Cleaner": "jaxeeg.cleaning.transformer",
}


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return importlib.import_module(f"jaxeeg.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'jaxeeg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
