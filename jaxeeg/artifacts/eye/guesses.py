"""Where to start looking for the eyes: by the head model, an EOG channel, or recurring events."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.eye.sources import BLINK_SECONDS
from jaxeeg.channels.head_model import WHOLE_HEAD, Montage, contrast, explained_variance
from jaxeeg.dsp.measures import TINY, soft_threshold
from jaxeeg.dsp.peaks import find_peaks
from jaxeeg.dsp.spatial import orthonormal_basis, project_out

_SIDE, _FORWARD, _UP = range(3)
_BLUR = 0.05  # metres: real movements to the side reach the temples more than point dipoles do
#: Without positions, so many topographies are tried. They come from events in this band with so
#: much of the usual power, and those within this cosine of each other count as one.
_TRIES, _BAND, _SIZE, _COSINE = 3, (1, 10), (2, 12), 0.8


@dataclass(frozen=True)
class Guess:
    """Each set of topographies is (channels, n)."""

    topography: np.ndarray
    references: np.ndarray
    tolerated: np.ndarray  # activity in these does not speak against the eyes
    #: From 0 to 1: how much a fitted topography is like the eyes'.
    likeness: Callable[[np.ndarray], float]
    located: bool = False  # whether so much of the scalp is known that this can prove eyes
    is_blink: bool = False


def from_head_model(montage: Montage, eog: np.ndarray) -> Iterator[Guess]:
    """Blinks, movements to the side, and on a whole head movements up and down.

    `eog` is (channels, n), and has a column for each EOG channel.
    """
    dipoles, blink = montage.eye_topographies(), montage.blink_topography()
    neutral = tolerated = references = montage.reference_topographies()
    if located := bool(montage.has_position.sum() >= WHOLE_HEAD):
        neutral = np.column_stack([references, montage.ears_topography()])
        tolerated = np.column_stack([neutral, blink, dipoles[:, _SIDE]])

    def guess(start: np.ndarray, model: np.ndarray, neutral: np.ndarray) -> Guess:
        def likeness(topography: np.ndarray) -> float:
            return explained_variance(model, topography * montage.has_position, neutral)

        others = np.hstack([tolerated, eog])
        return Guess(
            contrast(start, references), references, others, likeness, located, start is blink
        )

    upright = dipoles[:, [_FORWARD, _UP]]
    sideways = np.column_stack([dipoles[:, _SIDE], montage.eye_topographies(_BLUR)[:, _SIDE]])
    yield guess(blink, upright, neutral)
    yield guess(dipoles[:, _SIDE], sideways, references)
    if located:
        up = project_out(orthonormal_basis(blink, references), dipoles[:, _UP])
        yield guess(up, upright, neutral)


def from_eog(eog: np.ndarray) -> Iterator[Guess]:
    """One for each EOG channel. What is larger in the EEG than there is the brain's."""

    def likeness(topography: np.ndarray) -> float:
        return float(eog[np.abs(topography).argmax()].any())

    return (Guess(channel, eog[:, :0], eog, likeness) for channel in eog.T)


def from_events(block: Block) -> Iterator[Guess]:
    """The topographies that recur most often among the large slow events.

    They are for when positions are unknown, or the head model fits badly. The waveform must then
    convince, and the topography must be largest where blinks are.
    """
    channels, reach = len(block.x), block.montage.blink_reach()

    def by_the_eyes(topography: np.ndarray) -> float:
        return float(reach[np.abs(topography).argmax()] > reach.max() / 2)

    # What is the same in all channels is at the reference, which is seldom by the eyes.
    references = np.ones((channels, int(channels >= WHOLE_HEAD)), np.float32)
    x = project_out(orthonormal_basis(references), *block.bands(_BAND))
    size = np.sum(x * x, 0) * block.usable
    peaks = find_peaks(size, distance=BLINK_SECONDS * block.sfreq)
    topographies = (x[:, peaks] / np.sqrt(size[peaks])).T  # (events, channels)
    votes = soft_threshold(size[peaks] / (np.median(size[block.usable]) + TINY), _SIZE)
    cosines = topographies @ topographies.T
    for _ in range(min(_TRIES, channels)):
        if not votes.any():
            return
        group = cosines[np.argmax((cosines > _COSINE) @ votes)]
        topography = (votes * (group > _COSINE)) @ topographies
        votes = votes * (np.abs(group) <= _COSINE)
        if by_the_eyes(topography):
            yield Guess(topography, references, references, by_the_eyes)
