"""Remove eye, muscle and heart artifacts from EEG.

Only the names in `__all__` are public: here, and in `metrics`, `models` and `training`.
"""

import importlib
from typing import TYPE_CHECKING

from jaxeeg.errors import JaxeegError
from jaxeeg.version import __version__ as __version__

if TYPE_CHECKING:
    from jaxeeg import metrics, models, training
    from jaxeeg.api.cleaning import clean
    from jaxeeg.api.preprocessing import preprocess
    from jaxeeg.api.result import Result, separate
    from jaxeeg.api.transformer import Cleaner
    from jaxeeg.live.cleaner import LiveCleaner
    from jaxeeg.models.model import Model
    from jaxeeg.models.storage import load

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
    "preprocess",
    "separate",
    "training",
]

# Resolved on first use, so that `jaxeeg --help` imports neither JAX nor MNE.
_PACKAGES = ("metrics", "models", "training")
_HOMES = {
    "clean": "jaxeeg.api.cleaning",
    "load": "jaxeeg.models.storage",
    "Model": "jaxeeg.models.model",
    "Result": "jaxeeg.api.result",
    "separate": "jaxeeg.api.result",
    "preprocess": "jaxeeg.api.preprocessing",
    "LiveCleaner": "jaxeeg.live.cleaner",
    "Cleaner": "jaxeeg.api.transformer",
}


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return importlib.import_module(f"jaxeeg.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'jaxeeg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
