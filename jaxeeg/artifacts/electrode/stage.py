"""Bad channels and electrode pops, by interpolation from the other channels.

    artifact = gain · (xᵢ − Σⱼ wᵢⱼ xⱼ)        for channel i, over the good channels j

The skull spreads any brain source over several electrodes, so what is large in one channel alone
is the electrode's. The weights are a ridge regression towards those of a spherical spline (Perrin
et al. 1989). The gain is one in the bands and at the moments in which the channel is bad.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from jaxeeg.artifacts.block import BANDS, LOADING, Block
from jaxeeg.artifacts.electrode.prediction import at_electrodes, fit_predictor
from jaxeeg.artifacts.stage import Stage
from jaxeeg.channels.head_model import WHOLE_HEAD, Montage
from jaxeeg.dsp.measures import TINY, moving_average, moving_maximum, soft_threshold
from jaxeeg.dsp.spatial import diagonal_loading
from jaxeeg.dsp.spectra import covariance, power

_SMOOTHING = 3  # frames over which a power is averaged
_RAISED = 2  # a power counts as raised from this many times its usual
#: Poor contact shows in the first band, below alpha and where muscle is weak. Channels predict
#: each other up to the end of the second; above it, each has its own noise.
_SLOW_BAND, _BETA_BAND = (1, 7), (13, 27)
#: What no other channel predicts, over a usual channel's whole power: throughout, where the brain
#: stays below 2, and for a moment.
_LOOSE, _POP = (4, 8), (24, 48)
#: A pop's power over the next most disturbed channel's. A focal spike has at most about 9.
_POP_CONFINED = (12, 30)
#: The fraction of a pop that the network must mark, and the fraction of the time from which pops
#: are so many that it need not.
_POP_RECOGNISED, _POP_FREQUENT = (0.2, 0.5), (0.05, 0.15)
_POP_SECONDS = 2  # a pop decays for longer than it is large
_NEIGHBOUR_COSINE = 0.6  # an electrode is judged only if another lies within about 50°
#: A dead channel has less than twice as much slow power as beta, where EEG has four times or more.
#: Its correlation with every other channel is under 0.4, as in PREP (Bigdely-Shamlo et al. 2015).
_DEAD_SLOPE, _DEAD_CORRELATION = 2, 0.4


@dataclass(frozen=True)
class BadElectrodes(Stage):
    method = "bad channels and electrode pops, by interpolation (Perrin et al. 1989)"
    references: ClassVar = {
        "Perrin et al. 1989": "Perrin F, Pernier J, Bertrand O, Echallier JF (1989). Spherical "
        "splines for scalp potential and current density mapping. Electroencephalography and "
        "Clinical Neurophysiology 72(2), 184–187."
    }

    predictor: np.ndarray  # (electrodes, electrodes): each from the others
    judged: np.ndarray  # (electrodes,): has the neighbours that a verdict needs
    loose: np.ndarray  # (electrodes,): 1 if bad throughout
    restless: np.ndarray  # (electrodes,): 1 if it pops so often that no pop needs confirming
    usual: float  # a good electrode's power in the slow band
    usual_error: np.ndarray  # (bands,): what the predictor misses of a good electrode
    derivations: np.ndarray | None = None  # (channels, electrodes), for a bipolar montage

    @classmethod
    def fit(cls, block: Block) -> Self:
        stft, (montage, derivations) = block.stft, block.montage.electrodes()
        usable = block.usable_frames(stft)
        x = block.cached(_coefficients, derivations is not None)[usable]
        slow, judged = x[..., stft.columns(_SLOW_BAND)], _has_neighbours(montage)
        levels = np.median(_level(slow), 0)
        usual = float(np.median(levels)) + TINY
        # Every frame weighs alike, so that a few violent ones do not decide.
        even = slow / np.sqrt(power(slow).mean(1) + usual)[:, None, None]
        precision = np.linalg.inv(diagonal_loading(covariance(even), LOADING))
        unpredicted = (precision / np.diag(precision)[:, None]).astype(np.float32) @ slow
        own = np.minimum(np.median(_level(unpredicted), 0), levels)
        dead = judged & montage.has_position
        dead &= derivations is None and dead.any() and _only_noise(block, usable)
        loose = judged * np.maximum(soft_threshold(own / usual, _LOOSE), dead)
        shared = x[..., stft.columns((_SLOW_BAND[0], _BETA_BAND[1]))]
        predictor = fit_predictor(shared, loose == 0, dead, montage)
        error = x - predictor @ x
        usual_error = np.array([np.median(power(error[..., band])) for band in stft.bands(BANDS)])
        restless = soft_threshold(_pops(slow, predictor, loose, usual).mean(0), _POP_FREQUENT)
        return cls(predictor, judged, loose, restless, usual, usual_error, derivations)

    def estimate(self, block: Block) -> np.ndarray:
        if not self.judged.any():
            return np.zeros_like(block.x)
        stft, bipolar = block.stft, self.derivations is not None
        x = block.cached(_signals, bipolar)
        slow = block.cached(_coefficients, bipolar)[..., stft.columns(_SLOW_BAND)]
        pops = _pops(slow, self.predictor, self.loose, self.usual) * self.judged
        faults = np.zeros_like(x)
        for i in np.flatnonzero(pops.any(0) | (self.loose > 0)):
            departure = x[i] - self.predictor[i] @ x
            error = stft.forward(departure[None])[:, 0]  # (frames, columns)
            sure = np.full(stft.count, self.restless[i])
            if max(self.loose[i], self.restless[i]) < 1:
                # A rhythm or a spike at one electrode does occur, so the network must agree.
                marked = _level(stft.forward(block.network(departure)[None])[:, 0])
                marked /= _level(error) + TINY
                sure = np.maximum(sure, soft_threshold(marked, _POP_RECOGNISED))
            bad = moving_maximum(pops[:, i] * sure, _POP_SECONDS * stft.rate)
            bad = np.maximum(moving_average(bad, _SMOOTHING), self.loose[i])
            for band, usual in zip(stft.bands(BANDS), self.usual_error, strict=True):
                gain = np.maximum(1 - _RAISED * usual / (_level(error[:, band]) + TINY), 0)
                error[:, band] *= (bad * gain)[:, None]
            faults[i] = stft.inverse(error[:, None])[0]
        # On the average reference, a part of each fault has gone into every other channel.
        if np.std(block.x.sum(0)) < 0.01 * np.std(block.x):
            faults -= faults.mean(0)
        return self.at_channels(faults)

    def at_channels(self, x: np.ndarray) -> np.ndarray:
        """From (electrodes, ...) to (channels, ...)."""
        return x if self.derivations is None else self.derivations @ x

    def topographies(self) -> dict[str, np.ndarray]:
        return {"bad channels": np.abs(self.at_channels(self.loose))} if self.loose.any() else {}


def _level(coefficients: np.ndarray) -> np.ndarray:
    return moving_average(power(coefficients), _SMOOTHING, axis=0)


def _signals(block: Block, bipolar: bool) -> np.ndarray:
    return at_electrodes(block.x, block.montage.electrodes()[1] if bipolar else None)


def _coefficients(block: Block, bipolar: bool) -> np.ndarray:
    return block.stft.forward(block.cached(_signals, bipolar))


def _has_neighbours(montage: Montage) -> np.ndarray:
    count = len(montage.positions)
    if count < WHOLE_HEAD or montage.bipolar:
        return np.zeros(count, bool)
    near = (montage.positions @ montage.positions.T > _NEIGHBOUR_COSINE).sum(1) > 1
    return np.where(montage.has_position, near, count >= 2 * WHOLE_HEAD)


def _only_noise(block: Block, usable: np.ndarray) -> np.ndarray:
    """(channels,): whether each has only weak white noise of its own, as an amplifier makes."""
    slow, beta = (
        block.coefficients[..., block.stft.columns(band)][usable]
        for band in (_SLOW_BAND, _BETA_BAND)
    )
    levels = np.median(power(slow), 0)
    is_white = levels < np.minimum(_DEAD_SLOPE * np.median(power(beta), 0), np.median(levels) / 2)
    products = covariance(slow / np.sqrt(power(slow) + TINY)[..., None])
    return is_white & (np.abs(products - np.eye(len(products))).max(1) < _DEAD_CORRELATION)


def _pops(slow: np.ndarray, predictor: np.ndarray, loose: np.ndarray, usual: float) -> np.ndarray:
    """(frames, electrodes): 1 where an electrode alone is far larger than usual."""
    level = _level(slow) * (loose == 0)
    own = np.minimum(level, _level(slow - predictor @ slow))
    excess = np.maximum(level - _RAISED * np.median(level, 0), 0)
    second = np.sort(excess, 1)[:, -2:-1] if level.shape[1] > 1 else excess
    return soft_threshold(own / usual, _POP) * soft_threshold(own / (second + TINY), _POP_CONFINED)
