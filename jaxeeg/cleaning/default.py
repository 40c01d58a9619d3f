"""The default cleaner: it subtracts only what it recognises, one kind after another.

    stage       recognised by                                       module in `stages`
    mains       a sharp peak at 50 or 60 Hz                         mains
    electrode   being in one channel and not in its neighbours      electrode
    muscle      power that does not fall with frequency             muscle
    heart       a steady pace, and a field without a focus          heart
    eye         the network, in a field that the eyes can make      eye

Each stage sees what the earlier ones left, whether or not their kinds are to be removed. So the
estimate of one kind never depends on the choice of the others. `settings.py` has the thresholds.
Mains is taken from the spectrum before these stages; see `estimate.py`.
"""

from dataclasses import dataclass

import numpy as np

from jaxeeg.artifacts import electrode
from jaxeeg.artifacts.eye import stage as eye
from jaxeeg.artifacts.eye.sources import Source
from jaxeeg.artifacts.heart import stage as heart
from jaxeeg.artifacts.kinds import Kind
from jaxeeg.artifacts.muscle import stage as muscle
from jaxeeg.artifacts.settings import Settings
from jaxeeg.channels.head_model import Scalp
from jaxeeg.dsp.block import Block, Recogniser
from jaxeeg.dsp.windows import overlap_add
from jaxeeg.models.model import Model

_WINDOW, _OVERLAP = 4096, 256  # samples
_BATCH = 4  # windows a call, unless there is only one: the network compiles for each number


@dataclass(frozen=True)
class Fits:
    """What the stages learned from a block. Its powers are in that block's unit."""

    electrode: electrode.Fit
    muscle: muscle.Fit
    heart: list[heart.Beat]
    eye: list[Source]


def find_artifacts(
    block: Block,
    scalp: Scalp,
    ecg: np.ndarray | None,
    model: Model,
    settings: Settings,
    known: Fits | None = None,
) -> tuple[dict[Kind, np.ndarray], Fits]:
    """The artifact of each kind, (channels, time), by `known` fits or else by the block's own.

    `ecg` is (time,), where the file has one.
    """
    recognise = recogniser(model)

    electrodes = known.electrode if known else electrode.fit(block, scalp, settings)
    faults = electrode.estimate(electrodes, block, recognise, settings)
    block = block.minus(faults)

    muscles = known.muscle if known else muscle.fit(block, settings)
    noise = muscle.estimate(muscles, block, settings)
    block = block.minus(noise)

    beats = known.heart if known else heart.fit(block, scalp, ecg, settings)
    pulse = heart.estimate(beats, block, settings)
    block = block.minus(pulse)

    if known:
        sources, eyes = known.eye, eye.estimate(known.eye, block, recognise, settings)
    else:
        sources, eyes = eye.fit(block, scalp, recognise, settings)

    fits = Fits(electrodes, muscles, beats, sources)
    return {"electrode": faults, "muscle": noise, "heart": pulse, "eye": eyes}, fits


def recogniser(model: Model) -> Recogniser:
    def artifact(windows: np.ndarray) -> np.ndarray:
        spare = -len(windows) % _BATCH if len(windows) > 1 else 0
        filled = np.pad(windows, ((0, spare), (0, 0), (0, 0)))
        return windows - model.denoise(filled)[: len(windows)]

    return lambda x: overlap_add(artifact, x[None, None], _WINDOW, _OVERLAP)[0, 0]


def compile_recogniser(model: Model) -> None:
    """For signals of any length."""
    for samples in (1, _WINDOW + 1):
        recogniser(model)(np.zeros(samples, np.float32))
