"""Covariances, subspaces and spatial filters. The first axis of every array is the channels."""

import numpy as np

from jaxeeg.dsp.measures import TINY


def diagonal_loading(covariance: np.ndarray, fraction: float) -> np.ndarray:
    """A covariance made safe to invert by adding a `fraction` of the median variance."""
    variances = np.diag(covariance)
    floor = fraction * np.median(variances) + 1e-6 * variances.max() + TINY
    return covariance.astype(np.float64) + floor * np.eye(len(covariance))


def whitening(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The symmetric matrix that whitens data of this covariance, and its inverse."""
    variances, axes = np.linalg.eigh(covariance)
    sizes = np.sqrt(np.maximum(variances, TINY))
    return (axes / sizes @ axes.T).astype(np.float32), (axes * sizes @ axes.T).astype(np.float32)


def lcmv_filter(covariance: np.ndarray, topography: np.ndarray) -> np.ndarray:
    """The weights that pass a topography with unit gain, and least of the rest: C⁻¹a / aᵀC⁻¹a."""
    direction = np.linalg.solve(covariance, topography)
    return direction / (direction @ topography + TINY**2)


def smoothness(x: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """(..., n): Moran's I of topographies (..., channels, n), against their median channel.

    It is near 1 where neighbours agree, and near 0 or below where each channel is on its own.
    """
    x = x - np.median(x, -2, keepdims=True)
    return np.sum(x * (neighbours @ x), -2) / (np.sum(x * x, -2) + TINY)


def orthonormal_basis(*topographies: np.ndarray) -> np.ndarray:
    """(channels, rank), spanning the columns of all `topographies`."""
    columns = np.column_stack(topographies)
    if not columns.size:
        return columns.astype(np.float32)
    sizes = np.linalg.norm(columns, axis=0)
    basis, weights, _ = np.linalg.svd(columns / np.where(sizes > 0, sizes, 1), full_matrices=False)
    return basis[:, weights > 1e-3].astype(np.float32)


def project_out(basis: np.ndarray, x: np.ndarray) -> np.ndarray:
    """`x` (channels, ...) less its part in an orthonormal `basis`."""
    return x - basis @ (basis.T @ x)
