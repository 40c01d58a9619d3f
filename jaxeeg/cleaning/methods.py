"""Which of the two ways of cleaning a model calls for."""

from typing import TypeAlias

import mne
import numpy as np

from jaxeeg.artifacts.kinds import DEFAULT_KINDS, Kind
from jaxeeg.channels import mapping
from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.positions import derivations, positions
from jaxeeg.cleaning.by_network import ByNetwork
from jaxeeg.cleaning.by_stages import ByStages
from jaxeeg.errors import JaxeegError
from jaxeeg.models.model import Model

Method: TypeAlias = ByStages | ByNetwork

# To name these was once to name all, and for any other model it still is.
_FIRST_KINDS = ("eye", "muscle", "heart", "mains", "electrode")


def tells_kinds_apart(model: Model) -> bool:
    """Whether it is a network for the default cleaner's stages."""
    return model.spec.cleaner == "spatial"


def check_kinds(kinds: tuple[Kind, ...], model: Model) -> None:
    if not (tells_kinds_apart(model) or set(_FIRST_KINDS) <= set(kinds) <= set(DEFAULT_KINDS)):
        raise JaxeegError(
            f"{model.spec.name} does not tell the kinds of artifact apart. Choose kinds, or "
            "thorough cleaning, with the default model, or leave the choice out."
        )


def method_for(info: mne.Info, picks: np.ndarray, model: Model, kinds: tuple[Kind, ...]) -> Method:
    if tells_kinds_apart(model):
        montage, bare = Montage(*derivations(info, picks)), mne.create_info(info["ch_names"], 1.0)
        by_name = np.array_equal(derivations(bare, picks)[0], montage.positions, equal_nan=True)
        return ByStages(model, montage, kinds, by_name=by_name)
    if not (template := model.spec.channels):
        return ByNetwork(model)
    names = [info["ch_names"][i] for i in picks]
    return ByNetwork(model, mapping.plan_passes(template, names, positions(info, picks)))
