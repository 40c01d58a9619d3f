"""Electrode positions as unit vectors: x to the right, y to the nose, z up."""

import functools
from collections.abc import Sequence

import mne
import numpy as np

from jaxeeg.recordings.channels import electrodes, standard_montage


def _unit(points: np.ndarray) -> np.ndarray:
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def _sphere_centre(points: np.ndarray) -> np.ndarray:
    design = np.c_[2 * points, np.ones(len(points))]
    return np.linalg.lstsq(design, (points**2).sum(1))[0][:3]


@functools.cache
def _standard() -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The standard positions in MNE's head frame, and their centre there."""
    places = mne.channels.transform_to_head(standard_montage()).get_positions()["ch_pos"]
    centre = _sphere_centre(np.array(list(places.values())))
    return {name: _unit(place - centre) for name, place in places.items()}, centre


def standard_positions(names: Sequence[str | None]) -> np.ndarray:
    """(channels, 3) for 10-05 names, and NaN for None."""
    return np.array([_standard()[0][name] if name else np.full(3, np.nan) for name in names])


def positions(info: mne.Info, picks: Sequence[int] | np.ndarray) -> np.ndarray:
    """(picks, 3): by name where that is standard, else from the file, else NaN."""
    found = standard_positions(electrodes([info["ch_names"][i] for i in picks]))
    stored = np.array([info["chs"][i]["loc"][:3] for i in picks])
    known = np.isfinite(stored).all(1) & stored.any(1)
    unnamed = np.isnan(found[:, 0])
    if (known & unnamed).any():
        whole_head = known.sum() >= 12
        centre = _sphere_centre(stored[known]) if whole_head else _standard()[1]
        found[known & unnamed] = _unit(stored[known & unnamed] - centre)
    return found


def spline_matrix(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """(targets, sources) weights of spherical-spline interpolation (Perrin et al. 1989)."""
    order = np.arange(1, 51)
    series = np.r_[0, (2 * order + 1) / (order * (order + 1.0)) ** 4 / (4 * np.pi)]

    def kernel(points: np.ndarray) -> np.ndarray:
        return np.polynomial.legendre.legval(points @ source.T, series)

    count = len(source)
    system = np.ones((count + 1, count + 1))
    system[:count, :count], system[count, count] = kernel(source) + 1e-5 * np.eye(count), 0
    return np.c_[kernel(target), np.ones(len(target))] @ np.linalg.pinv(system)[:, :count]
