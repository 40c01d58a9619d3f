"""Telling counters and triggers from EEG in a stream, whose names may not say."""

import numpy as np

from jaxeeg.channels.eeg_detection import shape_reason

_JUDGED_SECONDS = 2.0


class Screen:
    """Judges each channel by its latest values, as in a file, until they have looked like EEG."""

    def __init__(self, channels: int, sfreq: float) -> None:
        self._length, self._recent = round(_JUDGED_SECONDS * sfreq), np.zeros((channels, 0))
        self._is_eeg = np.zeros(channels, bool)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The next (channels, time), with NaN for the channels that are not EEG."""
        if self._is_eeg.all():
            return x
        self._recent = np.hstack([self._recent, x])[:, -self._length :]
        is_other = np.zeros(len(x), bool)
        for channel in np.flatnonzero(~self._is_eeg):
            row = self._recent[channel]
            is_other[channel] = shape_reason(row) is not None
            # A marker that was flat until now, or has just begun to count, proves nothing yet.
            has_moved = np.count_nonzero(np.abs(np.diff(row)) > 0) > self._length / 2
            self._is_eeg[channel] = has_moved and not is_other[channel]
        if is_other.all():  # it is how this device writes its EEG
            return x
        return np.where(is_other[:, None], np.nan, x)
