"""The artifact in one block of a recording, at the recording's own rate."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from jaxeeg.artifacts import electrode, mains
from jaxeeg.artifacts.kinds import KINDS, Kind
from jaxeeg.artifacts.settings import Settings
from jaxeeg.channels.head_model import Scalp
from jaxeeg.channels.mapping import Pass
from jaxeeg.cleaning.default import Fits, find_artifacts
from jaxeeg.cleaning.faults import Repaired, repair
from jaxeeg.dsp.band import Band
from jaxeeg.dsp.block import Block
from jaxeeg.dsp.threads import serial_blas
from jaxeeg.dsp.windows import overlap_add
from jaxeeg.models.model import Model


@dataclass(frozen=True)
class Learned:
    """What the default cleaner learned from a block, and can apply to other data."""

    fits: Fits
    scale: float  # the unit of the amplitudes in `fits`
    mains: list[int]  # the frequencies of the hum that it had


@dataclass(frozen=True)
class Method:
    """How a recording's channels are cleaned. `passes` are for a multichannel model only.

    Without `learned`, the default cleaner learns from each block anew.
    """

    model: Model
    scalp: Scalp
    passes: Sequence[Pass] = ()
    kinds: tuple[Kind, ...] = KINDS
    settings: Settings = field(default_factory=Settings)
    learned: Learned | None = None


@dataclass(frozen=True)
class Estimate:
    """Arrays are (pieces, channels, time).

    `signal`, `removed` and `by_kind` are in band, at the model's rate, and without glitches. The
    first two leave out the hum too, which would dwarf the rest. The others are at the own rate.
    """

    artifact: np.ndarray
    signal: np.ndarray
    removed: np.ndarray
    repaired: Repaired
    by_kind: dict[Kind, np.ndarray] = field(default_factory=dict)
    parts: dict[Kind, np.ndarray] = field(default_factory=dict)  # of `artifact`, if asked for
    learned: Learned | None = None

    @property
    def scale(self) -> float:
        """The unit of all the arrays."""
        return self.repaired.scale


@serial_blas()
def estimate(
    x: np.ndarray, sfreq: float, method: Method, ecg: np.ndarray | None = None, split: bool = False
) -> Estimate:
    """`x` is float64 (pieces, channels, time) and `ecg` (pieces, 1, time). Both are overwritten.

    With `split`, the default cleaner also gives the artifact's `parts`.
    """
    fixed = repair(x, sfreq, method.learned.scale if method.learned else None)
    band = Band(x.shape[-1], sfreq, method.model.spec)
    if method.model.spec.cleaner == "spatial":
        found = _by_kinds(fixed, band, method, None if ecg is None else repair(ecg, sfreq), split)
    else:
        signal = band.at_model_rate(band.spectrum(fixed.signal))
        removed = _by_windows(signal, method.model, method.passes)
        inner = (..., band.inner)
        found = Estimate(band.at_own_rate(removed), signal[inner], removed[inner], fixed)
    for artifact in (found.artifact, *found.parts.values()):
        artifact[fixed.gaps] = 0
    return found


def _by_kinds(
    fixed: Repaired, band: Band, method: Method, ecg: Repaired | None, split: bool
) -> Estimate:
    spectrum, settings = band.spectrum(fixed.signal), method.settings
    hum, frequencies = _hum(spectrum, band, method)
    signal = band.at_model_rate(spectrum - hum)
    gaps, clipped = (_end_to_end(band.mask_at_model_rate(m)) for m in (fixed.gaps, fixed.clipped))
    block = Block(_end_to_end(signal), method.model.spec.sfreq, _usable(band, gaps | clipped))

    # The spatial filters need every channel, so the others stand in for one that has no value.
    missing, cut_off = electrode.stand_ins(block, gaps, clipped, settings)
    lead = None if ecg is None else band.at_model_rate(band.spectrum(ecg.signal)).ravel()
    known = method.learned.fits if method.learned else None
    found, fits = find_artifacts(
        block.minus(missing + cut_off), method.scalp, lead, method.model, settings, known
    )
    found["electrode"] += cut_off

    chosen = {
        kind: found[kind].reshape(len(block.x), len(signal), -1).transpose(1, 0, 2)
        for kind in KINDS
        if kind in found and kind in method.kinds
    }

    def at_own_rate(kinds: Collection[Kind], in_band: np.ndarray) -> np.ndarray:
        artifact = band.at_own_rate(in_band, hum if "mains" in kinds else 0)
        if fixed.glitches is not None and "electrode" in kinds:
            artifact += fixed.glitches
        return artifact

    nothing, inner = np.zeros_like(signal), (..., band.inner)
    removed = sum(chosen.values(), nothing)
    parts = {kind: at_own_rate([kind], chosen.get(kind, nothing)) for kind in method.kinds if split}
    artifact = at_own_rate(method.kinds, removed)
    if "heart" in chosen:  # a train of beats has a mean, which is below the band and stays
        offset = chosen["heart"].mean(-1, keepdims=True)
        chosen["heart"], removed = chosen["heart"] - offset, removed - offset
    if "mains" in method.kinds:
        chosen["mains"] = band.at_model_rate(hum) if frequencies else nothing
    return Estimate(
        artifact,
        signal[inner],
        removed[inner],
        fixed,
        {kind: part[inner] for kind, part in chosen.items()},
        parts,
        Learned(fits, fixed.scale, frequencies),
    )


def _hum(spectrum: np.ndarray, band: Band, method: Method) -> tuple[np.ndarray, list[int]]:
    """The hum's Fourier coefficients, and its mains frequencies."""
    settings, f = method.settings, band.frequencies
    if method.learned is None:
        hum, found = mains.estimate(spectrum, f, settings)
        return hum, sorted(found)
    # One trial is too short to prove a hum, so the earlier verdict holds.
    hum, _ = mains.estimate(spectrum, f, replace(settings, hum_in_most=0))
    near = np.zeros(len(f), bool)
    for hertz in method.learned.mains:
        near |= np.abs(f - hertz * np.round(f / hertz)) < settings.hum_width
    return hum * near, method.learned.mains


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
