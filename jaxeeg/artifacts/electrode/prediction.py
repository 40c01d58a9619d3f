"""Each electrode's signal as the other electrodes predict it."""

import numpy as np

from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.positions import spline_matrix
from jaxeeg.dsp.measures import TINY
from jaxeeg.dsp.spectra import covariance, power

#: How far the weights of a prediction are expected to lie from a spherical spline's.
_WEIGHT_SPREAD = 0.15


def at_electrodes(x: np.ndarray, derivations: np.ndarray | None) -> np.ndarray:
    """(electrodes, time), against a reference that no single electrode can move.

    `derivations` are those of a bipolar montage, which is undone chain by chain.
    """
    if derivations is None:
        return _on_midmean(x)
    inverse = np.linalg.pinv(derivations)
    x = inverse.astype(np.float32) @ x
    for chain in np.unique(np.abs(inverse @ derivations) > 1e-4, axis=0):
        x[chain] = _on_midmean(x[chain])
    return x


def _on_midmean(x: np.ndarray) -> np.ndarray:
    """Against the mean of the middle half of the channels."""
    outer = max(len(x) // 4, int(len(x) == 3))
    return x - np.sort(x, 0)[outer : len(x) - outer].mean(0)


def fit_predictor(
    x: np.ndarray, good: np.ndarray, dead: np.ndarray, montage: Montage
) -> np.ndarray:
    """(electrodes, electrodes): a ridge regression of STFT coefficients on the `good` electrodes'.

    The noisier its target, the nearer it stays to a spline. A `dead` one gets the spline alone.
    """
    count, positions = x.shape[1], montage.positions
    x = x / np.sqrt(np.mean(x[:, good] ** 2, (0, 1)) + TINY)  # all frequencies count alike
    x = x / np.sqrt(power(x).mean(1) + 1)[:, None, None]
    products, predictor = covariance(x), np.zeros((count, count), np.float32)
    samples = x.shape[0] * x.shape[2] / 2  # the frames overlap
    for i in range(count):
        others = good & (np.arange(count) != i)
        prior, known = np.zeros(count), others & montage.has_position
        if not good[i] and montage.has_position[i] and known.sum() >= 3:
            prior[known] = spline_matrix(positions[known], positions[[i]])[0]
        ridge = products[i, i] / samples / _WEIGHT_SPREAD**2
        system = products[np.ix_(others, others)] + (ridge + TINY) * np.eye(others.sum())
        change = np.linalg.solve(system, (products[i] - products @ prior)[others])
        predictor[i, others] = prior[others] + change * ~dead[i]
    return predictor
