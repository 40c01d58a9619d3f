"""The artifact in one block of a recording, at the recording's own rate."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxeeg.cleaning.band import Band
from jaxeeg.cleaning.block import Block
from jaxeeg.cleaning.default import find_artifacts
from jaxeeg.cleaning.faults import Repaired, repair
from jaxeeg.cleaning.kinds import KINDS, Kind
from jaxeeg.cleaning.scalp import Scalp
from jaxeeg.cleaning.settings import Settings
from jaxeeg.cleaning.stages import electrode, mains
from jaxeeg.cleaning.windows import overlap_add
from jaxeeg.model import Model
from jaxeeg.recordings.mapping import Pass


@dataclass(frozen=True)
class Method:
    """How a recording's channels are cleaned. `passes` are for a multichannel model only."""

    model: Model
    scalp: Scalp
    passes: Sequence[Pass] = ()
    kinds: frozenset[Kind] = frozenset(KINDS)
    settings: Settings = field(default_factory=Settings)


@dataclass(frozen=True)
class Estimate:
    """Arrays are (pieces, channels, time). All but `artifact` are in band, at the model's rate.

    `signal`, `removed` and `by_kind` leave out hum and glitches, which would dwarf the rest.
    """

    artifact: np.ndarray
    signal: np.ndarray
    removed: np.ndarray
    scale: float  # the unit of them all
    by_kind: dict[Kind, np.ndarray] = field(default_factory=dict)
    mains: set[int] = field(default_factory=set)


def estimate(
    x: np.ndarray, sfreq: float, method: Method, ecg: np.ndarray | None = None
) -> Estimate:
    """`x` is float64 (pieces, channels, time) and `ecg` (pieces, 1, time). Both are overwritten."""
    fixed, band = repair(x, sfreq), Band(x.shape[-1], sfreq, method.model.spec)
    if method.model.spec.cleaner == "spatial":
        found = _by_kinds(fixed, band, method, None if ecg is None else repair(ecg, sfreq))
    else:
        signal = band.at_model_rate(band.spectrum(fixed.signal))
        removed = _by_windows(signal, method.model, method.passes)
        inner = (..., band.inner)
        found = Estimate(band.at_own_rate(removed), signal[inner], removed[inner], fixed.scale)
    found.artifact[fixed.gaps] = 0
    return found


def _by_kinds(fixed: Repaired, band: Band, method: Method, ecg: Repaired | None) -> Estimate:
    spectrum, settings = band.spectrum(fixed.signal), method.settings
    hum, frequencies = mains.estimate(spectrum, band.frequencies, settings)
    signal = band.at_model_rate(spectrum - hum)
    gaps, clipped = (_end_to_end(band.mask_at_model_rate(m)) for m in (fixed.gaps, fixed.clipped))
    block = Block(_end_to_end(signal), method.model.spec.sfreq, _usable(band, gaps | clipped))

    # The spatial filters need every channel, so the others stand in for one that has no value.
    missing, cut_off = electrode.stand_ins(block, gaps, clipped, settings)
    lead = None if ecg is None else band.at_model_rate(band.spectrum(ecg.signal)).ravel()
    found, _ = find_artifacts(
        block.minus(missing + cut_off), method.scalp, lead, method.model, settings
    )
    found["electrode"] += cut_off

    chosen = {
        kind: found[kind].reshape(len(block.x), len(signal), -1).transpose(1, 0, 2)
        for kind in KINDS
        if kind in found and kind in method.kinds
    }
    removed = sum(chosen.values(), np.zeros_like(signal))
    artifact = band.at_own_rate(removed, hum if "mains" in method.kinds else 0)
    if fixed.glitches is not None and "electrode" in method.kinds:
        artifact += fixed.glitches
    inner = (..., band.inner)
    return Estimate(
        artifact,
        signal[inner],
        removed[inner],
        fixed.scale,
        {kind: part[inner] for kind, part in chosen.items()},
        frequencies if "mains" in method.kinds else set(),
    )


def _end_to_end(x: np.ndarray) -> np.ndarray:
    """(channels, time) from (pieces, channels, time). Their margins keep the pieces apart."""
    return x.transpose(1, 0, 2).reshape(x.shape[1], -1)


def _usable(band: Band, unreliable: np.ndarray) -> np.ndarray:
    """(time,): what the stages may learn from."""
    recorded = np.zeros((unreliable.shape[1] // band.model_size, band.model_size), bool)
    recorded[:, band.inner] = True
    sound = recorded.ravel() & (unreliable.mean(0) < 0.5)
    return sound if sound.sum() > recorded.sum() / 2 else recorded.ravel()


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
