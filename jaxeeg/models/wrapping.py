"""Between a module and the spec that is stored for it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import flax.linen as nn

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.models import own, registry
from jaxeeg.spec import InputFields, ModelSpec, Normalisation, default_band, freeze
from jaxeeg.template import TEMPLATE_SIGNAL


def describe(module: nn.Module) -> ModelSpec:
    """A module's name and options, with the default input of its kind."""
    if found := registry.identify(module):
        spec = ModelSpec(*found, freeze(registry.fields_of(module)))
        multichannel = "channels" in registry.lookup(spec.name).signal
        return replace(spec, **TEMPLATE_SIGNAL) if multichannel else spec
    spec = ModelSpec(type(module).__name__, "custom", own.options_of(module))
    return replace(spec, needs="instance" if own.needs_instance(module) else "class")


def with_input(
    spec: ModelSpec,
    sfreq: float,
    samples: int | None,
    channels: Sequence[str] | None,
    band: tuple[float, float] | None,
    normalisation: Normalisation | None,
) -> ModelSpec:
    """`spec` for the input that a user describes. What is None is as in our data sets."""
    names = spec.channels if channels is None else tuple(channels)
    usual = TEMPLATE_SIGNAL if names else InputFields(band=default_band(sfreq))
    spec = replace(spec, **usual)
    spec = replace(
        spec,
        sfreq=float(sfreq),
        samples=spec.samples if samples is None else int(samples),
        channels=names,
        band=spec.band if band is None else (float(band[0]), float(band[1])),
        normalisation=normalisation or spec.normalisation,
    )
    if not (0 < spec.sfreq < math.inf and spec.samples > 1):
        raise JaxeegError(f"sfreq must be above 0 and samples above 1, not {sfreq} and {samples}.")
    if not 0 < spec.band[0] < spec.band[1] <= spec.sfreq / 2:
        raise JaxeegError(f"band must rise from above 0 to at most {sfreq / 2:g} Hz: {spec.band}.")
    if spec.normalisation not in get_args(Normalisation):
        raise unknown("normalisation", normalisation, get_args(Normalisation))
    return spec


def rebuild(spec: ModelSpec, source: own.ModuleSource | None) -> nn.Module:
    """The module that `spec` describes: one of ours, or the user's own from `source`."""
    if spec.needs == "nothing":
        return registry.make_network(spec)
    found = None if source is None else own.resolve(source)
    if found is None:
        raise JaxeegError(
            f"This model is a {spec.name}, whose code is yours, and loading never imports code. "
            f"Pass it: module={spec.name} in Python, or --module FILE.py:{spec.name}."
        )
    if spec.needs == "instance" and isinstance(found, type):
        raise JaxeegError(
            f"This {spec.name} was made with fields that a file cannot hold, such as a function. "
            f"Pass an instance with the same fields: module={spec.name}(...)."
        )
    return own.build(found, spec.options)
