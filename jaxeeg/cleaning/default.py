"""The default cleaner: it subtracts only what it recognises, one kind after another.

    stage       recognised by                                       module in `stages`
    mains       a sharp peak at 50 or 60 Hz                         mains
    electrode   being in one channel and not in its neighbours      electrode
    muscle      power that does not fall with frequency             muscle
    heart       a steady pace, and a field without a focus          heart
    eye         the network, in a field that the eyes can make      eye

Each stage sees what the earlier ones left, whether or not their kinds are to be removed. So the
estimate of one kind never depends on the choice of the others. `settings.py` has every constant.
Mains is taken from the spectrum before these stages; see `estimate.py`.
"""

import numpy as np

from jaxeeg.cleaning.block import Block, Recogniser
from jaxeeg.cleaning.kinds import Kind
from jaxeeg.cleaning.scalp import Scalp
from jaxeeg.cleaning.settings import Settings
from jaxeeg.cleaning.stages import electrode, eye, heart, muscle
from jaxeeg.cleaning.windows import overlap_add
from jaxeeg.model import Model

_WINDOW, _OVERLAP = 4096, 256  # samples; one size, so that the network compiles once


def find_artifacts(
    block: Block, scalp: Scalp, ecg: np.ndarray | None, model: Model, settings: Settings
) -> dict[Kind, np.ndarray]:
    """The artifact of each kind, (channels, time). `ecg` is (time,), where the file has one."""
    recognise = _recogniser(model)

    faults = electrode.estimate(electrode.fit(block, scalp, settings), block, recognise, settings)
    block = block.minus(faults)

    muscles = muscle.estimate(muscle.fit(block, settings), block, settings)
    block = block.minus(muscles)

    beats = heart.estimate(heart.fit(block, scalp, ecg, settings), block, settings)
    block = block.minus(beats)

    eyes = eye.estimate(eye.fit(block, scalp, recognise, settings), block, recognise, settings)
    return {"electrode": faults, "muscle": muscles, "heart": beats, "eye": eyes}


def _recogniser(model: Model) -> Recogniser:
    def artifact(windows: np.ndarray) -> np.ndarray:
        # One window a call: it fills a processor, and any other number would compile again.
        return windows - np.concatenate([model.denoise(window[None]) for window in windows])

    return lambda x: overlap_add(artifact, x[None, None], _WINDOW, _OVERLAP)[0, 0]
