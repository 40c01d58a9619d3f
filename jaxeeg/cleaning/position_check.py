"""Whether electrode positions from a file fit its signals. Wrong ones are worse than none."""

from dataclasses import replace

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.eye.search import find_sources
from jaxeeg.channels.head_model import Montage, explained_variance
from jaxeeg.dsp.spatial import smoothness

_BAND = (2, 20)  # in Hz
_LEAST_SMOOTHNESS = 0.1  # EEG has 0.3 or more, and channels in a random order about 0
_LEAST_EXPLAINED = 0.5  # of a blink's topography, by the head model


def positions_fit(block: Block) -> bool:
    """Neighbours must be alike, which a wrong order undoes, and blinks must be at the front."""
    montage = block.montage
    if montage.neighbours is not None:
        (x,) = block.bands(_BAND)
        if (
            np.median(smoothness(x[:, block.usable][:, ::16], montage.neighbours))
            < _LEAST_SMOOTHNESS
        ):
            return False
    if any(source.is_blink for source in find_sources(block)[0]):
        return True
    # Without the positions, the network alone says which topographies are the eyes'.
    blind = replace(block, montage=Montage.unknown(len(block.x)), sensors={})
    found = [source.topography * montage.has_position for source in find_sources(blind)[0]]
    eyes, neutral = montage.eye_topographies(), montage.reference_topographies()
    return not found or explained_variance(eyes, found[0], neutral) >= _LEAST_EXPLAINED
