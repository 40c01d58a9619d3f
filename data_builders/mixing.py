"""Mixing and normalisation as in the papers. These work on NumPy and JAX arrays alike."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    import jax

Rows = TypeVar("Rows", np.ndarray, "jax.Array")

SNR_LEVELS = tuple(range(-7, 3))
# Decibels per tenfold RMS ratio. The papers use 10, so their -7 to 2 dB is -14 to 4 dB by the
# usual definition.
_SNR_DEFINITIONS = {"papers": 10.0, "standard": 20.0}


def rms(x: Rows) -> Rows:
    return (x * x).mean(axis=-1, keepdims=True) ** 0.5


def mix(
    clean: Rows, artifact: Rows, snr: Rows, definition: str = "papers"
) -> tuple[Rows, Rows, Rows]:
    """Clean, artifact and noisy (count, samples) at `snr` (count,), over the noisy deviation."""
    ratio = 10 ** (snr[:, None] / _SNR_DEFINITIONS[definition])
    artifact = artifact * (rms(clean) / (rms(artifact) * ratio))
    noisy = clean + artifact
    scale = noisy.std(axis=-1, keepdims=True)
    return clean / scale, artifact / scale, noisy / scale
