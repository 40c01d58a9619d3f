"""Command-line overrides of typed configs: `train.steps=100` or `--train.steps 100`."""

import dataclasses
import json
import typing
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar

from jaxeeg.errors import JaxeegError, unknown

Config = TypeVar("Config")


def parse(words: Sequence[str]) -> dict[str, str]:
    overrides, rest = {}, list(words)
    while rest:
        word = rest.pop(0)
        key, equals, value = word.removeprefix("--").partition("=")
        if not equals:
            if not word.startswith("--") or not rest:
                raise JaxeegError(f"Write overrides as key=value, not {word!r}.")
            value = rest.pop(0)
        overrides[key.replace("-", "_")] = value
    return overrides


def flatten(config: Any, prefix: str = "") -> dict[str, Any]:
    """Every setting by its dotted key."""
    if dataclasses.is_dataclass(config):
        config = vars(config)
    if not isinstance(config, Mapping):
        return {prefix[:-1]: config}
    return {
        k: v for key, item in config.items() for k, v in flatten(item, f"{prefix}{key}.").items()
    }


def apply(config: Config, overrides: Mapping[str, str]) -> Config:
    """A copy of the dataclass `config` with each value converted to its field's type."""
    valid = flatten(config)
    for key in overrides:
        if key not in valid:
            raise unknown("key", key, valid)
    return _replace(config, overrides, "")


def _replace(config: Any, overrides: Mapping[str, str], prefix: str) -> Any:
    is_mapping = isinstance(config, Mapping)
    current = config if is_mapping else vars(config)
    hints = {} if is_mapping else typing.get_type_hints(type(config))
    values = dict(current)
    for name, value in current.items():
        key = prefix + name
        if dataclasses.is_dataclass(value) or isinstance(value, Mapping):
            values[name] = _replace(value, overrides, f"{key}.")
        elif key in overrides:
            values[name] = _convert(key, overrides[key], hints.get(name) or _type_of(value))
    return values if is_mapping else type(config)(**values)


def _type_of(value: Any) -> Any:
    return tuple[type(value[0]), ...] if isinstance(value, tuple) else type(value)  # type: ignore


def _convert(key: str, text: str, kind: Any) -> Any:
    origin, members = typing.get_origin(kind), typing.get_args(kind)
    if origin is tuple:
        items = [item.strip(" '\"") for item in text.strip("()[]").split(",")]
        return tuple(_convert(key, item, members[0]) for item in items if item)
    if origin is Literal or kind is bool:
        choices = {json.dumps(c).strip('"'): c for c in members or (True, False)}
        if text.lower() not in choices:
            raise unknown(f"value of {key}", text, choices)
        return choices[text.lower()]
    try:
        return kind(text)
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise JaxeegError(f"{key} must be {wanted}, not {text!r}.") from None
