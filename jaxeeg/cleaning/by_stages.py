"""The default cleaner: the stages of `artifacts.kinds`, one after another, on one block."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.block import Block, Network
from jaxeeg.artifacts.electrode.missing import prediction_errors
from jaxeeg.artifacts.kinds import DEFAULT_KINDS, KINDS, STAGES, Kind, stage_of
from jaxeeg.artifacts.stage import Stage
from jaxeeg.channels.head_model import Montage
from jaxeeg.cleaning.estimate import Estimate, FittedStages, Pieces
from jaxeeg.cleaning.faults import Repaired, repair
from jaxeeg.cleaning.position_check import positions_fit
from jaxeeg.dsp.band import Band
from jaxeeg.dsp.measures import moving_maximum
from jaxeeg.dsp.spectra import power
from jaxeeg.dsp.threads import serial_blas
from jaxeeg.dsp.windows import overlap_add
from jaxeeg.models.model import Model
from jaxeeg.signals.raw import listed

_WINDOW, _OVERLAP = 4096, 256  # samples
_BATCH = 4  # windows a call, unless there is only one: the network compiles for each number
_LEAST_SECONDS = 5  # to learn from
_WILD = 100  # nothing is learned from a stretch with so many times the quiet seconds' power


@dataclass(frozen=True)
class ByStages:
    """Without `fitted` stages, it learns from each block anew."""

    model: Model
    montage: Montage
    kinds: tuple[Kind, ...] = DEFAULT_KINDS
    fitted: FittedStages | None = None
    by_name: bool = True  # whether the positions follow from standard names, and need no check

    @property
    def advice(self) -> str | None:
        if self.montage.has_position.any():
            return None
        return (
            "No channel has a known electrode position, so blinks are told by their waveform "
            "alone. Channel names such as Fp1 or C3-A2, or positions, would protect brain events "
            "such as spikes and K-complexes."
        )

    def notes(self, names: list[str]) -> list[str]:
        known = self.montage.has_position
        if known.all() or not known.any():
            return []
        unknown = listed([name for name, has in zip(names, known, strict=True) if not has])
        return [f"No electrode position is known for {unknown}."]

    def fit(self, pieces: Pieces) -> "ByStages":
        """For every kind, so that the choice of kinds can change afterwards."""
        return replace(self, fitted=replace(self, kinds=KINDS).estimate(pieces).fitted)

    @serial_blas()
    def estimate(self, pieces: Pieces, split: bool = False) -> Estimate:
        """With `split`, it also gives the artifact's `parts`."""
        repaired = repair(pieces.eeg, pieces.sfreq, self.fitted.scale if self.fitted else None)
        band = Band(pieces.eeg.shape[-1], pieces.sfreq, self.model.spec)
        gaps, clipped = (
            _end_to_end(band.mask_at_model_rate(mask)) for mask in (repaired.gaps, repaired.clipped)
        )
        block = self._block(pieces, repaired, band, gaps | clipped)
        used_positions = (
            self.fitted.used_positions if self.fitted else self.by_name or positions_fit(block)
        )
        if not used_positions:
            block = replace(block, montage=Montage.unknown(len(block.x)))
        found, stages = self._run(block, gaps, clipped)

        def in_pieces(x: np.ndarray) -> np.ndarray:
            return x.reshape(len(x), block.pieces, -1).transpose(1, 0, 2)

        def at_own_rate(kinds: Collection[Kind]) -> np.ndarray:
            artifact = band.at_own_rate(in_pieces(total(kinds)))
            if repaired.glitches is not None and "electrode" in kinds:
                artifact += repaired.glitches
            artifact[repaired.gaps] = 0
            return artifact

        def total(kinds: Collection[Kind]) -> np.ndarray:
            return sum((found[kind] for kind in kinds if kind in found), np.zeros_like(block.x))

        inner = (..., band.inner)
        by_kind = {kind: in_pieces(found[kind]) for kind in self.kinds if kind in found}
        removed = in_pieces(total([kind for kind in self.kinds if kind != "mains"]))
        return Estimate(
            at_own_rate(self.kinds),
            in_pieces(block.x - found["mains"])[inner],
            removed[inner],
            repaired,
            {kind: part[inner] for kind, part in by_kind.items()},
            {kind: at_own_rate([kind]) for kind in self.kinds if split},
            FittedStages(stages, repaired.scale, used_positions),
        )

    def _block(self, pieces: Pieces, repaired: Repaired, band: Band, missing: np.ndarray) -> Block:
        def in_band(x: np.ndarray) -> np.ndarray:
            return _end_to_end(band.at_model_rate(band.spectrum(x)))

        x = in_band(repaired.signal)
        unreliable = missing.mean(0) >= 0.5
        if pieces.bad is not None:
            unreliable |= band.mask_at_model_rate(pieces.bad).ravel()
        return Block(
            x,
            self.model.spec.sfreq,
            _usable(x, self.model.spec.sfreq, band, unreliable),
            self.montage,
            network_of(self.model),
            {name: in_band(repair(x, pieces.sfreq).signal) for name, x in pieces.sensors.items()},
            len(pieces.eeg),
            pieces.sfreq * band.model_size / band.size,
            pieces.sfreq,
        )

    def _run(
        self, block: Block, gaps: np.ndarray, clipped: np.ndarray
    ) -> tuple[dict[Kind, np.ndarray], dict[Kind, Stage]]:
        """Each kind's artifact, (channels, time), and the stage that found it."""
        # A cleaner that an earlier version saved may lack a stage.
        known = self.fitted.stages if self.fitted else STAGES
        kinds = [kind for kind in STAGES if kind in known and kind in (*DEFAULT_KINDS, *self.kinds)]
        found: dict[Kind, np.ndarray] = {}
        block, stages = replace(block, removed=found), {}
        for kind in kinds:
            if kind == "electrode":
                missing, cut_off = prediction_errors(block, gaps, clipped)
                block = block.minus(missing + cut_off)
            stages[kind] = self.fitted.stages[kind] if self.fitted else stage_of(kind).fit(block)
            found[kind] = stages[kind].estimate(block)
            block = block.minus(found[kind])
        found["electrode"] += cut_off
        return found, stages


def _end_to_end(x: np.ndarray) -> np.ndarray:
    """(channels, time) from (pieces, channels, time). Their margins keep the pieces apart."""
    return x.transpose(1, 0, 2).reshape(x.shape[1], -1)


def _usable(x: np.ndarray, sfreq: float, band: Band, unreliable: np.ndarray) -> np.ndarray:
    """(time,): what the stages may learn from. That is all that was recorded, if little is good."""
    recorded = np.zeros((len(unreliable) // band.model_size, band.model_size), bool)
    recorded[:, band.inner] = True
    good = recorded.ravel() & ~unreliable
    if good.sum() < min(_LEAST_SECONDS * sfreq, recorded.sum() / 2):
        return recorded.ravel()
    # Medians over channels and over seconds, so that neither a bad channel nor a blink is wild.
    second = round(sfreq)
    cells = np.flatnonzero(good)[: good.sum() // second * second].reshape(-1, second)
    if len(cells) > _LEAST_SECONDS:
        levels = np.median(power(x[:, cells[:, ::4]]), 0)
        levels = ndimage.median_filter(levels, _LEAST_SECONDS)
        good[cells[moving_maximum(levels, 3) > _WILD * np.quantile(levels, 0.1)]] = False
    return (
        good if good.sum() >= min(_LEAST_SECONDS * sfreq, recorded.sum() / 2) else recorded.ravel()
    )


def network_of(model: Model) -> Network:
    def artifact(windows: np.ndarray) -> np.ndarray:
        spare = -len(windows) % _BATCH if len(windows) > 1 else 0
        filled = np.pad(windows, ((0, spare), (0, 0), (0, 0)))
        return windows - model.denoise(filled)[: len(windows)]

    return lambda x: overlap_add(artifact, x[None, None], _WINDOW, _OVERLAP)[0, 0]


def compile_network(model: Model) -> None:
    """For signals of any length."""
    for samples in (1, _WINDOW + 1):
        network_of(model)(np.zeros(samples, np.float32))
