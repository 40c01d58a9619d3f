"""What MNE's `Info` says of how a recording was made, as writers need it."""

import re

import mne
import numpy as np

# MNE keeps only whether the reference was changed, so its description says to what.
_REFERENCE = "EEG reference: "


def stored_positions(info: mne.Info) -> np.ndarray:
    """(channels, 3) in metres, with zeros for a channel that has no position."""
    return np.nan_to_num([channel["loc"][:3] for channel in info["chs"]])


def filters_of(info: mne.Info) -> tuple[float | None, float | None]:
    """The high-pass and the low-pass in Hz, or None where there was none."""
    lowpass = info["lowpass"]
    return info["highpass"] or None, lowpass if 0 < lowpass < info["sfreq"] / 2 else None


def reference_of(info: mne.Info) -> str | None:
    """Either "average" or the reference electrodes between commas, if that is known."""
    found = re.findall(rf"(?m)^{_REFERENCE}(.*\S)", info["description"] or "")
    return found[-1] if found else None


def state_reference(info: mne.Info, reference: str) -> None:
    info["description"] = "\n".join(filter(None, [info["description"], _REFERENCE + reference]))
