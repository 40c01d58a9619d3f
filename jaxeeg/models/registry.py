"""Every method by name. A new model is one file with an `ARCHITECTURE`, and one row here."""

import dataclasses
import math
import pkgutil
import typing
from collections.abc import Mapping
from typing import Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np

from jaxeeg.classical.base import Classical
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.models.base import Architecture, Network
from jaxeeg.spec import InputFields, ModelSpec, Options, freeze

_NETWORKS = {
    "compact": "models.compact:ARCHITECTURE",
    "fcnn": "models.fcnn:ARCHITECTURE",
    "simple_cnn": "models.simple_cnn:ARCHITECTURE",
    "res_cnn": "models.res_cnn:ARCHITECTURE",
    "lstm": "models.lstm:ARCHITECTURE",
    "novel_cnn": "models.novel_cnn:ARCHITECTURE",
    "duocl": "models.duocl:ARCHITECTURE",
    "gctnet": "models.gctnet:ARCHITECTURE",
    "eegdir": "models.eegdir:ARCHITECTURE",
    "unet": "models.unet:ARCHITECTURE",
    "linknet": "models.linknet:ARCHITECTURE",
    "fpn": "models.fpn:ARCHITECTURE",
    "mcgunet": "models.mcgunet:ARCHITECTURE",
    "multires_unet3plus": "models.multires_unet3plus:ARCHITECTURE",
    "ar_wgan": "models.ar_wgan:ARCHITECTURE",
    "dae": "models.dae:ARCHITECTURE",
    "dhct_gan": "models.dhct_gan:ARCHITECTURE",
    "ic_unet": "models.ic_unet:ARCHITECTURE",
    "ic_unet_pp": "models.ic_unet_pp:ARCHITECTURE",
    "ic_unet_attn": "models.ic_unet_attn:ARCHITECTURE",
    "art": "models.art:ARCHITECTURE",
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


def architecture(name: str) -> Architecture:
    method = lookup(name)
    if not isinstance(method, Architecture):
        raise JaxeegError(f"{name} has no network. Networks: {', '.join(NETWORKS)}.")
    return method


def preset_options(name: str, preset: str) -> dict[str, Any]:
    """Every option of a model, with the value that `preset` gives it."""
    method = lookup(name)
    if preset not in method.presets:
        raise unknown(f"preset of {name}", preset, method.presets)
    if isinstance(method, Classical):
        return dict(method.presets[preset])
    network = method.network(**method.presets[preset])
    names = [f.name for f in dataclasses.fields(network) if f.name not in ("parent", "name")]
    return {name: getattr(network, name) for name in names}


def make_spec(
    name: str, preset: str, options: Options | None = None, **signal: Unpack[InputFields]
) -> ModelSpec:
    """The spec of a preset. `signal` sets other fields, which default to the paper's."""
    method, complete = lookup(name), preset_options(name, preset)
    for key, value in freeze(options or {}).items():
        if key not in complete:
            raise unknown(f"option of {name}", key, complete)
        complete[key] = value
        _check_choice(method, key, value)
    spec = ModelSpec(name, preset, complete, **(method.signal | signal))
    if isinstance(method, Architecture):
        check_length(spec, spec.samples)
    return spec


def _check_choice(method: Architecture | Classical, option: str, value: Any) -> None:
    if isinstance(method, Architecture):
        kind = typing.get_type_hints(method.network)[option]
        if typing.get_origin(kind) is typing.Literal and value not in typing.get_args(kind):
            raise unknown(f"value of {option}", value, typing.get_args(kind))
        numbers = [v for v in np.ravel(value).tolist() if type(v) in (int, float)]
        if not np.size(value) or any(
            not (v > 0 if type(v) is int else 0 <= v < 1) for v in numbers
        ):
            raise JaxeegError(
                f"{option} cannot be {value}: sizes start at 1, and rates are below 1."
            )


def make_network(spec: ModelSpec) -> Network:
    return architecture(spec.name).network(**spec.options)


def check_length(spec: ModelSpec, length: int) -> None:
    network = make_network(spec)
    step = network.length_multiple
    if network.fixed_length and length != spec.samples:
        raise JaxeegError(
            f"This {spec.name} takes exactly {spec.samples} samples, not {length}. "
            "jaxeeg.clean cuts a recording of any length into such windows."
        )
    if length % step or length < step:
        below = max(length // step, 1) * step
        raise JaxeegError(
            f"{spec.name} takes a multiple of {step} samples, such as {below} or {below + step}, "
            f"not {length}."
        )


def variable_shapes(spec: ModelSpec) -> Any:
    """The shapes of a network's variables, found without allocating them."""
    window = jax.ShapeDtypeStruct((1, spec.samples, spec.channel_count), jnp.float32)
    return jax.eval_shape(lambda x: make_network(spec).init(jax.random.key(0), x), window)


def count_parameters(variables: Mapping[str, Any]) -> int:
    return sum(math.prod(leaf.shape) for leaf in jax.tree.leaves(variables.get("params", {})))
