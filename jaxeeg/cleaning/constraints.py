"""What held before cleaning and must hold after it: projectors, the rank and the baseline."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy import linalg

from jaxeeg.signals.raw import overview_of

_MOST = 0.7  # of a projector's weight; held on less, it would keep much of the artifact
_EMPTY = 1e-12  # a direction with this share of the strongest one's power holds only rounding
_SAMPLED_VALUES = 4_000_000
_SAMPLES_PER_CHANNEL = 4  # with fewer, directions are empty by chance


@dataclass(frozen=True)
class Constraints:
    """The artifact must be zero along `empty`, and on average over `baseline`."""

    empty: np.ndarray  # (picks, directions), orthonormal
    baseline: np.ndarray | None  # a mask over an epoch's samples
    broken: list[str]  # the active projectors that cannot be kept

    def impose(self, artifact: np.ndarray) -> None:
        """Change `artifact`, (pieces, picks, time), in place."""
        if self.empty.size:
            artifact -= self.empty @ (self.empty.T @ artifact)
        if self.baseline is not None:
            artifact -= artifact[..., self.baseline].mean(-1, keepdims=True)

    def notes(self) -> list[str]:
        return [
            f"The projector {name!r} no longer holds, since only some of its channels were cleaned."
            for name in self.broken
        ]


def constraints_of(
    signal: mne.io.BaseRaw | mne.BaseEpochs, picks: np.ndarray, empty: np.ndarray | None = None
) -> Constraints:
    """For a loaded signal, of which only `picks` may change.

    With the `empty` directions of earlier data, the samples play no part.
    """
    names = [signal.ch_names[i] for i in picks]
    directions = [empty_directions(overview_of(signal), picks) if empty is None else empty]
    broken = []
    for projector in (p for p in signal.info["projs"] if p["active"]):
        columns, vectors = projector["data"]["col_names"], projector["data"]["data"]
        inside = vectors @ np.equal.outer(columns, names).astype(float)  # (vectors, picks)
        usable = vectors[:, [name in names or name not in signal.info["bads"] for name in columns]]
        if np.sum(inside**2) >= _MOST * np.sum(usable**2):
            directions.append(inside.T)
        elif inside.any():
            broken.append(projector["desc"])
    # A projector's vector is found among the empty directions too, up to rounding.
    stacked = np.hstack(directions)
    empty = linalg.orth(stacked, rcond=1e-4) if stacked.size else stacked
    return Constraints(empty, _baseline(signal), broken)


def empty_directions(data: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """(picks, n): what an average reference, ICA or interpolation left without any signal."""
    stride = 1 + data[..., 0, :].size * len(picks) // _SAMPLED_VALUES
    x = np.array([data[..., i, ::stride].ravel() for i in picks])
    x = x[:, np.isfinite(x).all(0)]
    if x.shape[1] < _SAMPLES_PER_CHANNEL * len(picks) or not np.ptp(x, axis=1).all():
        return np.zeros((len(picks), 0))
    x -= x.mean(1, keepdims=True)
    sizes = np.abs(x).max(1, keepdims=True)
    x /= sizes
    powers, vectors = np.linalg.eigh(x @ x.T)
    return np.linalg.qr(vectors[:, powers < _EMPTY * powers[-1]] * (sizes.min() / sizes))[0]


def _baseline(signal: mne.io.BaseRaw | mne.BaseEpochs) -> np.ndarray | None:
    if not isinstance(signal, mne.BaseEpochs) or signal.baseline is None:
        return None
    start, stop = signal.baseline
    mask = (signal.times >= start) & (signal.times <= stop)
    return mask if mask.any() else None  # it may have been cropped away
