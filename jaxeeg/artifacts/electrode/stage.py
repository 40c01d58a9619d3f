"""Bad channels and electrode pops, by interpolation from the other channels.

    artifact = gain · (xᵢ − Σⱼ wᵢⱼ xⱼ)        for channel i, over the good channels j

The skull spreads any brain source over several electrodes, so what is large in one channel alone
is the electrode's. The weights are a ridge regression towards those of a spherical spline (Perrin
et al. 1989). The gain is one in the bands and at the moments in which the channel is bad.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from jaxeeg.artifacts.block import BANDS, LOADING, WHOLE_HEAD, Block
from jaxeeg.artifacts.stage import Stage
from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.positions import spline_matrix
from jaxeeg.dsp.measures import (
    TINY,
    moving_average,
    moving_maximum,
    soft_threshold,
)
from jaxeeg.dsp.spatial import (
    diagonal_loading,
)
from jaxeeg.dsp.spectra import covariance, power

_SMOOTHING = 3  # frames over which a power is averaged
_DEPARTURE = 2  # a power counts as raised from this many times its usual
#: Poor contact shows here, below the alpha rhythm and where muscle is weak.
FAULT_BAND = (1, 7)
#: What no other channel predicts, over a usual channel's whole power. The brain stays below 2.
LOOSE_RATIO = (4, 8)
#: The same for a moment. Smaller events are more often the brain's, and do little harm.
POP_RATIO = (60, 120)
#: That over the next most disturbed channel. A focal spike reaches a third of its amplitude.
POP_CONFINED = (12, 30)
#: The fraction of a pop that the network must mark, and the fraction of the time from which pops
#: are so many that it need not.
POP_RECOGNISED, POP_FREQUENT = (0.2, 0.5), (0.05, 0.15)
#: A fault is followed this long, since a pop decays for longer than it is large.
POP_SECONDS = 2
#: An electrode is judged only if another lies within this cosine, about 50°.
NEIGHBOUR_COSINE = 0.6
#: The band in which channels are predicted from each other: above it, each has its own noise.
SHARED_BAND = (1, 27)
#: How far the weights of that prediction are expected to lie from a spherical spline's.
WEIGHT_SPREAD = 0.15


@dataclass(frozen=True)
class BadElectrodes(Stage):
    method = "bad channels and electrode pops, by interpolation (Perrin et al. 1989)"
    references: ClassVar = {
        "Perrin et al. 1989": "Perrin F, Pernier J, Bertrand O, Echallier JF (1989). Spherical "
        "splines for scalp potential and current density mapping. Electroencephalography and "
        "Clinical Neurophysiology 72(2), 184–187."
    }

    predictor: np.ndarray  # (channels, channels): each channel from the others
    judged: np.ndarray  # (channels,): has the neighbours that a verdict needs
    loose: np.ndarray  # (channels,): 1 if faulty throughout
    restless: np.ndarray  # (channels,): 1 if faulty so often that no fault needs confirming
    usual: float  # a sound channel's power in `FAULT_BAND`
    usual_error: np.ndarray  # (bands,): what the predictor misses of a sound channel

    @classmethod
    def fit(cls, block: Block) -> Self:
        montage = block.montage
        stft = block.stft
        x = block.cached(_framed)[stft.at_centres(block.usable)]
        slow = x[..., stft.columns(FAULT_BAND)]
        judged = _has_neighbours(montage)
        levels = np.median(moving_average(power(slow), _SMOOTHING, axis=0), 0)
        usual = float(np.median(levels)) + TINY
        # Every frame weighs alike, so that a few violent ones do not decide.
        even = slow / np.sqrt(power(slow).mean(1) + usual)[:, None, None]
        precision = np.linalg.inv(diagonal_loading(covariance(even), LOADING))
        own = power((precision / np.diag(precision)[:, None]).astype(np.float32) @ slow)
        own = np.minimum(np.median(moving_average(own, _SMOOTHING, axis=0), 0), levels)
        loose = judged * soft_threshold(own / usual, LOOSE_RATIO)
        predictor = _predictor(x[..., stft.columns(SHARED_BAND)], loose == 0, montage)
        error = x - predictor @ x
        usual_error = [np.median(power(error[..., band])) for band in stft.bands(BANDS)]
        pops = _pops(slow, predictor, loose, usual)
        restless = soft_threshold(pops.mean(0), POP_FREQUENT)
        return cls(predictor, judged, loose, restless, usual, np.array(usual_error))

    def estimate(self, block: Block) -> np.ndarray:
        faults = np.zeros_like(block.x)
        if not self.judged.any():
            return faults
        stft = block.stft
        x = block.cached(_centred)
        slow = block.cached(_framed)[..., stft.columns(FAULT_BAND)]
        pops = _pops(slow, self.predictor, self.loose, self.usual) * self.judged
        for channel in np.flatnonzero(pops.any(0) | (self.loose > 0)):
            departure = x[channel] - self.predictor[channel] @ x
            error = stft.forward(departure[None])[:, 0]  # (frames, columns)
            sure = np.full(stft.count, self.restless[channel])
            if max(self.loose[channel], self.restless[channel]) < 1:
                # A rhythm or a spike at one electrode does occur, so the network must agree.
                known = stft.forward(block.network(departure)[None])[:, 0]
                share = moving_average(power(known), _SMOOTHING) / (
                    moving_average(power(error), _SMOOTHING) + TINY
                )
                sure = np.maximum(sure, soft_threshold(share, POP_RECOGNISED))
            faulty = moving_average(
                moving_maximum(pops[:, channel] * sure, POP_SECONDS * stft.rate), _SMOOTHING
            )
            faulty = np.maximum(faulty, self.loose[channel])
            for band, usual in zip(stft.bands(BANDS), self.usual_error, strict=True):
                part = error[:, band]
                gain = np.maximum(
                    1 - _DEPARTURE * usual / (moving_average(power(part), _SMOOTHING) + TINY), 0
                )
                part *= (faulty * gain)[:, None]
            faults[channel] = stft.inverse(error[:, None])[0]
        # On the average reference, a share of each fault has gone into every other channel.
        if np.std(block.x.sum(0)) < 0.01 * np.std(block.x):
            faults -= faults.mean(0)
        return faults


def on_midmean(x: np.ndarray) -> np.ndarray:
    """Against the mean of the middle half of the channels, which no single one can move."""
    ordered = np.sort(x, 0)
    quarter = len(x) // 4
    return x - ordered[quarter : len(x) - quarter].mean(0)


def _centred(block: Block) -> np.ndarray:
    return on_midmean(block.x)


def _framed(block: Block) -> np.ndarray:
    return block.stft.forward(block.cached(_centred))


def _has_neighbours(montage: Montage) -> np.ndarray:
    """None in a bipolar montage, where a fault looks like a focal discharge."""
    if len(montage.positions) < WHOLE_HEAD or montage.bipolar:
        return np.zeros(len(montage.positions), bool)
    near = (montage.positions @ montage.positions.T > NEIGHBOUR_COSINE).sum(1) > 1
    return np.where(montage.has_position, near, len(montage.positions) >= 2 * WHOLE_HEAD)


def _predictor(x: np.ndarray, sound: np.ndarray, montage: Montage) -> np.ndarray:
    """Regression on the sound channels. The noisier its target, the nearer it stays to a spline."""
    channels = x.shape[1]
    x = x / np.sqrt(np.mean(x[:, sound] ** 2, (0, 1)) + TINY)  # all frequencies count alike
    x = x / np.sqrt(power(x).mean(1) + 1)[:, None, None]
    products, predictor = covariance(x), np.zeros((channels, channels), np.float32)
    samples = x.shape[0] * x.shape[2] / 2  # the frames overlap
    for channel in range(channels):
        others = sound & (np.arange(channels) != channel)
        prior, placed = np.zeros(channels), others & montage.has_position
        if not sound[channel] and montage.has_position[channel] and placed.sum() >= 3:
            prior[placed] = spline_matrix(montage.positions[placed], montage.positions[[channel]])[
                0
            ]
        ridge = products[channel, channel] / samples / WEIGHT_SPREAD**2
        system = products[np.ix_(others, others)] + (ridge + TINY) * np.eye(others.sum())
        change = np.linalg.solve(system, (products[channel] - products @ prior)[others])
        predictor[channel, others] = prior[others] + change
    return predictor


def _pops(slow: np.ndarray, predictor: np.ndarray, loose: np.ndarray, usual: float) -> np.ndarray:
    """(frames, channels): 1 where a channel alone is far larger than usual."""
    level = moving_average(power(slow), _SMOOTHING, axis=0) * (loose == 0)
    own = np.minimum(level, moving_average(power(slow - predictor @ slow), _SMOOTHING, axis=0))
    excess = np.maximum(level - _DEPARTURE * np.median(level, 0), 0)
    second = np.sort(excess, 1)[:, -2:-1] if level.shape[1] > 1 else excess
    return soft_threshold(own / usual, POP_RATIO) * soft_threshold(
        own / (second + TINY), POP_CONFINED
    )
