"""A user's own Flax module: finding it by a reference, and its fields as options.

Only a reference that the user gives is imported, never one that a stored file names.
"""

import ast
import dataclasses
import functools
import hashlib
import importlib
import inspect
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

import flax.linen as nn

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.models.conversion import as_linen, is_nnx
from jaxeeg.spec import Options, freeze

# A class, an instance, or a reference to either: "mine.py:Mine" or "package.module:Mine".
ModuleSource = type[nn.Module] | nn.Module | str


def is_reference(text: str) -> bool:
    return text.rpartition(":")[2].isidentifier() and ":" in text


def resolve(source: ModuleSource) -> type[nn.Module] | nn.Module:
    found: object = source
    if isinstance(source, str):
        python_module, name = _import(source)
        if not hasattr(python_module, name):
            ours = [key for key, value in vars(python_module).items() if _is_module(value)]
            raise unknown(f"name in {source.rpartition(':')[0]}", name, ours)
        found = getattr(python_module, name)
    found = as_linen(found)
    if isinstance(found, nn.Module) or (isinstance(found, type) and issubclass(found, nn.Module)):
        return found
    raise JaxeegError(
        f"{source} is not a Flax Linen module or an NNX one. For another framework, score its "
        "outputs with `python -m experiments score`, or pass a function to jaxeeg.clean."
    )


def source_hash(reference: str) -> str:
    """Of the code in the file that `reference` names, without its comments and layout."""
    code = ast.unparse(ast.parse(Path(inspect.getfile(_import(reference)[0])).read_bytes()))
    return hashlib.sha256(code.encode()).hexdigest()[:12]


def options_of(module: type[nn.Module] | nn.Module) -> Options:
    """The fields that JSON can hold, with their values. One that has no default is None."""
    options: dict[str, object] = {}
    for field in _fields(module):
        value = _value(module, field)
        if value is dataclasses.MISSING:
            options[field.name] = None
        elif _is_plain(value):
            is_real = field.type in (float, "float") and isinstance(value, int)
            options[field.name] = float(value) if is_real else value  # type: ignore[arg-type]
    return freeze(options)


def needs_instance(module: nn.Module) -> bool:
    """Whether a field that JSON cannot hold, such as an activation, differs from its default."""
    return any(
        not _is_plain(value := _value(module, field)) and value is not _value(type(module), field)
        for field in _fields(module)
    )


def build(module: type[nn.Module] | nn.Module, options: Options) -> nn.Module:
    kind = module if isinstance(module, type) else type(module)
    fields = {field.name: field for field in _fields(module)}
    for name in options:
        if name not in fields:
            raise unknown(f"option of {kind.__name__}", name, fields)
    values = {name: _value(module, field) for name, field in fields.items()}
    for name, value in values.items():
        if value is dataclasses.MISSING and options.get(name) is None:
            raise JaxeegError(
                f"{kind.__name__} has no default for {name}. Give it one, or set options.{name}."
            )
    return kind(**{**values, **options}, parent=None)


def _fields(module: type[nn.Module] | nn.Module) -> list[dataclasses.Field[object]]:
    return [f for f in dataclasses.fields(module) if f.init and f.name not in ("parent", "name")]


def _value(module: type[nn.Module] | nn.Module, field: dataclasses.Field[object]) -> object:
    if not isinstance(module, type):
        return getattr(module, field.name)
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return field.default


def _is_plain(value: object) -> bool:
    if isinstance(value, Mapping):
        return all(type(key) is str and _is_plain(item) for key, item in value.items())
    if type(value) in (list, tuple):
        return all(map(_is_plain, value))  # type: ignore[call-overload]
    return value is None or type(value) in (bool, int, float, str)


def _is_module(value: object) -> bool:
    return is_nnx(value) or issubclass(value if isinstance(value, type) else type(value), nn.Module)


def _import(reference: str) -> tuple[ModuleType, str]:
    if not is_reference(reference):
        raise JaxeegError(f"Name a module as mine.py:Mine or package.module:Mine, not {reference}.")
    place, _, name = reference.rpartition(":")
    path = Path(place).expanduser().resolve()
    is_file = path.suffix == ".py"
    if is_file and not path.is_file():
        raise JaxeegError(f"There is no file {place}. Give its path from here, as in mine.py:Mine.")
    # As for a script, its neighbours can be imported; but last, so that they hide nothing.
    if (folder := str(path.parent if is_file else Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        module = _run(path, path.read_bytes()) if is_file else importlib.import_module(place)
    except Exception as error:  # it is the user's code
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = f", line {frames[-1].lineno}" if frames else ""
        raise JaxeegError(
            f"Cannot import {place}{line}: {type(error).__name__}: {error}"
        ) from error
    return module, name


@functools.cache
def _run(path: Path, code: bytes) -> ModuleType:
    """Once for each content, under a name that no other module has."""
    module = ModuleType(f"jaxeeg_own_{hashlib.sha256(bytes(path) + code).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    exec(compile(code, path, "exec"), vars(module))
    return module
