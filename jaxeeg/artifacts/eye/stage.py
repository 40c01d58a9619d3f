"""Blinks and eye movements, by a linearly constrained minimum variance (LCMV) beamformer.

For a source with topography a, in each band with the covariance C of the other activity:

    waveform = aᵀC⁻¹x / aᵀC⁻¹a        artifact = a · gate · waveform

The topographies start from a dipole model of the eyes and are fitted to the recording. The gate
opens where a network recognises the waveform, and closes where the rest of the scalp shows that
something else is going on. With no electrode near the eyes, see `template.py`. The beamformer is
that of Van Veen et al. (1997), and correcting eye artifacts by a spatial filter that models the
brain's activity too is due to Ille et al. (2002).
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.eye.search import find_sources, signal_of
from jaxeeg.artifacts.eye.sources import EyeSource
from jaxeeg.artifacts.stage import Stage


@dataclass(frozen=True)
class Eyes(Stage):
    method = (
        "blinks and eye movements, by a beamformer (Van Veen et al. 1997) whose output a neural "
        "network gates"
    )
    references: ClassVar = {
        "Van Veen et al. 1997": "Van Veen BD, van Drongelen W, Yuchtman M, Suzuki A (1997). "
        "Localization of brain electrical activity via linearly constrained minimum variance "
        "spatial filtering. IEEE Transactions on Biomedical Engineering 44(9), 867–880."
    }

    sources: list[EyeSource]

    @classmethod
    def fit(cls, block: Block) -> Self:
        return cls(block.cached(find_sources)[0])

    def estimate(self, block: Block) -> np.ndarray:
        # The search has the signal of its own block already, and the network is slow.
        if (found := block.if_cached(find_sources)) and found[0] is self.sources:
            return found[1]
        return signal_of(self.sources, block)

    def topographies(self) -> dict[str, np.ndarray]:
        return {
            "blinks" if source.is_blink else f"eye source {i + 1}": source.topography
            for i, source in enumerate(self.sources)
        }
