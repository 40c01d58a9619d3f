"""Every method by name. A new model is one file with an `ARCHITECTURE`, and one row here."""

import dataclasses
import math
import pkgutil
import typing
from typing import Unpack

import flax.linen as nn
import jax
import numpy as np
from flax.typing import VariableDict

from jaxeeg.classical.base import Classical
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.models import calling
from jaxeeg.models.base import Allowed, Architecture, Network
from jaxeeg.spec import InputFields, ModelSpec, Options, freeze

_NETWORKS = {
    "compact": "models.networks.compact:ARCHITECTURE",
    "fcnn": "models.networks.fcnn:ARCHITECTURE",
    "simple_cnn": "models.networks.simple_cnn:ARCHITECTURE",
    "res_cnn": "models.networks.res_cnn:ARCHITECTURE",
    "lstm": "models.networks.lstm:ARCHITECTURE",
    "novel_cnn": "models.networks.novel_cnn:ARCHITECTURE",
    "duocl": "models.networks.duocl:ARCHITECTURE",
    "gctnet": "models.networks.gctnet:ARCHITECTURE",
    "eegdir": "models.networks.eegdir:ARCHITECTURE",
    "unet": "models.networks.unet:ARCHITECTURE",
    "linknet": "models.networks.linknet:ARCHITECTURE",
    "fpn": "models.networks.fpn:ARCHITECTURE",
    "mcgunet": "models.networks.mcgunet:ARCHITECTURE",
    "multires_unet3plus": "models.networks.multires_unet3plus:ARCHITECTURE",
    "ar_wgan": "models.networks.ar_wgan:ARCHITECTURE",
    "dae": "models.networks.dae:ARCHITECTURE",
    "dhct_gan": "models.networks.dhct_gan:ARCHITECTURE",
    "ic_unet": "models.networks.ic_unet:ARCHITECTURE",
    "ic_unet_pp": "models.networks.ic_unet_pp:ARCHITECTURE",
    "ic_unet_attn": "models.networks.ic_unet_attn:ARCHITECTURE",
    "art": "models.networks.art:ARCHITECTURE",
}
_CLASSICAL = {
    "untouched": "classical.filters:UNTOUCHED",
    "bandpass": "classical.filters:BANDPASS",
    "wiener": "classical.filters:WIENER",
    "linear_filter": "classical.fitted:LINEAR_FILTER",
    "spatial_filter": "classical.fitted:SPATIAL_FILTER",
    "emd": "classical.emd:EMD",
}
_ROWS = _NETWORKS | _CLASSICAL
NAMES, NETWORKS = tuple(_ROWS), tuple(_NETWORKS)


def lookup(name: str) -> Architecture | Classical:
    if name not in _ROWS:
        raise unknown("model", name, NAMES)
    return pkgutil.resolve_name(f"jaxeeg.{_ROWS[name]}")


def classical(spec: ModelSpec) -> Classical | None:
    """The method of a model that has no network."""
    method = lookup(spec.name) if spec.needs == "nothing" else None
    return method if isinstance(method, Classical) else None


def architecture(name: str) -> Architecture:
    method = lookup(name)
    if not isinstance(method, Architecture):
        raise JaxeegError(f"{name} has no network. Networks: {', '.join(NETWORKS)}.")
    return method


def preset_options(name: str, preset: str) -> Options:
    """Every option of a model, with the value that `preset` gives it."""
    method = lookup(name)
    if preset not in method.presets:
        raise unknown(f"preset of {name}", preset, method.presets)
    if isinstance(method, Classical):
        return dict(method.presets[preset])
    return fields_of(method.network(**method.presets[preset]))


def fields_of(network: nn.Module) -> Options:
    names = [f.name for f in dataclasses.fields(network) if f.name not in ("parent", "name")]
    return {name: getattr(network, name) for name in names}


def create(name: str, preset: str = "paper", **options: object) -> Network:
    """One of our networks, as a plain Linen module from (batch, time, channels) to the same.

    Args:
        name: A network that `jaxeeg models` lists, such as "unet" or "dhct_gan".
        preset: "paper" for the published size, "small" for one that trains in minutes, or, for
            ART and the IC-U-Nets, "released" for their authors' code.
        **options: Fields of the module that replace the preset's, such as `width=16`.

    Returns:
        The module. It is in inference mode unless `apply` gets `mutable=["batch_stats"]` and a
        "dropout" key.

    >>> create("unet", preset="small", width=16).width
    16
    """
    return architecture(name).network(**_complete(name, preset, options))


def make_spec(
    name: str, preset: str, options: Options | None = None, **signal: Unpack[InputFields]
) -> ModelSpec:
    """The spec of a preset. `signal` sets other fields, which default to the paper's."""
    method = lookup(name)
    spec = ModelSpec(
        name, preset, _complete(name, preset, options or {}), **(method.signal | signal)
    )
    if isinstance(method, Architecture):
        make_network(spec).check_length(spec.samples)
    return spec


def _complete(name: str, preset: str, options: Options) -> Options:
    method, defaults, options = lookup(name), preset_options(name, preset), freeze(options)
    for key, value in options.items():
        if key not in defaults:
            raise unknown(f"option of {name}", key, defaults)
        if isinstance(method, Architecture):
            _check_option(
                key, value, typing.get_type_hints(method.network, include_extras=True)[key]
            )
    return {**defaults, **options}


def _check_option(option: str, value: object, hint: object) -> None:
    """Against what its annotation declares: a `Literal`, or a range that is `Allowed`."""
    origin, members = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Literal and value not in members:
        raise unknown(f"value of {option}", value, map(str, members))
    if origin is typing.Annotated and isinstance(allowed := members[1], Allowed):
        declared, numbers = members[0], np.asarray(value)
        fits = (
            numbers.dtype.kind in ("iuf" if declared is float else "iu")
            and numbers.ndim == (1 if typing.get_origin(declared) is tuple else 0)
            and np.all((allowed.least <= numbers) & (numbers < allowed.below))
        )
        if not fits:
            raise JaxeegError(f"{option} must be {allowed.wording}, not {value!r}.")


def make_network(spec: ModelSpec) -> Network:
    return architecture(spec.name).network(**spec.options)


def identify(module: nn.Module) -> tuple[str, str] | None:
    """The name and preset of one of our networks. With other options, the preset is "custom"."""
    for name in NETWORKS:
        if type(module) is architecture(name).network:
            presets = architecture(name).presets
            same = (p for p in presets if preset_options(name, p) == freeze(fields_of(module)))
            return name, next(same, "custom")
    return None


def variable_shapes(spec: ModelSpec) -> VariableDict:
    """The shapes of a network's variables, found without allocating them."""
    return calling.variable_shapes(make_network(spec), spec.window_shape)


def count_parameters(variables: VariableDict) -> int:
    return sum(math.prod(leaf.shape) for leaf in jax.tree.leaves(variables.get("params", {})))
