"""Finding a model: in a run folder, in an exported file or among the bundled ones."""

import functools
import os
from pathlib import Path

from flax.typing import VariableDict

from jaxeeg.classical.base import Classical
from jaxeeg.errors import JaxeegError
from jaxeeg.layers.shapes import arranged_like
from jaxeeg.models import calling, export, registry, wrapping
from jaxeeg.models.model import Model, WindowFunction
from jaxeeg.models.own import ModuleSource
from jaxeeg.spec import ModelSpec

RUN_MODEL = "model.safetensors"  # a run folder's best weights so far
_WEIGHTS = Path(__file__).parents[1] / "weights"
ModelSource = Model | str | os.PathLike[str] | WindowFunction


def load(
    source: str | os.PathLike[str] = "default", *, module: ModuleSource | None = None
) -> Model:
    """Open a model. Nothing is unpickled, and no code that the file names is imported.

    Args:
        source: A run folder, an exported file, a bundled model or a method that needs no
            training. A network's name, such as "art", means your run folder if there is one of
            that name here. Any other name means ours; write "./name" for the folder.
        module: For a model of your own, its Flax class, an instance, or a reference such as
            "mine.py:Mine". The fields that were stored replace its own.

    >>> load("wiener").spec.sfreq
    256.0
    """
    spec, variables = read_model(source)
    if module is not None and spec.needs == "nothing":
        raise JaxeegError(f"{source} is our own {spec.name}, and takes no module. Leave it out.")
    if registry.classical(spec):
        return Model(spec, variables)
    network = wrapping.rebuild(spec, module)
    if _is_ready(source):
        return Model(spec, variables, network)  # the tests check these, and it takes a trace
    variables = arranged_like(
        calling.variable_shapes(network, spec.window_shape),
        variables,
        failure=f"The weights in {source} do not fit {type(network).__name__}",
        remedy="Export it again." if module is None else "Pass the module that it was trained as.",
    )
    return Model(spec, variables, network)


def as_model(source: ModelSource | None) -> Model:
    """What `jaxeeg.clean` makes of its `model`."""
    if isinstance(source, Model):
        return source
    if source is None or _is_ready(source):
        return _load_once(str(source or "default"))
    if isinstance(source, str | os.PathLike):
        return load(source)
    return Model.from_function(source)


@functools.cache
def _load_once(name: str) -> Model:
    return load(name)


def read_model(source: str | os.PathLike[str]) -> tuple[ModelSpec, VariableDict]:
    """What is stored of a model, without its code."""
    if _is_ready(source):
        if (bundled := _WEIGHTS / f"{source}.safetensors").exists():
            return export.read(bundled)
        return registry.make_spec(str(source), "paper"), {}
    path = Path(source).expanduser()
    if path.is_dir():
        if not (path / RUN_MODEL).exists():
            raise JaxeegError(
                f"{path} holds no {RUN_MODEL}: it is not a run folder, or the run has not "
                "reached its first validation."
            )
        return export.read(path / RUN_MODEL)
    if path.exists():
        return export.read(path)
    if str(source) in registry.NAMES:
        raise JaxeegError(
            f"{source} has no bundled weights. Train it with `python -m experiments run {source}` "
            "and give the run folder."
        )
    raise JaxeegError(
        f"No model at {str(source)!r}. Give a run folder, an exported file or one of: "
        f"{', '.join(ready_names())}."
    )


def _is_ready(source: object) -> bool:
    if not isinstance(source, str) or source not in ready_names():
        return False
    # Runs are named after their networks, and were opened so before those had weights.
    own = Path(source).is_file() or (Path(source) / RUN_MODEL).exists()
    return not (own and source in registry.NETWORKS)


def ready_names() -> list[str]:
    """The names that `load` opens without a file."""
    methods = [registry.lookup(name) for name in registry.NAMES if name not in registry.NETWORKS]
    fixed = [method.name for method in methods if isinstance(method, Classical) and not method.fit]
    return sorted(path.stem for path in _WEIGHTS.glob("*.safetensors")) + fixed
