"""Movement, by a multichannel Wiener filter (Somers et al. 2018) that needs evidence to act.

    artifact = evidence · (C − B) C⁻¹ x        in each frame and band

C is the frame's covariance, and B that of the calm frames. A seizure is as far from calm EEG as a
jolt is, so size is no evidence. These are, since the brain cannot give them:

- a motion sensor moves;
- one wave is the same in every channel all over the head, so it is the reference electrode's;
- most channels are large and cannot be predicted from the others, as they otherwise can;
- a slow wave lies under muscle that contracts in a rhythm, as in chewing.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from jaxeeg.artifacts.block import WHOLE_HEAD, Block
from jaxeeg.artifacts.calm import Calm, frames_of
from jaxeeg.artifacts.muscle.rhythms import lasting
from jaxeeg.artifacts.stage import WIENER_FILTER, Stage
from jaxeeg.dsp.measures import TINY, moving_average, moving_maximum, soft_threshold
from jaxeeg.dsp.spatial import diagonal_loading
from jaxeeg.dsp.spectra import STFT, band_pass, covariance, power

_SLOW_BAND = (0, 7.5)  # in Hz: where movement has most of its power
_MOVING = (10, 30)  # a sensor's power over its median
_COMMON = (0.94, 0.97)  # the fraction of the power that all channels have in common
#: The fraction of a usual channel that the others cannot predict, over its usual one, and that
#: channel's power over its calm one. The larger it is, the less unpredictable it needs to be.
_ROUGH, _LARGE = (3.5, 6), (2.5, 5)
_SOMEWHAT_ROUGH, _HUGE = (1, 1.5), (100, 250)
#: Chewing's pace in Hz, and the fraction of the power of the muscle's envelope that lies there.
_CHEWING_BAND, _CHEWING = (0.9, 2.5), (0.2, 0.3)


@dataclass(frozen=True)
class Movement(Stage):
    method = (
        "movement, where a motion sensor or the topography showed it, by a multichannel Wiener "
        "filter (Somers et al. 2018)"
    )
    references: ClassVar = WIENER_FILTER

    calm: Calm
    unpredicted: np.ndarray  # (channels, channels): gives what the others cannot predict of each
    usual_roughness: float
    usual: float  # the slow power of a usual channel in calm EEG, on the average reference

    @classmethod
    def fit(cls, block: Block) -> Self:
        stft, x = block.cached(frames_of)
        slow = x[stft.at_centres(block.usable)][..., stft.columns(_SLOW_BAND)]
        slow = slow - slow.mean(1, keepdims=True)
        # Every frame weighs alike, so that whatever recurs, as a seizure does, becomes predictable.
        even = slow / np.sqrt(power(slow).mean(1) + TINY)[:, None, None]
        precision = np.linalg.inv(diagonal_loading(covariance(even), 0.05))
        unpredicted = (precision / np.diag(precision)[:, None]).astype(np.float32)
        level, error = (_usual_channel(y) for y in (slow, unpredicted @ slow))
        roughness, usual = np.median(error / level), np.quantile(level, 0.25)
        return cls(Calm.fit(block), unpredicted, float(roughness), float(usual))

    def estimate(self, block: Block) -> np.ndarray:
        stft, x = block.cached(frames_of)
        slow = x[..., stft.columns(_SLOW_BAND)]
        centred = slow - slow.mean(1, keepdims=True)
        size = _usual_channel(centred) / self.usual
        moving, huge, chewing = _sensed(block, stft), np.zeros(len(x)), np.zeros(len(x))
        if len(block.x) >= WHOLE_HEAD:
            rough = _usual_channel(self.unpredicted @ centred) / (size * self.usual)
            rough /= self.usual_roughness + TINY
            huge = soft_threshold(size, _HUGE) * soft_threshold(rough, _SOMEWHAT_ROUGH)
            apart = soft_threshold(size, _LARGE) * soft_threshold(rough, _ROUGH)
            moving = np.max([moving, huge, apart, _at_reference(block, slow)], 0)
            chewing = _chewing(block, stft, slow - np.median(slow, 1, keepdims=True))
        if not (moving.any() or chewing.any()):
            return np.zeros_like(block.x)
        moving, huge = (moving_maximum(evidence, 2 * stft.rate) for evidence in (moving, huge))
        # A seizure may go on beneath, unless nothing of it could be seen.
        rhythms = stft.forward(lasting(block.x, block.sfreq))
        rest = x - rhythms * (1 - huge * soft_threshold(size, _HUGE))[:, None, None].astype(np.float32)
        return stft.inverse(self.calm.excess(stft, rest, moving, np.maximum(moving, chewing)))


def _usual_channel(x: np.ndarray) -> np.ndarray:
    """(frames,): the median channel's power, which no focal event moves."""
    return np.median(moving_average(power(x), 3, axis=0), 1) + TINY


def _sensed(block: Block, stft: STFT) -> np.ndarray:
    if (sensors := block.sensors.get("motion")) is None:
        return np.zeros(stft.count)
    levels = power(stft.forward(sensors))  # (frames, sensors)
    # A coarse sensor can be perfectly still, and its least step is then no movement.
    still = np.maximum(np.median(levels[stft.at_centres(block.usable)], 0), 1e-4 * levels.max(0))
    return soft_threshold(np.max(levels / (still + TINY), 1), _MOVING)


def _at_reference(block: Block, slow: np.ndarray) -> np.ndarray:
    positions = block.montage.positions[block.montage.has_position]
    # Electrodes that lie close together have the brain in common too.
    if len(positions) < WHOLE_HEAD or block.montage.bipolar or positions.var(0).sum() < 0.5:
        return np.zeros(len(slow))
    common, total = (moving_average(y, 3) for y in (power(slow.mean(1)), power(slow).mean(1)))
    # Activity under a reference on the scalp is weaker in the channels beside it.
    gains = moving_average(np.maximum(np.mean(slow * slow.mean(1)[:, None], 2), 0), 3, axis=0)
    everywhere = soft_threshold(gains.min(1) / (common + TINY), (0.65, 0.8))
    return soft_threshold(common / (total + TINY), _COMMON) * everywhere


def _chewing(block: Block, stft: STFT, slow: np.ndarray) -> np.ndarray:
    if (muscle := block.removed.get("muscle")) is None or not muscle.any():
        return np.zeros(len(slow))
    envelope = np.sqrt(moving_average(power(muscle.T), block.sfreq / 10))
    paced, total = (
        stft.at_centres(moving_average(y**2, 3 * block.sfreq))
        for y in (band_pass(envelope, block.sfreq, _CHEWING_BAND), envelope)
    )
    # The wave must be largest where the muscle is, unlike that of a clonic seizure.
    a, b = (
        np.sqrt(moving_average(power(y), 2 * stft.rate, axis=0))
        for y in (stft.forward(muscle), slow)
    )
    a, b = (y - y.mean(1, keepdims=True) for y in (a, b))
    alike = np.sum(a * b, 1) / (np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1) + TINY)
    return soft_threshold(paced / (total + TINY), _CHEWING) * soft_threshold(alike, (0.4, 0.6))
