"""Movement, by a multichannel Wiener filter (Somers et al. 2018) that needs evidence to act.

    artifact = evidence · (C − B) C⁻¹ x        in each frame and band

C is the frame's covariance, and B that of the calm frames. A seizure is as far from calm EEG as a
jolt is, so size is no evidence. These are, since the brain cannot give them:

- a motion sensor moves;
- one wave is the same in every channel of a side of the head, so it is a reference electrode's;
- several electrodes carry large waves that their neighbours do not share;
- a slow wave lies under muscle that contracts in a rhythm, as in chewing.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.artifacts.calm import Calm, frames_of
from jaxeeg.artifacts.muscle.rhythms import lasting
from jaxeeg.artifacts.stage import WIENER_FILTER, Stage
from jaxeeg.channels.head_model import WHOLE_HEAD
from jaxeeg.dsp.measures import TINY, moving_average, moving_maximum, soft_threshold
from jaxeeg.dsp.spatial import smoothness
from jaxeeg.dsp.spectra import STFT, band_pass, power

_SLOW_BAND = (0, 7.5)  # in Hz: where movement has most of its power
_MOVING = (10, 30)  # a sensor's power over its median
#: The fraction of the power that the channels of each side have in common, and the most by which
#: one of them may differ from that.
_COMMON, _UNEVEN = (0.92, 0.96), (0.08, 0.16)
#: The second largest channel's power over a usual one's in calm EEG, for a large wave and a huge.
_LARGE, _HUGE = (10, 25), (1000, 3000)
#: The `smoothness` from which a wave is the brain's. Even a focal spike has 0.35 on 19 channels.
_SMOOTH = (0.12, 0.25)
#: The median channel's power over that in calm EEG, from which a frame is not calm; and the
#: fraction of such frames within so many seconds from which there may be a seizure.
_RAISED, _LASTING, _AROUND_SECONDS = (3, 6), (0.35, 0.55), 24
#: Chewing's pace in Hz, and the fraction of the power of the muscle's envelope that lies there.
_CHEWING_BAND, _CHEWING = (0.9, 2.5), (0.2, 0.3)
#: The muscle's power per hertz over the slow wave's, and the correlation of their topographies.
_BITES, _ALIKE = (0.002, 0.005), (0.4, 0.6)


@dataclass(frozen=True)
class Movement(Stage):
    method = (
        "movement, where a motion sensor or the topography showed it, by a multichannel Wiener "
        "filter (Somers et al. 2018)"
    )
    references: ClassVar = WIENER_FILTER

    calm: Calm
    usual: float  # the slow power of a usual channel in calm EEG
    usual_smoothness: float

    @classmethod
    def fit(cls, block: Block) -> Self:
        usable = block.usable_frames(block.cached(frames_of)[0])
        levels, smooth = (measure[usable] for measure in block.cached(_slow_waves))
        usual = np.quantile(np.median(levels, 1), 0.25) + TINY
        return cls(Calm.fit(block), float(usual), float(np.median(smooth)))

    def estimate(self, block: Block) -> np.ndarray:
        (stft, x), neighbours = block.cached(frames_of), block.montage.neighbours
        slow, (levels, smooth) = x[..., stft.columns(_SLOW_BAND)], block.cached(_slow_waves)
        size = np.sort(levels, 1)[:, -min(2, len(block.x))] / self.usual
        # A seizure lasts, and may bring movement with it. So waves count only amid calm EEG.
        raised = soft_threshold(np.median(levels, 1) / self.usual, _RAISED)
        brief = 1 - soft_threshold(moving_average(raised, _AROUND_SECONDS * stft.rate), _LASTING)
        brief = -moving_maximum(-brief, _AROUND_SECONDS / 2 * stft.rate)
        rough = brief * (1 - soft_threshold(smooth, _SMOOTH))
        huge = rough * soft_threshold(size, _HUGE)
        # Where electrodes are far apart or noisy, even calm EEG is not smooth.
        rough *= soft_threshold(size, _LARGE) * soft_threshold(self.usual_smoothness, _SMOOTH)
        moving = np.max([_sensed(block, stft), _at_reference(block, slow), huge], 0)
        moving, rough = (moving_maximum(y, 2 * stft.rate) for y in (moving, rough))
        chewing = brief * _chewing(block, stft, slow)
        if not len(rows := np.flatnonzero(moving + rough + chewing)):
            return np.zeros_like(block.x)

        def judge(band: float, frames: np.ndarray, topographies: np.ndarray) -> np.ndarray:
            sure = np.maximum(moving, chewing * (band == 0))[frames, None]
            if neighbours is None:
                return sure
            brain = soft_threshold(smoothness(topographies, neighbours) / 2, _SMOOTH)
            return np.maximum(sure, rough[frames, None] * (1 - brain))

        # A seizure may go on beneath, unless nothing of it could be seen.
        spared = (1 - soft_threshold(size, _HUGE))[:, None, None]
        rest = x - spared * stft.forward(lasting(block.x, block.sfreq))
        return stft.inverse(self.calm.excess(stft, rest, rows, judge))


def _slow_waves(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's power (frames, channels), and each frame's smoothness, or 1 if unknown."""
    (stft, x), neighbours = block.cached(frames_of), block.montage.neighbours
    slow = x[..., stft.columns(_SLOW_BAND)]
    if neighbours is None:
        return moving_average(power(slow), 3, axis=0), np.ones(len(x))
    centred = slow - np.median(slow, 1, keepdims=True)
    weights = power(centred.transpose(0, 2, 1))
    smooth = np.sum(weights * smoothness(slow, neighbours), 1) / (weights.sum(1) + TINY)
    return moving_average(power(centred), 3, axis=0), smooth


def _sensed(block: Block, stft: STFT) -> np.ndarray:
    if (sensors := block.sensors.get("motion")) is None:
        return np.zeros(stft.count)
    levels = power(stft.forward(sensors))  # (frames, sensors)
    # A coarse sensor can be perfectly still, and its least step is then no movement.
    still = np.maximum(np.median(levels[block.usable_frames(stft)], 0), 1e-4 * levels.max(0))
    return soft_threshold(np.max(levels / (still + TINY), 1), _MOVING)


def _at_reference(block: Block, slow: np.ndarray) -> np.ndarray:
    if (sides := block.montage.sides) is None:
        return np.zeros(len(slow))
    own, common = slow[:, sides.any(0)], (sides > 0).T[sides.any(0)] @ sides @ slow
    shared, total = (moving_average(power(y).mean(1), 3) for y in (common, own))
    # Activity under a reference on the scalp is weaker in the channels beside it.
    worst = moving_average(power(own - common), 3, axis=0).max(1)
    everywhere = 1 - soft_threshold(worst / (shared + TINY), _UNEVEN)
    return soft_threshold(shared / (total + TINY), _COMMON) * everywhere


def _chewing(block: Block, stft: STFT, slow: np.ndarray) -> np.ndarray:
    if (
        (muscle := block.removed.get("muscle")) is None
        or len(muscle) < WHOLE_HEAD
        or not muscle.any()
    ):
        return np.zeros(len(slow))
    slow = slow - np.median(slow, 1, keepdims=True)
    envelope = np.sqrt(moving_average(power(muscle.T), block.sfreq / 10))
    paced, total = (
        stft.at_centres(moving_average(y**2, 3 * block.sfreq))
        for y in (band_pass(envelope, block.sfreq, _CHEWING_BAND), envelope)
    )
    emg, waves = (
        moving_average(power(y), 2 * stft.rate, axis=0) for y in (stft.forward(muscle), slow)
    )
    strong = soft_threshold(emg.max(1) / (waves.max(1) + TINY), _BITES)
    # The wave must be largest where the muscle is, unlike that of a clonic seizure.
    a, b = (np.sqrt(y) - np.sqrt(y).mean(1, keepdims=True) for y in (emg, waves))
    alike = np.sum(a * b, 1) / (np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1) + TINY)
    return strong * soft_threshold(paced / (total + TINY), _CHEWING) * soft_threshold(alike, _ALIKE)
