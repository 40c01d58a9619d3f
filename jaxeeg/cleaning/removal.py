"""What was removed from a whole recording, as the numbers of its summary."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np

from jaxeeg.artifacts.kinds import KINDS, Kind
from jaxeeg.cleaning.powers import AlphaPowers, Powers, fraction

_CHANGED = 0.1  # a second of a channel counts as changed when this fraction of its power went
_WILD = 25.0  # times the median second's power, after cleaning
_ALPHA_HALVED = 0.3  # the fraction of a channel's seconds that lost half their alpha, to name it
_INTERPOLATED = 0.1  # the fraction of a channel's seconds, mostly electrode fault, to name it
_ALPHA_LOST = 0.9  # the fraction kept, below which the kind that took it is named


class ChannelSummary(TypedDict):
    """Fractions from 0 to 1, of the power in the model's band."""

    removed: float  # by which the power fell, line noise and glitches aside
    removed_by_kind: dict[Kind, float]  # of the kinds that were sought
    time_affected: float  # the fraction of a channel's seconds that lost over a tenth
    alpha_kept: float  # the fraction of the power at 8 to 13 Hz that remains


@dataclass(frozen=True)
class Removal:
    """`alpha` has an entry for each block."""

    powers: Powers
    alpha: list[AlphaPowers]

    @cached_property
    def counted(self) -> np.ndarray:
        """(seconds,): those that are not still wild, as at a jump, which would dwarf all others."""
        left = self.powers.after.sum(0)
        return left <= _WILD * np.median(left[left > 0]) if left.any() else left == 0

    @cached_property
    def alpha_kept(self) -> np.ndarray:
        before, after = np.sum([(block.before, block.after) for block in self.alpha], 0)
        return np.divide(after, before, np.ones_like(before), where=before > 0)

    @cached_property
    def each_channel(self) -> list[ChannelSummary]:
        return [self.of(slice(i, i + 1)) for i in range(len(self.alpha_kept))]

    def of(self, channels: slice) -> ChannelSummary:
        """Over several channels, `time_affected` is their mean and `alpha_kept` their median."""
        powers = self.powers

        def total(x: np.ndarray) -> np.ndarray:
            return np.sum(x[channels], dtype=float, where=self.counted)

        before = total(powers.before)
        return {
            "removed": float(fraction(before - total(powers.after), before)),
            "removed_by_kind": {
                kind: float(
                    fraction(
                        total(powers.lost_to[kind]),
                        before + total(powers.line_noise) * (kind == "mains"),
                    )
                )
                for kind in KINDS
                if kind in powers.lost_to
            },
            "time_affected": float(
                np.mean(powers.removed[channels] > _CHANGED * powers.before[channels])
            ),
            "alpha_kept": float(np.median(self.alpha_kept[channels])),
        }

    def halved(self) -> float:
        """The fraction of all channels' seconds that were mostly removed."""
        return float(np.mean(self.powers.removed > self.powers.before / 2))

    def interpolated(self) -> np.ndarray:
        """(channels,): whether each was often mostly an electrode's fault."""
        lost = self.powers.lost_to.get("electrode", 0)
        return np.mean(lost > self.powers.before / 2, 1) > _INTERPOLATED

    def lost_alpha(self) -> np.ndarray:
        """(channels,): whether each often lost half of the brain's alpha."""
        halved = np.sum([block.halved for block in self.alpha], 0)
        return halved > _ALPHA_HALVED * len(self.counted)

    def alpha_lost_to(self) -> Kind | None:
        """The kind that took most of the alpha, if much went: everywhere, or in some channels."""
        everywhere = np.median(self.alpha_kept) < _ALPHA_LOST
        return self.alpha_taker(self.lost_alpha() | everywhere)

    def alpha_taker(self, channels: np.ndarray) -> Kind | None:
        """In the channels of a mask, each of which counts alike."""
        before = np.sum([block.before for block in self.alpha], 0)
        lost = {
            kind: fraction(np.sum([b.lost_to[kind] for b in self.alpha], 0), before)[channels].sum()
            for kind in self.alpha[0].lost_to
        }
        return max(lost, key=lost.__getitem__) if any(lost.values()) else None
