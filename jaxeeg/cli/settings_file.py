"""A command's options in a TOML file, whose keys are the names of the flags."""

import argparse
import json
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.io.text import decode
from jaxeeg.system.files import path_from

_PATHS = ("inputs", "output", "report", "corrections")
_PERHAPS_PATHS = ("model", "module")  # or a bundled name, or an installed module
_LISTS = ("remove", "channels", "exclude", "reference")  # on the command line, between commas


def read_settings(path: Path, flags: Sequence[argparse.Action]) -> dict[str, object]:
    """The values as the `flags` would give them. Paths count from the file's folder."""
    try:
        table = tomllib.loads(decode(path.read_bytes()))
    except FileNotFoundError:
        raise JaxeegError(f"There is no settings file {path}. Check the path.") from None
    except tomllib.TOMLDecodeError as error:
        raise JaxeegError(
            f"{path} is not TOML ({error}). Write lines such as highpass = 0.5 or "
            "reference = 'average'."
        ) from error
    by_name, values = {flag.dest: flag for flag in flags}, {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name.removeprefix("no_") in by_name.keys() - {name} and isinstance(value, bool):
            name, value = name.removeprefix("no_"), not value
        if name not in by_name:
            raise JaxeegError(f"{path}: {unknown('key', key, by_name)}")
        values[name] = _converted(value, by_name[name], path)
    return values


def _converted(value: object, flag: argparse.Action, file: Path) -> object:
    def refusal(expected: str) -> JaxeegError:
        return JaxeegError(f"{file}: {flag.dest} must be {expected}, not {value!r}.")

    name = flag.dest
    if flag.nargs == 0:
        if not isinstance(value, bool):
            raise refusal("true or false")
        return value
    if flag.nargs == "?" and isinstance(value, bool | dict):  # slurm, or its parameters
        return _pairs(value) if isinstance(value, dict) else "" if value else None
    if callable(flag.type) and flag.type is not Path:
        try:
            return flag.type(str(value))
        except ValueError:
            raise refusal("a whole number" if flag.type is int else "a number") from None
    items = value if isinstance(value, list) and name in (*_LISTS, "inputs") else [value]
    if not all(isinstance(item, str) for item in items):
        raise refusal("text in quotation marks")
    texts = [_located(name, str(item), file.parent) for item in items]
    if name == "inputs":
        return [Path(text) for text in texts]
    return Path(texts[0]) if flag.type is Path else ",".join(texts)


def _pairs(table: Mapping[str, object]) -> str:
    return ",".join(f"{k}={v if isinstance(v, str) else repr(v)}" for k, v in table.items())


def _file_in(name: str, text: str) -> str:
    return text.rpartition(":")[0] if name == "module" else text


def _located(name: str, text: str, folder: Path) -> str:
    """As text, since a final slash says that an output is a folder."""
    full = os.path.join(folder, os.path.expanduser(text))  # noqa: PTH111, PTH118
    is_path = name in _PATHS or (name in _PERHAPS_PATHS and Path(_file_in(name, full)).exists())
    return full if is_path else text


def as_toml(values: Mapping[str, object], folder: Path, heading: str) -> str:
    """For a file in `folder`. TOML has no word for a value that is not set, so it is left out."""
    lines = [f"# {line}" for line in heading.splitlines()]
    for name, value in values.items():
        is_file = name in _PERHAPS_PATHS and Path(_file_in(name, str(value))).exists()
        if value is not None and (name in _PATHS or is_file):
            value = path_from(folder.resolve(), Path(str(value)).resolve())
        if value is not None:
            # JSON spells text, numbers, truth values and lists as TOML does.
            lines.append(f"{name} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"
