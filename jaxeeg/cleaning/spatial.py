"""The default cleaner: the network finds artifacts, and a filter fitted to them removes them.

The network sees one channel at a time, so its estimate takes brain signal along. We use it to
tell artifact from quiet moments. In each frequency band, the covariances of the two give the
components that the artifacts occupy (a multichannel Wiener filter, as in Somers et al. 2018), and
only those are subtracted, only while they are active. With too few channels or too little quiet
data to fit that filter, the result slides to the network's own estimate.

Signals are (pieces, channels, time). The constants were tuned on the validation people of the
`cleaner` experiment.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, linalg

from jaxeeg.cleaning.subbands import FRAME_RATE, Subband, average, subbands, widen
from jaxeeg.cleaning.windows import overlap_add, smooth_step
from jaxeeg.model import Model

_WINDOW, _OVERLAP = 4096, 256
_MUSCLE_HZ = 14
# Evidence is the artifact's power over the channel's usual brain power, scaled so that 1 counts.
_BROAD_LEVEL, _MUSCLE_LEVEL = 1.5, 2.0
_LONE_EVENT = 50  # the evidence that an event needs in a channel that is otherwise clean
_BURDEN = (0.4, 0.9)  # the mean evidence over which a channel turns from clean to affected
# Evidence that stays above these, of any artifact or of muscle, leaves no quiet to learn from.
_CONSTANT, _TONE = 10.0, 1.0
_QUIET_SHARE = 0.35
_COMPONENT_RATIO = 1.7  # of artifact to quiet power, from which a component is suspect
_MARGIN = 1.2  # a component is reduced once its power is this far above its quiet level
_CAUTION = 3.0
_FEW_CHANNELS = 2.5


def _above(x: np.ndarray, level: np.ndarray | float, width: float = 3.0) -> np.ndarray:
    """From 0 to 1 as `x` rises by a factor `width` around `level`."""
    return smooth_step(np.log(np.maximum(x / level, 1e-9)) / np.float32(np.log(width)) + 0.5)


def _network_estimate(x: np.ndarray, model: Model) -> np.ndarray:
    length = x.shape[-1]
    window = _WINDOW if length > _WINDOW else max(1024, 1 << (length - 1).bit_length())
    rows = x.reshape(-1, 1, length)
    return overlap_add(lambda w: w - model.denoise(w), rows, window, _OVERLAP).reshape(x.shape)


def find_artifacts(x: np.ndarray, unreliable: np.ndarray, inner: slice, model: Model) -> np.ndarray:
    """The artifact in `x`, of which only `inner` is recorded and the rest is padding."""
    samples = x.shape[-1]
    bands = subbands(samples, model.spec.sfreq)
    starts = np.arange(bands[0].frames) * samples // bands[0].frames
    recorded = np.tile((starts >= inner.start) & (starts < inner.stop), (len(x), 1))
    broken = np.zeros((*x.shape[:2], len(starts)), bool)
    if unreliable.any():
        broken = np.add.reduceat(unreliable, starts, -1, np.int32) > 0.2 * samples / len(starts)
    # A channel that is often broken would spoil the filter for all, so it goes alone.
    faults = _over_time(broken, recorded).mean(-1)
    groups = [
        np.flatnonzero(faults <= 0.1),
        *np.flatnonzero((faults > 0.1) & (faults < 1))[:, None],
    ]
    spectra = [fft.rfft(y, norm="forward", workers=-1) for y in (x, _network_estimate(x, model))]
    artifact = np.zeros_like(spectra[0])
    for group in filter(len, groups):
        signal, guess = (spectrum[:, group] for spectrum in spectra)
        artifact[:, group] = _refine(signal, guess, bands, recorded, np.max(broken[:, group], 1))
    return fft.irfft(artifact, samples, norm="forward", workers=-1)


def _over_time(values: np.ndarray, recorded: np.ndarray) -> np.ndarray:
    """(channels, frames) of all pieces, without the padding."""
    return values.transpose(1, 0, 2)[:, recorded]


def _refine(
    signal: np.ndarray,
    guess: np.ndarray,
    bands: Sequence[Subband],
    recorded: np.ndarray,
    broken: np.ndarray,
) -> np.ndarray:
    """The artifact's spectrum, from the signal's and that of the network's `guess`."""
    parts = [(band, band.take(signal), band.take(guess)) for band in bands]
    usable = recorded & ~broken if (recorded & ~broken).any() else recorded
    broad, muscle = _evidence(parts, usable)
    intact = 1 - average(widen(broken.astype(np.float32), 0.5), 0.25)[:, None]
    in_muscle = average(_above(widen(muscle.max(1, keepdims=True), 0.5), 1), 0.25)
    tense = _above(np.quantile(_over_time(muscle, usable), _QUIET_SHARE, axis=-1)[:, None], _TONE)
    artifact, channels = np.zeros_like(signal), signal.shape[1]
    for band, x, estimate in parts:
        evidence = muscle if band.low >= 2 * _MUSCLE_HZ else np.maximum(broad, muscle)
        evidence = widen(evidence, 0.25 if band.low else 0.5)
        floor = np.quantile(_over_time(evidence, usable), _QUIET_SHARE, axis=-1)[:, None]
        # What stands out from each channel's own floor: one bad channel must not hide all quiet.
        events = (evidence / np.maximum(floor, 1)).max(1, keepdims=True)
        gate, own_gate = (average(_above(e, 1), 0.25) for e in (events, evidence))
        if not own_gate.any():
            continue
        level = max(1.0, float(np.quantile(events[:, 0][usable], _QUIET_SHARE)))
        quiet = usable[:, None] * (1 - _above(events, level))
        observations = float(quiet.sum()) * 2 * band.width / FRAME_RATE
        trust = (1 - np.exp((1 - channels) / _FEW_CHANNELS)) * smooth_step(
            observations / channels / 3
        )
        trust = trust * (1 - _above(floor, _CONSTANT, 4)) * (1 - tense) * intact
        removed = band.spread((1 - trust) * np.maximum(gate, own_gate)) * estimate
        if trust.any() and (active := gate * usable[:, None]).any():
            covariances = (_covariance(band, x, weights) for weights in (quiet, active))
            filtered = _wiener(band, x, estimate, *covariances, observations, in_muscle)  # type: ignore
            removed += band.spread(trust * gate) * filtered
        band.add_to(artifact, removed)
    return artifact


def _evidence(
    parts: Sequence[tuple[Subband, np.ndarray, np.ndarray]], usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per channel and frame: the evidence for any artifact, and for muscle."""
    artifact = np.array([band.power(guess) for band, _, guess in parts])
    left = np.array([band.power(x - guess) for band, x, guess in parts])
    fast = np.array([band.low >= _MUSCLE_HZ for band, _, _ in parts])

    def usual(power: np.ndarray) -> np.ndarray:
        return np.median(_over_time(average(power, 1.0), usable), -1)[:, None] + 1e-12

    def confirmed(power: np.ndarray, reference: np.ndarray) -> np.ndarray:
        # Mild events count where they recur. A lone one may well be brain activity, and stays.
        evidence = average(power, 0.25) / reference
        burden = np.minimum(_over_time(evidence, usable), 20).mean(-1)[:, None]
        affected = smooth_step((burden - _BURDEN[0]) / (_BURDEN[1] - _BURDEN[0]))
        return evidence * _above(widen(evidence, 2.0), _LONE_EVENT ** (1 - affected), 2)

    brain, fast_brain = usual(left.sum(0)), usual(left[fast].sum(0))
    return (
        confirmed(artifact.sum(0), _BROAD_LEVEL * brain),
        confirmed(artifact[fast].sum(0), _MUSCLE_LEVEL * (fast_brain + 0.1 * brain)),
    )


def _covariance(band: Subband, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weights = band.spread(weights)
    y = (x * np.sqrt(weights)).transpose(1, 0, 2).reshape(x.shape[1], -1)
    return (y @ y.T).astype(np.float64) / (weights.sum() + 1e-9)


def _wiener(
    band: Subband,
    x: np.ndarray,
    estimate: np.ndarray,
    quiet: np.ndarray,
    active: np.ndarray,
    observations: float,
    in_muscle: np.ndarray,
) -> np.ndarray:
    """The artifact by components, each of unit power when quiet, each with its own gain in time."""
    own = np.diag(quiet)
    quiet = quiet + np.diag(
        own * (1e-3 + 0.05 * len(own) / (observations + 1)) + 1e-6 * np.median(own) + 1e-12
    )
    ratios, filters = linalg.eigh(active, quiet)
    patterns, unmix = (quiet @ filters).astype(np.float32), filters.T.astype(np.float32)
    ratios = ratios.astype(np.float32)[:, None]
    components, seconds = unmix @ x, max(0.25, 2 / band.width)
    # Weak components must show more. Muscles fill many of them; eyes and heart do not.
    level = _MARGIN * 4 ** (1 - _above(ratios, _COMPONENT_RATIO, 4))
    level = level * (1 + _CAUTION * (1 - in_muscle) * (1 - _above(ratios, 6, 4)))
    gain = np.maximum(1 - level / (average(band.power(components), seconds) + 1e-9), 0)
    # The network's idea of the brain signal in a component is spared, as far as it is plausible.
    brain = components - unmix @ estimate
    plausible = 1 / np.maximum(1, average(band.power(brain), 2 * seconds))
    return patterns @ (band.spread(gain) * components - band.spread(gain * plausible) * brain)
