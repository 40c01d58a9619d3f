"""Cleaning by one model that denoises windows, and does not tell the kinds of artifact apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxeeg.channels import mapping
from jaxeeg.cleaning.estimate import Estimate, Pieces
from jaxeeg.cleaning.faults import repair
from jaxeeg.dsp.band import Band
from jaxeeg.dsp.threads import serial_blas
from jaxeeg.dsp.windows import overlap_add
from jaxeeg.models.model import Model


@dataclass(frozen=True)
class ByNetwork:
    """`passes` map the recording's channels to those of a multichannel model."""

    model: Model
    passes: Sequence[mapping.Pass] = ()
    advice = None

    def notes(self, names: list[str]) -> list[str]:
        template = self.model.spec.channels
        return mapping.describe(template, names, self.passes) if template else []

    @serial_blas()
    def estimate(self, pieces: Pieces, split: bool = False) -> Estimate:
        repaired = repair(pieces.eeg, pieces.sfreq)
        band = Band(pieces.eeg.shape[-1], pieces.sfreq, self.model.spec)
        signal = band.at_model_rate(band.spectrum(repaired.signal))
        removed = self._removed_from(signal)
        artifact = band.at_own_rate(removed)
        artifact[repaired.gaps] = 0
        return Estimate(artifact, signal[..., band.inner], removed[..., band.inner], repaired)

    def _removed_from(self, signal: np.ndarray) -> np.ndarray:
        window = self.model.spec.samples

        def by_windows(x: np.ndarray) -> np.ndarray:
            return overlap_add(lambda w: w - self.model.denoise(w), x, window, window // 2)

        if not self.model.spec.channels:
            return by_windows(signal.reshape(-1, 1, signal.shape[-1])).reshape(signal.shape)
        removed = np.zeros_like(signal)
        for one in self.passes:
            # The model knows the average reference. What it never saw, the common part, stays.
            fill = (one.fill - one.fill.mean(0)).astype(np.float32)
            removed[:, one.channels] = by_windows(fill @ signal)[:, one.slots]
        return removed
