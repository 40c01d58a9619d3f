"""Typed configs from text: overrides such as `train.steps=100`, and stored JSON."""

import ast
import dataclasses
import json
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Literal, TypeVar

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.spec import freeze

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


def parse_data(words: Sequence[str]) -> dict[str, str]:
    """A data set's keys, with or without the "data." that they have in a run."""
    return {key.removeprefix("data."): value for key, value in parse(words).items()}


def flatten(config: object, *, without: type | tuple[()] = ()) -> dict[str, object]:
    """Every setting by its dotted key, but for the parts of the type `without`."""
    flat: dict[str, object] = {}
    for key, value in (config if isinstance(config, Mapping) else vars(config)).items():
        if isinstance(value, without):
            continue
        if dataclasses.is_dataclass(value) or isinstance(value, Mapping):
            flat |= {f"{key}.{k}": v for k, v in flatten(value, without=without).items()}
        else:
            flat[key] = value
    return flat


def apply(config: Config, overrides: Mapping[str, str]) -> Config:
    """A copy of the dataclass `config` with each value converted to its field's type."""
    valid = flatten(config)
    for key in overrides:
        if key not in valid:
            raise unknown("key", key, valid)
    return _replace(config, overrides, "")


def restore(kind: type[Config], stored: Mapping[str, object]) -> Config:
    """The dataclass that was stored as this JSON. A field added since then has its default."""
    hints, values = typing.get_type_hints(kind), dict(freeze(stored))
    for name, value in values.items():
        hint = hints.get(name)
        for option in typing.get_args(hint) if isinstance(hint, types.UnionType) else [hint]:
            nested = isinstance(option, type) and dataclasses.is_dataclass(option)
            if nested and set(value) <= set(typing.get_type_hints(option)):
                values[name] = restore(typing.cast(type, option), value)
                break
    return kind(**values)


def _replace(config: Config, overrides: Mapping[str, str], prefix: str) -> Config:
    values = dict(config if isinstance(config, Mapping) else vars(config))
    hints = {} if isinstance(config, Mapping) else typing.get_type_hints(type(config))
    for name, value in values.items():
        key = prefix + name
        if dataclasses.is_dataclass(value) or isinstance(value, Mapping):
            values[name] = _replace(value, overrides, f"{key}.")
        elif key in overrides:
            values[name] = _convert(key, overrides[key], hints.get(name) or _type_of(value))
    return type(config)(**values)


def _type_of(value: object) -> object:
    """Of an option, by its default. `object` stands for any Python literal."""
    kinds = {type(item) for item in (value if isinstance(value, tuple) else [value])}
    if len(kinds) != 1 or not kinds <= {bool, int, float, str}:
        return object
    return types.GenericAlias(tuple, (*kinds, ...)) if isinstance(value, tuple) else type(value)


def _convert(key: str, text: str, kind: object) -> object:
    origin, members = typing.get_origin(kind), typing.get_args(kind)
    if origin is tuple:
        items = [item.strip(" '\"") for item in text.strip("()[]").split(",")]
        return tuple(_convert(key, item, members[0]) for item in items if item)
    if origin is Literal or kind is bool:
        choices = {json.dumps(c).strip('"'): c for c in members or (True, False)}
        if text.lower() not in choices:
            raise unknown(f"value of {key}", text, choices)
        return choices[text.lower()]
    if kind is str:
        return text
    if kind is object:
        return _literal(text)
    try:
        return int(text) if kind is int else float(text)
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise JaxeegError(f"{key} must be {wanted}, not {text!r}.") from None


def _literal(text: str) -> object:
    try:
        value = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text
    return freeze({"value": value})["value"]
