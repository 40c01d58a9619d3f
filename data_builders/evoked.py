"""Real recordings with known responses: P300, SSVEP and motor imagery."""

from collections.abc import Iterable, Iterator

import mne
import numpy as np

from data_builders.downloads import locate
from jaxeeg.io.reading import read_recording

_FLICKER = {13.0: 2, 21.0: 3, 17.0: 4}  # the event code of each rate


def cut(x: np.ndarray, onsets: np.ndarray, sfreq: float, start: float, stop: float) -> np.ndarray:
    """(trials, channels, time) from (channels, time), for the onsets whose trial fits."""
    places = onsets[:, None] + np.arange(round(start * sfreq), round(stop * sfreq))
    return x[:, places[(places[:, 0] >= 0) & (places[:, -1] < x.shape[1])]].transpose(1, 0, 2)


def p300_recordings() -> Iterator[tuple[mne.io.BaseRaw, np.ndarray]]:
    """Each muse-p300 run, with the samples at which targets appeared."""
    for file in locate("muse-p300"):
        raw = read_recording(file, 256.0).signal
        onsets = np.flatnonzero(raw.get_data("Marker")[0] == 2)
        yield raw.pick("eeg"), onsets


def ssvep_recordings(
    people: Iterable[int] = (1, 2, 3, 4),
) -> Iterator[tuple[mne.io.BaseRaw, dict[float, np.ndarray]]]:
    """Each ssvep-exo person, with the first samples of the 5 s trials by flicker rate."""
    for person in people:
        data, marks = locate(
            "ssvep-exo", f"subject{person:02}_raw.fif", f"subject{person:02}-eve.fif"
        )
        raw = mne.io.read_raw(data, preload=True, verbose="error")
        raw.apply_function(lambda x: x * 1e-3)  # stored in a larger unit than volts
        events = mne.read_events(marks)
        yield raw, {rate: events[events[:, 2] == code, 0] for rate, code in _FLICKER.items()}


def imagery_recordings(person: int) -> Iterator[tuple[mne.io.BaseRaw, np.ndarray, np.ndarray]]:
    """An eegmmidb person's imagery runs, each trial's onset, and whether it is the right fist."""
    for file in locate("eegmmidb", *(f"S{person:03}/S{person:03}R{r:02}.edf" for r in (4, 8, 12))):
        raw = mne.io.read_raw(file, preload=True, verbose="error")
        events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1}, verbose="error")
        yield raw, events[:, 0], events[:, 2]
