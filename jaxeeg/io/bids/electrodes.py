"""Electrode positions from `electrodes.tsv`, in the system that `coordsystem.json` names."""

import re
from collections.abc import Mapping
from pathlib import Path

import mne
import numpy as np

from jaxeeg.channels.names import standard_montage
from jaxeeg.io.bids import inheritance, tsv

LANDMARKS = {"NAS": "nasion", "LPA": "lpa", "RPA": "rpa"}  # BIDS's names, and MNE's
# The axes point to the right, anterior and superior (RAS), or anterior, left and superior (ALS).
_RAS = ("CapTrak", "ElektaNeuromag", "NeuromagElektaMEGIN", "ChietiItab", "RAS")
_ALS = ("CTF", "4DBti", "KitYokogawa", "EEGLAB", "EEGLAB-HJ", "ALS")
_OF_AN_MRI = re.compile(r"MNI|ICBM|IXI|fsaverage|Talairach|ACPC|ScanRAS")
_METRES = (1.0, 1e-2, 1e-3)  # in the units that BIDS allows
_HEAD_RADIUS, _PLAUSIBLE_RADII = 0.095, (0.04, 0.2)  # in metres


def read_positions(source: Path) -> dict[str, np.ndarray] | None:
    """By name, in metres in MNE's head frame. None if the axes are unknown; empty if none given."""
    tables = inheritance.inherited(source, "electrodes.tsv")
    systems = inheritance.inherited(source, "coordsystem.json")
    found: dict[str, np.ndarray] | None = {}
    for table in reversed(tables):
        rows = tsv.read_rows(table)
        named = {tsv.text_in(r, "name"): [tsv.number_in(r, axis) for axis in "xyz"] for r in rows}
        named = {name: xyz for name, xyz in named.items() if np.isfinite(xyz).all() and any(xyz)}
        if not named:
            continue
        fitting = [path for path in systems if _space(path) == _space(table)] or systems
        system = inheritance.read_object(fitting[-1]) if fitting else {}
        if (points := _in_head_frame(np.array(list(named.values())), system)) is not None:
            return dict(zip(named, points, strict=True))
        found = None
    return found


def _space(path: Path) -> list[str]:
    return re.findall(r"space-([^_]+)", path.name)


def _in_head_frame(points: np.ndarray, system: Mapping[str, object]) -> np.ndarray | None:
    # The stated unit is often wrong, and many files hold a sphere of radius 1.
    radius, (least, most) = np.median(np.linalg.norm(points, axis=1)), _PLAUSIBLE_RADII
    plausible = (metres for metres in _METRES if least < radius * metres < most)
    scale = next(plausible, _HEAD_RADIUS / radius)
    name = str(system.get("EEGCoordinateSystem"))
    if axes := re.search(r"\b(RAS|ALS)\b", str(system.get("EEGCoordinateSystemDescription"))):
        name = axes[1] if name == "Other" else name
    if name in _RAS:
        return points * scale
    if name in _ALS:
        return points[:, [1, 0, 2]] * [-scale, scale, scale]
    if (landmarks := _landmarks(system)) is not None:
        landmarks = landmarks * scale
    elif _OF_AN_MRI.match(name):
        landmarks = np.array([standard_montage().get_positions()[k] for k in LANDMARKS.values()])
    else:
        return None
    to_head = mne.transforms.get_ras_to_neuromag_trans(*landmarks)
    return mne.transforms.apply_trans(to_head, points * scale)


def _landmarks(system: Mapping[str, object]) -> np.ndarray | None:
    """(3, 3): the nasion and the preauricular points, if they share the electrodes' system."""
    for prefix in ("AnatomicalLandmark", "Fiducials"):
        given = system.get(f"{prefix}Coordinates")
        is_alike = all(
            system.get(f"{prefix}Coordinate{key}") in (None, system.get(f"EEGCoordinate{key}"))
            for key in ("System", "Units")
        )
        if is_alike and isinstance(given, dict) and given.keys() >= LANDMARKS.keys():
            points = np.array([given[name] for name in LANDMARKS], float)
            if points.shape == (3, 3) and np.linalg.matrix_rank(points[1:] - points[0]) == 2:
                return points
    return None
