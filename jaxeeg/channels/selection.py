"""The one choice of which channels to clean: by the evidence, unless the user says otherwise."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import mne
import numpy as np

from jaxeeg.channels.eeg_detection import NO_SIGN, reasons_against
from jaxeeg.channels.metadata import ChannelMetadata, metadata_of
from jaxeeg.channels.names import electrode
from jaxeeg.errors import JaxeegError
from jaxeeg.signals import limits
from jaxeeg.signals.raw import flat_channels, listed, overview_of

# Names, types or indices; one string may hold several, between commas.
Channels = str | int | Iterable[str | int]

BAD, FLAT, _EXCLUDED, _NOT_CHOSEN = "marked bad", "flat", "excluded", "not chosen"
#: Channels that are not EEG but show an artifact, by their type or name.
Sensor = Literal["ecg", "eog", "motion"]
_SENSORS: dict[Sensor, re.Pattern[str]] = {
    "ecg": re.compile("e[ck]g", re.I),
    "eog": re.compile(r"eog|\b[LR]OC\b", re.I),
    "motion": re.compile(r"gyr|accel|\bacc(\b|[_ ]?[xyz1-3]\b)", re.I),
}
_LISTED = 12
_HOW_TO_CHOOSE = "--channels, or picks in Python"


@dataclass(frozen=True)
class Selection:
    """`picks` are the indices of the channels to clean, and `left` says why each other is not."""

    picks: np.ndarray
    left: dict[str, str]
    sensors: dict[Sensor, list[int]]  # the indices of those that it has

    def notes(self) -> list[str]:
        lines = [f"Left as they are: {_by_reason(self.left)}."] if self.left else []
        if NO_SIGN in self.left.values():
            lines.append(f"If any of these is EEG, list all the EEG with {_HOW_TO_CHOOSE}.")
        return lines


def select_channels(
    signal: mne.io.BaseRaw | mne.BaseEpochs,
    picks: Channels | None = None,
    exclude: Channels | None = None,
    metadata: Sequence[ChannelMetadata] | None = None,
) -> Selection:
    """Choose from a loaded Raw or Epochs. `metadata` is by default what MNE holds."""
    channels = metadata or metadata_of(signal)
    if picks is None:
        reasons = {i: BAD for i, channel in enumerate(channels) if channel.bad}
        reasons |= reasons_against(channels, signal.info, overview_of(signal))
    else:
        chosen = find_channels(picks, channels)
        reasons = {i: _NOT_CHOSEN for i in range(len(channels)) if i not in chosen}
    if exclude is not None:
        reasons |= dict.fromkeys(find_channels(exclude, channels), _EXCLUDED)
    if len(reasons) == len(channels):
        raise JaxeegError(_nothing_to_clean(channels, reasons))
    limits.check_signal(signal, len(channels) - len(reasons))
    flat = flat_channels(signal)
    reasons = dict.fromkeys(flat, FLAT) | reasons
    others = [i for i in sorted(reasons) if i not in flat]
    return Selection(
        np.array([i for i in range(len(channels)) if i not in reasons], int),
        {channels[i].name: reasons[i] for i in sorted(reasons)},
        find_sensors(channels, others),
    )


def find_sensors(
    channels: Sequence[ChannelMetadata], among: Sequence[int]
) -> dict[Sensor, list[int]]:
    """The indices of each kind of sensor that is `among` the channels, and not marked bad."""
    labels = {i: f"{channels[i].kind} {channels[i].name}" for i in among if not channels[i].bad}
    found = {
        sensor: [i for i, label in labels.items() if pattern.search(label)]
        for sensor, pattern in _SENSORS.items()
    }
    return {sensor: rows for sensor, rows in found.items() if rows}


def find_channels(wanted: Channels, channels: Sequence[ChannelMetadata]) -> set[int]:
    if isinstance(wanted, str) and all(wanted != channel.name for channel in channels):
        wanted = [part for part in wanted.split(",") if part.strip()]
    items = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted
    return {i for item in items for i in _matches(item, channels)}


def _matches(item: str | int, channels: Sequence[ChannelMetadata]) -> list[int]:
    """By index; or else by name, by type, by name in any case, or by electrode."""
    count = len(channels)
    if not isinstance(item, str):
        if isinstance(item, bool) or not isinstance(item, int | np.integer):
            raise JaxeegError(f"Give channels by name or by index, not as {item!r}.")
        if not -count <= item < count:
            raise JaxeegError(f"There is no channel {item}: indices run from 0 to {count - 1}.")
        return [int(item) % count]
    text, place = item.strip(), electrode(item)
    for fits in (
        [channel.name == item for channel in channels],
        [channel.kind == text and not channel.bad for channel in channels],
        [channel.name.strip().lower() == text.lower() for channel in channels],
        [place is not None and electrode(channel.name) == place for channel in channels],
    ):
        if any(fits):
            return np.flatnonzero(fits).tolist()
    names = listed([channel.name for channel in channels], 64)
    raise JaxeegError(f"There is no channel {text!r}. Choose from {names}.")


def _nothing_to_clean(channels: Sequence[ChannelMetadata], reasons: dict[int, str]) -> str:
    found = _by_reason({channels[i].name: why for i, why in sorted(reasons.items())})
    if {_EXCLUDED, _NOT_CHOSEN} & set(reasons.values()):
        return f"No channel is left to clean: {found}. Choose at least one."
    if BAD in reasons.values():
        return f"Every EEG channel is marked bad. Unmark some, or name them with {_HOW_TO_CHOOSE}."
    return f"No EEG channel found: {found}. Name the EEG with {_HOW_TO_CHOOSE}."


def _by_reason(left: dict[str, str]) -> str:
    groups: dict[str, list[str]] = {}
    for name, why in left.items():
        groups.setdefault(why, []).append(name)
    return "; ".join(f"{listed(names, _LISTED)} ({why})" for why, names in groups.items())
