"""Electrode positions, and the topographies that the eyes and the heart must have there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxeeg.channels.positions import on_head, standard_positions
from jaxeeg.dsp.spatial import orthonormal_basis, project_out

# The centre of each eye in MNE's head frame, in metres: (±33, 65, -35) mm in the frame of its
# 10-05 positions.
_EYES = np.array([[-0.0345, 0.094, 0.001], [0.0315, 0.094, 0.001]])
_BLINK = np.array([0, 0.1, 1])  # the dipole that gives the usual topography of a blink
_NEARLY_NEUTRAL = 0.02  # the fraction of a topography below which its shape is noise
#: Channels from which a topography says where a signal comes from. Fewer fit almost any source.
WHOLE_HEAD = 8
_EARS = ("TP9", "TP10")
_AT_AN_EAR = 0.93  # the cosine within which an electrode cannot have had the ears as reference


@dataclass(frozen=True)
class Montage:
    """Unit vectors (channels, 3) from the centre of the head, NaN where unknown."""

    positions: np.ndarray
    references: np.ndarray  # known only where a label names one, as in Fp1-F7 or Cz-A1

    @classmethod
    def unknown(cls, channels: int) -> "Montage":
        return cls(np.full((channels, 3), np.nan), np.full((channels, 3), np.nan))

    @property
    def has_position(self) -> np.ndarray:
        return np.isfinite(self.positions[:, 0])

    @property
    def bipolar(self) -> bool:
        """Whether the channels have more references among them than the two ears."""
        named = self.references[np.isfinite(self.references[:, 0])]
        return len(np.unique(named[~_at_an_ear(named)].round(3), axis=0)) > 1

    def electrodes(self) -> tuple["Montage", np.ndarray | None]:
        """A bipolar montage's electrodes, and its channels as weights (channels, electrodes).

        Any other montage gives itself and None, as does one with a channel that names no pair.
        """
        ends = np.vstack([self.positions, self.references])
        if not self.bipolar or np.isnan(ends).any():
            return self, None
        positions, index = np.unique(ends, axis=0, return_inverse=True)
        first, second = np.split(np.eye(len(positions), dtype=np.float32)[index.ravel()], 2)
        return Montage(positions, np.full_like(positions, np.nan)), first - second

    @cached_property
    def neighbours(self) -> np.ndarray | None:
        """(channels, channels): weights that average each channel's nearest ones.

        None unless a whole head of referential channels has positions.
        """
        known = self.has_position
        if known.sum() < max(WHOLE_HEAD, 0.8 * len(known)) or self.bipolar:
            return None
        cosines = np.nan_to_num(self.positions @ self.positions.T, nan=-1) - 2 * np.eye(len(known))
        near = (cosines >= np.sort(cosines, 1)[:, [-3]]) & np.outer(known, known)
        near |= near.T
        return (near / np.maximum(near.sum(1, keepdims=True), 1)).astype(np.float32)

    @cached_property
    def sides(self) -> np.ndarray | None:
        """(2, channels): weights that average the left channels, and the right ones.

        A signal at the reference, or at each side's ear, is the same throughout a side. None where
        the brain's can be too: if the electrodes lie close together, or Cz may be the reference.
        """
        known = self.positions[self.has_position]
        if self.neighbours is None or known.var(0).sum() < 0.5 or known[:, 2].max() < 0.97:
            return None
        members = np.array([self.positions[:, 0] < -0.1, self.positions[:, 0] > 0.1])
        counts = members.sum(1, keepdims=True)
        return (members / counts).astype(np.float32) if counts.min() >= WHOLE_HEAD / 2 else None

    def eye_topographies(self, blur: float = 0.0) -> np.ndarray:
        """(channels, 3): both eyes' dipoles pointing right, forward and up.

        A channel without a position gets zeros. `blur` is the distance in metres over
        which the tissue around the eyes spreads them.
        """
        return self._derived(_eye_field(self.positions, blur), _eye_field(self.references, blur))

    def blink_topography(self) -> np.ndarray:
        """(channels,): a usual blink, which is one at Fp1."""
        return self.eye_topographies() @ _BLINK / (_eye_field(standard_positions(["Fp1"])) @ _BLINK)

    def blink_reach(self) -> np.ndarray:
        """(channels,): the most that each can see of a blink, where Fp1 sees one."""
        # An electrode at an ear has its reference elsewhere: in headbands, on the forehead.
        at_an_ear = _at_an_ear(self.positions) & np.isnan(self.references[:, 0])
        return np.where(at_an_ear | ~self.has_position, 1, np.abs(self.blink_topography()))

    def evoked_topographies(self) -> np.ndarray:
        """(channels, n), of unit length: broad fields like a P300's, and any shared reference."""

        def fields(positions: np.ndarray) -> np.ndarray:
            return np.exp(2 * (positions @ standard_positions(["Cz", "Pz"]).T - 1))

        broad = self._derived(fields(self.positions), fields(self.references))
        both = np.hstack([broad, self.reference_topographies()])
        return both / (np.linalg.norm(both, axis=0) + 1e-12)

    def gradient_topographies(self) -> np.ndarray:
        """(channels, 3): even gradients across the head, as a source as far as the heart makes."""
        return self._derived(self.positions, self.references)

    def reference_topographies(self) -> np.ndarray:
        """(channels, references): how a signal at a reference that channels share would show."""
        if self.bipolar:
            return np.zeros((len(self.positions), 0))
        groups = np.unique(np.nan_to_num(self.references).round(3), axis=0, return_inverse=True)[1]
        return np.eye(groups.max() + 1)[groups] * self.has_position[:, None]

    def ears_topography(self) -> np.ndarray:
        """(channels,): how the ears' difference shows if each is its own side's reference."""
        unstated = self.has_position & np.isnan(self.references[:, 0])
        return np.where(unstated, np.sign(np.nan_to_num(self.positions[:, 0]).round(1)), 0)

    def _derived(self, at_positions: np.ndarray, at_references: np.ndarray) -> np.ndarray:
        return np.nan_to_num(at_positions - np.nan_to_num(at_references))


def _at_an_ear(positions: np.ndarray) -> np.ndarray:
    return (positions @ standard_positions(_EARS).T > _AT_AN_EAR).any(1)


def _eye_field(positions: np.ndarray, blur: float = 0.0) -> np.ndarray:
    offsets = on_head(positions)[:, None] - _EYES
    return (offsets / (np.sum(offsets**2, -1, keepdims=True) + blur**2) ** 1.5).sum(1)


def contrast(topography: np.ndarray, references: np.ndarray) -> np.ndarray:
    """A topography less what could be at the references, unless little else is left of it.

    Where all channels see the same, as Fp1 and Fp2 do, only the reference gives a contrast.
    """
    rest = project_out(orthonormal_basis(references), topography)
    return rest if rest @ rest > topography @ topography / 4 else topography


def explained_variance(model: np.ndarray, topography: np.ndarray, neutral: np.ndarray) -> float:
    """The fraction of a `topography` (channels,) that the columns of a `model` explain.

    The `neutral` columns are the references'. They say nothing of a source, so they count neither
    way, and a topography that is nothing else, as in two adjacent channels, is explained.
    """
    own = np.sum(project_out(orthonormal_basis(neutral), topography) ** 2)
    left = np.sum(project_out(orthonormal_basis(model, neutral), topography) ** 2)
    return float(1 - left / (own + _NEARLY_NEUTRAL * topography @ topography + 1e-30))
