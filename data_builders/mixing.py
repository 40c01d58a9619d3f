"""Mixing and normalisation as in the papers. These work on NumPy and JAX arrays alike."""

from typing import Any

SNR_LEVELS = tuple(range(-7, 3))
# Decibels per tenfold RMS ratio. The papers use 10, so their -7 to 2 dB is -14 to 4 dB by the
# usual definition.
_SNR_DEFINITIONS = {"papers": 10.0, "standard": 20.0}


def rms(x: Any) -> Any:
    return (x * x).mean(axis=-1, keepdims=True) ** 0.5


def mix(clean: Any, artifact: Any, snr: Any, definition: str = "papers") -> tuple[Any, Any, Any]:
    """Clean, artifact and noisy (count, samples) at `snr` (count,), over the noisy deviation."""
    ratio = 10 ** (snr[:, None] / _SNR_DEFINITIONS[definition])
    artifact = artifact * (rms(clean) / (rms(artifact) * ratio))
    noisy = clean + artifact
    scale = noisy.std(axis=-1, keepdims=True)
    return clean / scale, artifact / scale, noisy / scale
