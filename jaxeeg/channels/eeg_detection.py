"""Which channels are EEG, from their types, units, rates, names and values."""

import re
from collections import Counter
from collections.abc import Sequence

import mne
import numpy as np

from jaxeeg.channels.metadata import ChannelMetadata
from jaxeeg.channels.names import is_other_signal, mentions_eeg
from jaxeeg.channels.positions import electrode_pair
from jaxeeg.signals.limits import MIN_SFREQ
from jaxeeg.signals.units import volts_in

NO_SIGN = "no sign of being EEG"
_NUMBERED = re.compile(
    r"(ch|chan|channel|kanal|canal|elec|electrode|exg channel|\d-[a-z]|[a-z])?[ ._#-]*\d+", re.I
)
_EXTERNAL = re.compile(r"EXG ?\d", re.I)  # BioSemi's inputs beside the cap
_LEVELS = 4  # a switch or a marker has at most so many values
_GLANCE = 64  # samples that usually show more, and spare the sorting of the rest
_ALIKE = 2  # the factor by which neighbouring electrodes may differ in size
_TOGETHER = 0.2  # how much more often they move the same way than opposite ways
_EXCERPTS, _EXCERPT_SAMPLES = 16, 2048


def reasons_against(
    channels: Sequence[ChannelMetadata], info: mne.Info, data: np.ndarray
) -> dict[int, str]:
    """Why each channel that is not EEG is not, by index. `data` is (..., channels, time)."""
    reasons = {i: why for i, channel in enumerate(channels) if (why := _stated_reason(channel))}

    def rest() -> list[int]:
        return [i for i in range(len(channels)) if i not in reasons]

    reasons |= _unit_reasons({i: channels[i] for i in rest()})
    shapes = {i: why for i in rest() if (why := shape_reason(data[..., i, :]))}
    if len(shapes) < len(rest()):  # otherwise it is how this device writes its EEG
        reasons |= shapes
    if clear := _clearly_eeg({i: channels[i] for i in rest()}, info):
        # A misspelt electrode lies amid the others.
        amid = [i for i in rest() if i not in clear and {i - 1, i + 1} <= clear]
        clear |= {i for i in amid if _like_its_neighbours(data, i)}
        reasons |= {i: NO_SIGN for i in rest() if i not in clear}
    return reasons


def _stated_reason(channel: ChannelMetadata) -> str | None:
    if channel.kind in ("eeg", "misc") and is_other_signal(channel.name):
        return "not EEG by name"
    if channel.kind != "eeg":
        return f"{channel.kind.upper()} by {'the sidecar' if channel.sidecar else 'type'}"
    if channel.sfreq < MIN_SFREQ:
        return f"sampled at {channel.sfreq:.4g} Hz"
    return None


def _unit_reasons(channels: dict[int, ChannelMetadata]) -> dict[int, str]:
    """EEG is a voltage. Without any, it is in the unit of most electrodes, such as counts."""
    foreign = {i: c.unit for i, c in channels.items() if c.unit and not volts_in(c.unit)}
    named = [c for c in channels.values() if mentions_eeg(c.name) or _NUMBERED.fullmatch(c.name)]
    usual = None
    if named and not any(volts_in(channel.unit) for channel in named):
        usual = Counter(channel.unit for channel in named).most_common(1)[0][0]
    return {i: f"in {unit}" for i, unit in foreign.items() if unit != usual}


def shape_reason(x: np.ndarray) -> str | None:
    """Why the values (..., time) are not those of EEG. A flat channel gives no evidence."""
    x = _excerpt(x)
    x = x[np.isfinite(x)]
    steps = np.diff(x)
    moves = steps != 0
    if not moves.any():
        return None
    if all(len(np.unique(part)) <= _LEVELS for part in (x[:_GLANCE], x)):
        return "only a few levels"
    if (steps[moves] > 0).mean() > 0.97 and np.median(steps[moves]) < 2 * steps[steps > 0].min():
        return "a counter or a clock"
    if (moves[1:] & moves[:-1]).sum() < 0.1 * moves.sum():
        return "changes in steps"
    # A slower sensor may be written as zero between its readings.
    readings = x != 0
    if (readings[1:] & readings[:-1]).sum() < 0.1 * readings.sum() and readings.mean() < 0.3:
        return "mostly zero"
    return None


def _clearly_eeg(channels: dict[int, ChannelMetadata], info: mne.Info) -> set[int]:
    """Those of `channels` with a sign of being EEG."""
    # Readers call EEG whatever they do not know. Beside EOG, ECG or EMG, someone chose the types.
    typed = bool({"eog", "ecg", "emg"} & set(info.get_channel_types()))
    external = {i for i, c in channels.items() if _EXTERNAL.fullmatch(c.name) and not c.sidecar}
    clear = {
        i
        for i, channel in channels.items()
        if channel.sidecar
        or mentions_eeg(channel.name)
        or electrode_pair(channel.name)
        or np.nan_to_num(info["chs"][i]["loc"][:3]).any()
        or (typed and i not in external)
    }
    return clear | _numbered(channels, clear) or set(channels) - external


def _numbered(channels: dict[int, ChannelMetadata], named: set[int]) -> set[int]:
    """Channels such as Ch1 or B32, if they are the cap and not a few spare inputs."""
    labels = {i: channel.name.strip().upper() for i, channel in channels.items()}
    # Without an E3, these two are the eye electrodes of a sleep study.
    eyes = () if "E3" in labels.values() else ("E1", "E2")
    stems = {i: m[1] for i, label in labels.items() if (m := _NUMBERED.fullmatch(label))}
    numbered = {i for i in stems if i not in named and labels[i] not in eyes}
    series = {stems[i] for i in numbered}  # A1 belongs to the series of A3
    if len(numbered) <= sum(i not in stems or stems[i] not in series for i in named):
        return set()
    rate = Counter(channels[i].sfreq for i in numbered).most_common(1)[0][0]
    return {i for i in numbered if channels[i].sfreq == rate}


def _like_its_neighbours(data: np.ndarray, channel: int) -> bool:
    """Whether it moves by as much as the channels before and after it, and along with one."""
    steps = np.nan_to_num([np.diff(_excerpt(data[..., channel + k, :])) for k in (0, -1, 1)])
    sizes, signs = np.median(np.abs(steps), axis=1), np.sign(steps)
    alike = sizes[1:].min() / _ALIKE < sizes[0] < sizes[1:].max() * _ALIKE
    return bool(alike and (signs[1:] * signs[0]).mean(1).max() > _TOGETHER)


def _excerpt(x: np.ndarray) -> np.ndarray:
    """Some stretches from all over (..., time), joined."""
    x = x.reshape(-1)
    starts = range(0, len(x), max(len(x) // _EXCERPTS, _EXCERPT_SAMPLES))
    return np.concatenate([x[start : start + _EXCERPT_SAMPLES] for start in starts])
