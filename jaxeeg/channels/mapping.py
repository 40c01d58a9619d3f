"""Any montage onto the fixed channels of a multichannel model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxeeg.channels.names import electrodes
from jaxeeg.channels.positions import spline_matrix, standard_positions
from jaxeeg.errors import JaxeegError

_MIN_CHANNELS = 4
_FARTHEST = np.radians(45)  # from a slot, beyond which a channel would mislead the model


@dataclass(frozen=True)
class Pass:
    """One run of the model: `fill @ recording` is its input, and `channels` sit in `slots`."""

    fill: np.ndarray
    slots: np.ndarray
    channels: np.ndarray


def plan_passes(template: Sequence[str], labels: Sequence[str], places: np.ndarray) -> list[Pass]:
    """Give every placed channel a slot, by name and then by least total distance.

    Slots left empty in a pass are interpolated from all placed channels.
    """
    from scipy.optimize import linear_sum_assignment  # slow, and the default cleaner needs none

    slot_places = standard_positions(template)
    angles = np.arccos(np.clip(places @ slot_places.T, -1, 1))
    # Sorted by name, so that ties fall the same way in any channel order.
    placed = sorted(np.flatnonzero(np.isfinite(places[:, 0])).tolist(), key=lambda i: labels[i])
    if len(placed) < _MIN_CHANNELS:
        raise JaxeegError(
            f"A multichannel model needs {_MIN_CHANNELS} or more usable EEG channels with 10-20 "
            f"names or positions, and this recording has {len(placed)}. Set a montage, or use the "
            "default model, which needs neither."
        )
    interpolated = np.zeros((len(template), len(labels)))
    interpolated[:, placed] = spline_matrix(places[placed], slot_places)
    names, waiting, passes = electrodes(labels), placed, []
    while waiting:
        allowed = angles[waiting] <= np.maximum(_FARTHEST, angles[waiting].min(1, keepdims=True))
        named = np.array([[names[i] == slot for slot in template] for i in waiting])
        rows, slots = linear_sum_assignment(np.where(allowed, angles[waiting], 100) - 1e4 * named)
        kept = allowed[rows, slots]
        channels, slots = np.array(waiting)[rows[kept]], slots[kept]
        fill = interpolated.copy()
        fill[slots] = np.eye(len(labels))[channels]
        passes.append(Pass(fill, slots, channels))
        waiting = [i for i in waiting if i not in channels]
    return passes


def describe(template: Sequence[str], labels: Sequence[str], passes: Sequence[Pass]) -> list[str]:
    lines = []
    for number, one in enumerate(passes, 1):
        pairs = sorted(zip(one.slots, one.channels, strict=True))
        line = f"Pass {number}: " + ", ".join(f"{labels[c]} as {template[s]}" for s, c in pairs)
        if empty := [name for slot, name in enumerate(template) if slot not in one.slots]:
            line += f"; interpolated: {', '.join(empty)}"
        lines.append(line + ".")
    used = {channel for one in passes for channel in one.channels}
    if unplaced := [label for i, label in enumerate(labels) if i not in used]:
        lines.append(f"Left as they are, for lack of a position: {', '.join(unplaced)}.")
    return lines
