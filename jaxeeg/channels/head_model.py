"""Where the channels lie, and how the eyes and the heart must look from there."""

from dataclasses import dataclass

import numpy as np

from jaxeeg.channels.positions import on_head, standard_positions

# The centre of each eye in MNE's head frame, in metres: (±33, 65, -35) mm in the frame of its
# 10-05 positions.
_EYES = np.array([[-0.0345, 0.094, 0.001], [0.0315, 0.094, 0.001]])
_BLINK = np.array([0, 0.1, 1])  # the dipole that gives the usual map of a blink
_NEARLY_NEUTRAL = 0.02  # the share of a pattern below which its shape is noise
_EARS = ("TP9", "TP10")
_AT_AN_EAR = 0.93  # the cosine within which an electrode cannot have had the ears as reference


@dataclass(frozen=True)
class Scalp:
    """Unit vectors (channels, 3) from the centre of the head, NaN where unknown."""

    places: np.ndarray
    references: np.ndarray  # known only where a label names one, as in Fp1-F7 or Cz-A1

    @classmethod
    def unknown(cls, channels: int) -> "Scalp":
        return cls(np.full((channels, 3), np.nan), np.full((channels, 3), np.nan))

    @property
    def placed(self) -> np.ndarray:
        return np.isfinite(self.places[:, 0])

    @property
    def bipolar(self) -> bool:
        """Whether the channels have more references among them than the two ears."""
        named = self.references[np.isfinite(self.references[:, 0])]
        return len(np.unique(named[~_at_an_ear(named)].round(3), axis=0)) > 1

    def eye_maps(self, blur: float = 0.0) -> np.ndarray:
        """(channels, 3): both eyes' dipoles pointing right, forward and up. Zero where unplaced.

        `blur` is the distance in metres over which the tissue around the eyes spreads them.
        """
        return self._derived(_eye_field(self.places, blur), _eye_field(self.references, blur))

    def blink_map(self) -> np.ndarray:
        """(channels,): a usual blink, which is one at Fp1."""
        return self.eye_maps() @ _BLINK / (_eye_field(standard_positions(["Fp1"])) @ _BLINK)

    def blink_reach(self) -> np.ndarray:
        """(channels,): the most that each can see of a blink, where Fp1 sees one."""
        # An electrode at an ear has its reference elsewhere: in headbands, on the forehead.
        at_an_ear = _at_an_ear(self.places) & np.isnan(self.references[:, 0])
        return np.where(at_an_ear | ~self.placed, 1, np.abs(self.blink_map()))

    def far_maps(self) -> np.ndarray:
        """(channels, 3): even gradients across the head, as a source as far as the heart makes."""
        return self._derived(self.places, self.references)

    def reference_maps(self) -> np.ndarray:
        """(channels, references): how a signal at a reference that channels share would show."""
        if self.bipolar:
            return np.zeros((len(self.places), 0))
        groups = np.unique(np.nan_to_num(self.references).round(3), axis=0, return_inverse=True)[1]
        return np.eye(groups.max() + 1)[groups] * self.placed[:, None]

    def ears_map(self) -> np.ndarray:
        """(channels,): how the ears' difference shows if each is its own side's reference."""
        unstated = self.placed & np.isnan(self.references[:, 0])
        return np.where(unstated, np.sign(np.nan_to_num(self.places[:, 0]).round(1)), 0)

    def _derived(self, at_places: np.ndarray, at_references: np.ndarray) -> np.ndarray:
        return np.nan_to_num(at_places - np.nan_to_num(at_references))


def _at_an_ear(places: np.ndarray) -> np.ndarray:
    return (places @ standard_positions(_EARS).T > _AT_AN_EAR).any(1)


def _eye_field(places: np.ndarray, blur: float = 0.0) -> np.ndarray:
    offsets = on_head(places)[:, None] - _EYES
    return (offsets / (np.sum(offsets**2, -1, keepdims=True) + blur**2) ** 1.5).sum(1)


def span(*maps: np.ndarray) -> np.ndarray:
    """An orthonormal basis (channels, rank) of the columns of all `maps`."""
    columns = np.column_stack(maps)
    if not columns.size:
        return columns.astype(np.float32)
    sizes = np.linalg.norm(columns, axis=0)
    basis, weights, _ = np.linalg.svd(columns / np.where(sizes > 0, sizes, 1), full_matrices=False)
    return basis[:, weights > 1e-3].astype(np.float32)


def without(basis: np.ndarray, x: np.ndarray) -> np.ndarray:
    """`x` (channels, ...) less its part in an orthonormal `basis`."""
    return x - basis @ (basis.T @ x)


def contrast(pattern: np.ndarray, references: np.ndarray) -> np.ndarray:
    """A pattern less what could be at the references, unless little else is left of it.

    Where all channels see the same, as Fp1 and Fp2 do, only the reference gives a contrast.
    """
    rest = without(span(references), pattern)
    return rest if rest @ rest > pattern @ pattern / 4 else pattern


def share_in(maps: np.ndarray, pattern: np.ndarray, neutral: np.ndarray) -> float:
    """How much of a `pattern` (channels,) the `maps` explain, apart from the `neutral` maps.

    Those are the references' and say nothing of a source, so they count neither way. A pattern
    that is nothing else, as in two channels beside each other, is therefore explained.
    """
    own = np.sum(without(span(neutral), pattern) ** 2)
    left = np.sum(without(span(maps, neutral), pattern) ** 2)
    return float(1 - left / (own + _NEARLY_NEUTRAL * pattern @ pattern + 1e-30))
