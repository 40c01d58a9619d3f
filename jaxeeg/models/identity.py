"""Which model did the cleaning."""

import hashlib
import json
from typing import NamedTuple

import numpy as np
from flax.traverse_util import flatten_dict
from flax.typing import VariableDict

from jaxeeg.models import registry, storage
from jaxeeg.models.model import Model
from jaxeeg.spec import ModelSpec

_DIGITS = 12


class Identity(NamedTuple):
    """`name` is what `jaxeeg.load` takes for a bundled model, and else that of the architecture.

    `hash` covers the weights and how they are applied. It cannot see the code of a function.
    """

    name: str
    hash: str
    bundled: bool


def identify(model: Model) -> Identity:
    digest = _digest(model.spec, model.variables)
    others = set(registry.NAMES) - {model.spec.name}  # which need not be read
    for name in (name for name in storage.ready_names() if name not in others):
        spec, variables = storage.read_model(name)
        if spec.name == model.spec.name and _digest(spec, variables) == digest:
            return Identity(name, digest, True)
    return Identity(model.spec.name, digest, False)


def _digest(spec: ModelSpec, variables: VariableDict) -> str:
    # Named one by one, so that a new field or another description leaves every hash as it is.
    signal = [spec.sfreq, spec.samples, spec.band, spec.channels, spec.normalisation, spec.cleaner]
    described = json.dumps([spec.name, dict(spec.options), signal], sort_keys=True, default=str)
    digest = hashlib.sha256(described.encode())
    for name, weights in sorted(flatten_dict(dict(variables), sep="/").items()):
        digest.update(name.encode() + np.asarray(weights).tobytes())
    return digest.hexdigest()[:_DIGITS]
