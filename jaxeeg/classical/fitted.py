"""The best fixed linear filters, in the least-squares sense, for a training set."""

import numpy as np

from jaxeeg.classical.base import Classical
from jaxeeg.spec import ModelSpec
from jaxeeg.template import TEMPLATE_SIGNAL


def _fit_gains(noisy: np.ndarray, clean: np.ndarray, spec: ModelSpec) -> dict[str, np.ndarray]:
    """The Wiener solution for the relative error: one gain per frequency."""
    size = np.linalg.norm(clean, axis=1, keepdims=True) + 1e-30
    x, y = np.fft.rfft(noisy / size, axis=1), np.fft.rfft(clean / size, axis=1)
    power = (np.abs(x) ** 2).sum((0, 2), dtype=np.float64)
    cross = (y * x.conj()).real.sum((0, 2), dtype=np.float64)
    return {"gains": (cross / (power + 1e-12 * power.max())).astype(np.float32)}


def _apply_gains(noisy: np.ndarray, spec: ModelSpec, gains: np.ndarray) -> np.ndarray:
    length = noisy.shape[1]
    gains = np.interp(np.fft.rfftfreq(length), np.fft.rfftfreq(spec.samples), gains)
    return np.fft.irfft(np.fft.rfft(noisy, axis=1) * gains[:, None], length, axis=1)


def _fit_matrix(noisy: np.ndarray, clean: np.ndarray, spec: ModelSpec) -> dict[str, np.ndarray]:
    gram = sum(x.T @ x.astype(np.float64) for x in noisy)
    cross = sum(x.T @ y.astype(np.float64) for x, y in zip(noisy, clean, strict=True))
    # An average reference makes the Gram matrix singular.
    return {"matrix": (np.linalg.pinv(gram, 1e-7, hermitian=True) @ cross).astype(np.float32)}


LINEAR_FILTER = Classical("linear_filter", "floor", _apply_gains, _fit_gains)
SPATIAL_FILTER = Classical(
    "spatial_filter",
    "floor",
    lambda noisy, spec, matrix: noisy @ matrix,
    _fit_matrix,
    signal=TEMPLATE_SIGNAL,
)
