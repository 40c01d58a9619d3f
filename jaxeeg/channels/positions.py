"""Electrode positions as unit vectors: x to the right, y to the nose, z up."""

import functools
import re
from collections.abc import Sequence

import mne
import numpy as np

from jaxeeg.channels.names import electrode, electrodes, standard_montage

_NOWHERE = np.full(3, np.nan)
_MOST_OF_A_CAP = 0.9


def _unit(points: np.ndarray) -> np.ndarray:
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def _sphere_centre(points: np.ndarray) -> np.ndarray:
    design = np.c_[2 * points, np.ones(len(points))]
    return np.linalg.lstsq(design, (points**2).sum(1))[0][:3]


@functools.cache
def _standard() -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The standard positions in MNE's head frame from their centre, in metres, and that centre."""
    places = mne.channels.transform_to_head(standard_montage()).get_positions()["ch_pos"]
    centre = _sphere_centre(np.array(list(places.values())))
    return {name: place - centre for name, place in places.items()}, centre


def standard_positions(names: Sequence[str | None]) -> np.ndarray:
    """(channels, 3) for 10-05 names, and NaN for None."""
    return _unit(np.array([_standard()[0][name] if name else _NOWHERE for name in names]))


def on_head(places: np.ndarray) -> np.ndarray:
    """Unit vectors (n, 3) as points on the standard head, in MNE's head frame and in metres."""
    offsets, centre = np.array(list(_standard()[0].values())), _standard()[1]
    nearest = (np.nan_to_num(places) @ _unit(offsets).T).argmax(1)
    return centre + places * np.linalg.norm(offsets[nearest], axis=1, keepdims=True)


def positions(info: mne.Info, picks: Sequence[int] | np.ndarray) -> np.ndarray:
    """(picks, 3): by name where that is standard, else from the file, else by cap, else NaN."""
    found = standard_positions(electrodes([info["ch_names"][i] for i in picks]))
    stored = np.array([info["chs"][i]["loc"][:3] for i in picks])
    known = np.isfinite(stored).all(1) & stored.any(1)
    unnamed = np.isnan(found[:, 0])
    if (known & unnamed).any():
        whole_head = known.sum() >= 12
        centre = _sphere_centre(stored[known]) if whole_head else _standard()[1]
        found[known & unnamed] = _unit(stored[known & unnamed] - centre)
    if not known.any() and (cap := _numbered_cap(info["ch_names"])):
        in_cap = np.array([cap.get(_bare(info["ch_names"][i]), _NOWHERE) for i in picks])
        return np.where(np.isnan(in_cap), found, in_cap)
    return found


def derivations(info: mne.Info, picks: Sequence[int] | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`positions` with bipolar labels placed too, and each label's reference or NaN."""
    places, references = positions(info, picks), np.full((len(picks), 3), np.nan)
    if not _numbered_cap(info["ch_names"]):
        for row, pick in enumerate(picks):
            if pair := electrode_pair(info["ch_names"][pick]):
                places[row], references[row] = standard_positions(pair)
    return places, references


def electrode_pair(label: str) -> tuple[str, str] | None:
    """The two electrodes of a label that names both. MNE numbers a label that occurs twice.

    >>> [electrode_pair(label) for label in ("EEG Fpz-Cz", "T8-P8-1", "C3:A2", "F4M1", "Fp1-Ref")]
    [('Fpz', 'Cz'), ('T8', 'P8'), ('C3', 'A2'), ('F4', 'M1'), None]
    """
    text = re.sub(r"-\d$", "", _bare(label))
    cuts = (re.split(r"\s*[-–:_/ ]\s*", text), *([text[:i], text[i:]] for i in range(2, 5)))
    for parts in cuts:
        if len(parts) == 2 and (first := electrode(parts[0])) and (second := electrode(parts[1])):
            return first, second
    return None


def _bare(label: str) -> str:
    return re.sub(r"^EEG[ ._:-]*|^1-", "", label.strip().upper()).strip(" .")


def _numbered_cap(labels: Sequence[str]) -> dict[str, np.ndarray]:
    """The places of a BioSemi or EGI cap whose numbered labels these are; otherwise none."""
    names = {_bare(label) for label in labels}
    caps = [f"GSN-HydroCel-{size}" for size in ("32", "64_1.0", "128", "256")] * ("E3" in names)
    caps += [f"biosemi{size}" for size in (32, 64, 128, 160, 256)] * ("A3" in names)
    numbered = {name for name in names if re.fullmatch(r"[A-H]\d+", name)}
    for cap in map(_cap, caps):
        # Some channels may have been dropped, and a net may add its reference as one more.
        if len(numbered - set(cap)) <= 1 and len(numbered) >= _MOST_OF_A_CAP * len(cap):
            return cap
    return {}


@functools.cache
def _cap(name: str) -> dict[str, np.ndarray]:
    montage = mne.channels.transform_to_head(mne.channels.make_standard_montage(name))
    labels, points = zip(*montage.get_positions()["ch_pos"].items(), strict=True)
    if name.startswith("biosemi"):  # its sockets are numbered in banks of 32
        labels = tuple(f"{'ABCDEFGH'[i // 32]}{i % 32 + 1}" for i in range(len(labels)))
    places = _unit(np.array(points) - _sphere_centre(np.array(points)))
    return dict(zip(labels, places, strict=True))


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
