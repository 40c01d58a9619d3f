"""Missing and clipped samples, predicted from the other channels. Spatial filters need them all."""

import numpy as np

from jaxeeg.artifacts.block import LOADING, Block
from jaxeeg.dsp.spatial import diagonal_loading


def prediction_errors(
    block: Block, gaps: np.ndarray, clipped: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By how much missing samples, and clipped ones, exceed what the other channels predict.

    All four arrays are (channels, time).
    """
    excess, unreliable = np.zeros_like(block.x), gaps | clipped
    for channel in np.flatnonzero(unreliable.any(1)):
        known, unknown = block.usable & ~unreliable[channel], unreliable[channel]
        # A channel that fails at the same moments is no help.
        others = block.x[unreliable[:, unknown].mean(1) < 0.5]
        if known.sum() > block.sfreq and len(others):
            seen = np.compress(known, others, 1)
            products = diagonal_loading(seen @ seen.T, LOADING)
            weights = np.linalg.solve(products, seen @ block.x[channel, known])
            excess[channel, unknown] = block.x[channel, unknown] - weights @ others[:, unknown]
    # A clipped sample's true value lies beyond the limit, never within it.
    return excess * gaps, excess * (clipped & (excess * block.x < 0))
