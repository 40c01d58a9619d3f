"""The mean heartbeat, with as little as possible of the EEG that was averaged with it."""

import numpy as np

from jaxeeg.artifacts.block import Block
from jaxeeg.dsp.measures import (
    TINY,
    moving_average,
)
from jaxeeg.dsp.spatial import (
    diagonal_loading,
    whitening,
)

_BANDS = (0, 3, 8, 16, 32, 64)  # the EEG's covariance differs from one to the next
_RANK = 3  # a dipole has three directions
_FADE_SECONDS = 0.05
BEAT_WINDOW = (0.25, 0.5)  # a whole beat, in seconds before and after its R peak
#: More diagonal loading than usual, so that a trace of a beat in an empty direction does not win.
HEART_LOADING = 0.03


def around(x: np.ndarray, times: np.ndarray, before: int, after: int) -> np.ndarray:
    """(beats, channels, time) from (channels, time)."""
    places = np.clip(times[:, None] + np.arange(-before, after + 1), 0, x.shape[1] - 1)
    return np.take(x, places, 1).transpose(1, 0, 2)


def mean_beat(block: Block, times: np.ndarray, pace: float) -> np.ndarray:
    """(channels, beat samples). `pace` is the usual number of samples from beat to beat."""
    before, after = (round(seconds * block.sfreq) for seconds in BEAT_WINDOW)
    fade = _FADE_SECONDS * block.sfreq
    bands = block.bands(_BANDS)
    template = np.sum([_denoised_mean(around(x, times, before, after), fade) for x in bands], 0)
    # At a fast pace, one beat's window must end where the next one's begins.
    time, share = np.arange(-before, after + 1), min(pace / (before + after), 1)
    inside = np.minimum(time + share * before, share * after - time)
    return template * np.clip(inside / fade + 0.5, 0, 1).astype(np.float32)


def repeated(template: np.ndarray, times: np.ndarray, block: Block) -> np.ndarray:
    """(channels, time): the template at each of `times`."""
    before, length = round(BEAT_WINDOW[0] * block.sfreq), template.shape[1]
    train = np.zeros((len(template), block.x.shape[1] + length), np.float32)
    for time in times:
        train[:, time : time + length] += template
    return train[:, before : before + block.x.shape[1]]


def _denoised_mean(beats: np.ndarray, fade: float) -> np.ndarray:
    """The mean of (beats, channels, time), where it exceeds what chance would leave in it."""
    _, channels, length = beats.shape
    loudness = np.mean(beats**2, (1, 2))
    weights = 1 / np.maximum(loudness, np.median(loudness) + TINY)  # beats under blinks count less
    weights /= weights.sum()
    mean = np.tensordot(weights, beats, 1)
    noise = ((beats - mean) * weights[:, None, None]).transpose(1, 0, 2).reshape(channels, -1)
    whiten, colour = whitening(diagonal_loading(noise @ noise.T / length, HEART_LOADING))
    topographies, sizes, waves = np.linalg.svd(whiten @ mean, full_matrices=False)
    parts = sizes[:_RANK, None] * waves[:_RANK]
    # Picking the strongest of many channels' directions inflates what chance leaves.
    chance = 1 + channels * fade / length * 1.5
    keep = np.maximum(1 - chance / (moving_average(parts**2, 3 * fade) + TINY), 0)
    return colour @ topographies[:, :_RANK] @ (parts * keep)
