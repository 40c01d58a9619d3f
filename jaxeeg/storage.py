"""Finding a model: in a run folder, in an exported file or among the bundled ones."""

import os
from pathlib import Path

import jax
import numpy as np

from jaxeeg.classical.base import Classical
from jaxeeg.errors import JaxeegError
from jaxeeg.model import Model
from jaxeeg.models import export, registry

RUN_MODEL = "model.safetensors"  # a run folder's best weights so far
_WEIGHTS = Path(__file__).parent / "weights"


def load(source: str | os.PathLike[str] = "default") -> Model:
    """Open a run folder, an exported file, a bundled model or a method that needs no training.

    A name means the bundled model even if a folder shares it; write "./name" for the folder.
    """
    ready = ready_names()
    if isinstance(source, str) and source in ready:
        if source in registry.NAMES:
            return Model(registry.make_spec(source, "paper"), {})
        return _read(_WEIGHTS / f"{source}.safetensors")
    path = Path(source).expanduser()
    if path.is_dir():
        if not (path / RUN_MODEL).exists():
            raise JaxeegError(
                f"{path} holds no {RUN_MODEL}: it is not a run folder, or the run has not "
                "reached its first validation."
            )
        return _read(path / RUN_MODEL)
    if path.exists():
        return _read(path)
    if str(source) in registry.NAMES:
        raise JaxeegError(
            f"{source} has no bundled weights. Train it with `python -m experiments run {source}` "
            "and give the run folder."
        )
    raise JaxeegError(
        f"No model at {str(source)!r}. Give a run folder, an exported file or one of: "
        f"{', '.join(ready)}."
    )


def ready_names() -> list[str]:
    """The names that `load` opens without a file."""
    methods = [registry.lookup(name) for name in registry.NAMES if name not in registry.NETWORKS]
    fixed = [method.name for method in methods if isinstance(method, Classical) and not method.fit]
    return sorted(path.stem for path in _WEIGHTS.glob("*.safetensors")) + fixed


def _read(path: Path) -> Model:
    spec, variables = export.read(path)
    if not isinstance(registry.lookup(spec.name), Classical):
        expected = jax.tree.map(np.shape, registry.variable_shapes(spec))
        if jax.tree.map(np.shape, variables) != expected:
            raise JaxeegError(f"The weights in {path} do not fit {spec.name}. Export it again.")
    return Model(spec, variables)
