"""The artifact in one block of a recording, at the recording's own rate and in its unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxeeg.cleaning import spatial
from jaxeeg.cleaning.band import Band
from jaxeeg.cleaning.faults import repair
from jaxeeg.cleaning.windows import overlap_add
from jaxeeg.model import Model
from jaxeeg.recordings.mapping import Pass


@dataclass(frozen=True)
class Estimate:
    """All (pieces, channels, time). `signal` and `removed` are in band, at the model's rate."""

    artifact: np.ndarray
    signal: np.ndarray
    removed: np.ndarray
    scale: float  # the unit of all three
    mains: set[int]


def estimate(x: np.ndarray, sfreq: float, model: Model, passes: Sequence[Pass]) -> Estimate:
    """`x` is float64 (pieces, channels, time), and is overwritten. Pieces are cleaned apart."""
    spec, fixed = model.spec, repair(x, sfreq)
    band = Band(x.shape[-1], sfreq, spec)
    spectrum = band.spectrum(fixed.signal)
    if spec.cleaner == "spatial":
        hum, mains = band.hum(spectrum)
        signal = band.at_model_rate(spectrum - hum)
        unreliable = band.mask_at_model_rate(fixed.unreliable)
        removed = spatial.find_artifacts(signal, unreliable, band.inner, model)
        artifact = band.at_own_rate(removed, hum)
        if fixed.glitches is not None:
            artifact += fixed.glitches
    else:
        signal, mains = band.at_model_rate(spectrum), set()
        removed = _by_windows(signal, model, passes)
        artifact = band.at_own_rate(removed)
    artifact[fixed.gaps] = 0
    return Estimate(artifact, signal[..., band.inner], removed[..., band.inner], fixed.scale, mains)


def _by_windows(signal: np.ndarray, model: Model, passes: Sequence[Pass]) -> np.ndarray:
    window = model.spec.samples

    def removed_from(x: np.ndarray) -> np.ndarray:
        return overlap_add(lambda w: w - model.denoise(w), x, window, window // 2)

    if not model.spec.channels:
        return removed_from(signal.reshape(-1, 1, signal.shape[-1])).reshape(signal.shape)
    removed = np.zeros_like(signal)
    for one in passes:
        # The model knows the average reference. What it never saw, the common part, stays.
        fill = (one.fill - one.fill.mean(0)).astype(np.float32)
        removed[:, one.channels] = removed_from(fill @ signal)[:, one.slots]
    return removed
