"""What the default cleaner asks of each kind of artifact."""

from typing import ClassVar, Protocol, Self

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.dsp.measures import Span

# References that several stages cite.
WIENER_FILTER = {
    "Somers et al. 2018": "Somers B, Francart T, Bertrand A (2018). A generic EEG artifact removal "
    "algorithm based on the multi-channel Wiener filter. Journal of Neural Engineering 15(3), "
    "036007."
}


class Stage(Protocol):
    """One kind of artifact. An instance is what was learned about it from one block.

    Write it as a frozen dataclass that inherits from this class, and list it in `kinds.STAGES`.
    Results, annotations, reports, saved cleaners and the command line follow from that list.
    Its fields are saved with a fitted `Cleaner`, so they may hold arrays, numbers, text, lists,
    tuples and further dataclasses, and renaming one needs a migration.
    """

    #: For the methods paragraph, to follow "These were removed:", as in "blinks, by regression".
    method: ClassVar[str]
    #: The full reference for each "Author year" that `method` cites.
    references: ClassVar[dict[str, str]] = {}
    #: For annotations, as amplitudes over the channel's usual one. An event must reach the second,
    #: and lasts while it exceeds the first.
    event_size: ClassVar[Span] = (1.0, 2.0)

    @classmethod
    def fit(cls, block: Block) -> Self:
        """Learn from the samples that are `block.usable`."""

    def estimate(self, block: Block) -> np.ndarray:
        """The artifact in this or another block, as float32 in the shape of `block.x`."""

    def topographies(self) -> dict[str, np.ndarray]:
        """What a fitted `Cleaner` shows and plots: (channels,) under a name such as "blink"."""
        return {}

    def notes(self) -> list[str]:
        """What the user should know of this fit, in sentences."""
        return []
