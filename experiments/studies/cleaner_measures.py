"""The recordings and measures of the default cleaner's benchmark, for any cleaner."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

from data_builders import contamination, evoked, people, variety
from jaxeeg.recordings.channels import electrode
from jaxeeg.recordings.positions import standard_positions

MONTAGES = {
    19: None,
    8: ("Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2"),
    4: ("Fp1", "Fp2", "T7", "T8"),
    1: ("Fp1",),
}


@dataclass(frozen=True)
class Signal:
    data: np.ndarray  # (channels, time), in volts
    names: list[str]
    sfreq: float

    def plus(self, extra: np.ndarray) -> "Signal":
        return Signal(self.data + extra, self.names, self.sfreq)


Cleaner = Callable[[Signal], np.ndarray]


def from_raw(raw: mne.io.BaseRaw) -> Signal:
    picks = [i for i, name in enumerate(raw.ch_names) if electrode(name)]
    names = [str(electrode(raw.ch_names[i])) for i in picks]
    return Signal(raw.get_data(picks), names, raw.info["sfreq"])


def scored(x: np.ndarray, sfreq: float) -> np.ndarray:
    """1 to 40 Hz on the average reference. A single channel keeps its own reference."""
    band = signal.butter(4, (1, 40), "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(band, x - x.mean(0) * (len(x) > 1))


def relative(x: np.ndarray, reference: np.ndarray) -> float:
    return float(np.linalg.norm(x - reference) / np.linalg.norm(reference))


def error(cleaner: Cleaner, clean: Signal, artifact: np.ndarray) -> float:
    output = cleaner(clean.plus(artifact))
    return relative(scored(output, clean.sfreq), scored(clean.data, clean.sfreq))


def added_artifacts(split: str) -> Iterator[tuple[Signal, dict[str, np.ndarray]]]:
    """Each eegmat person's first minute, with the artifacts to add to it."""
    pools = variety.segment_pools(split)
    for seed, file in enumerate(people.eegmat_files(split)):
        clean = from_raw(mne.io.read_raw(file, verbose="error").crop(0, 60, include_tmax=False))
        rng = np.random.default_rng([seed, len(split)])
        layout = (standard_positions(clean.names), clean.data.shape[1], clean.sfreq)
        yield (
            clean,
            {
                "blinks": contamination.blinks(rng, pools["eog"], *layout),
                "muscle": contamination.muscle_bursts(rng, pools["emg"], *layout),
                "heartbeats": contamination.heartbeats(rng, pools["ecg"], *layout),
            },
        )


def subset(clean: Signal, artifact: np.ndarray, count: int) -> tuple[Signal, np.ndarray]:
    picks = [clean.names.index(name) for name in MONTAGES[count] or clean.names]
    return Signal(clean.data[picks], [clean.names[i] for i in picks], clean.sfreq), artifact[picks]


def blink_left(cleaner: Cleaner, recording: Signal) -> float:
    """The mean blink at Fp1, peak to peak within 0.3 s of its top, after over before."""
    sfreq, fp1 = recording.sfreq, recording.names.index("Fp1")
    before, after = (scored(x, sfreq)[fp1] for x in (recording.data, cleaner(recording)))
    slow = signal.sosfiltfilt(signal.butter(4, 10, fs=sfreq, output="sos"), before)
    reach = round(0.3 * sfreq)
    peaks = signal.find_peaks(slow[reach:-reach], height=75e-6, distance=0.5 * sfreq)[0]
    around = peaks[:, None] + np.arange(2 * reach)
    return float(np.ptp(after[around].mean(0)) / np.ptp(before[around].mean(0)))


def simulated_erp_change(cleaner: Cleaner, clean: Signal, artifact: np.ndarray) -> float:
    """A 5 µV N1 and a 10 µV P3 once a second: the average after cleaning, against the truth."""
    second, places = round(clean.sfreq), standard_positions(clean.names)
    t = np.arange(clean.data.shape[1]) % second / second
    waves = (("Cz", -5e-6, 0.1, 0.025), ("Pz", 10e-6, 0.35, 0.08))
    for name, size, lag, width in waves:
        field = np.exp(2 * (places @ standard_positions([name])[0] - 1))
        clean = clean.plus(size * np.outer(field, np.exp(-0.5 * ((t - lag) / width) ** 2)))
    after, truth = (
        scored(x, second).reshape(len(x), -1, second).mean(1)
        for x in (cleaner(clean.plus(artifact)), clean.data)
    )
    return relative(after, truth)


def real_erp_change(cleaner: Cleaner) -> float:
    """The muse-p300 target ERP, over the trials that stay under 75 µV peak to peak as recorded."""
    before, after = [], []
    for raw, onsets in evoked.p300_recordings():
        recording = from_raw(raw)
        trials = [
            evoked.cut(scored(x, recording.sfreq), onsets, recording.sfreq, -0.1, 0.8)
            for x in (recording.data, cleaner(recording))
        ]
        quiet = np.ptp(trials[0], axis=-1).max(-1) < 75e-6
        before.append(trials[0][quiet])
        after.append(trials[1][quiet])
    return relative(np.concatenate(after).mean(0), np.concatenate(before).mean(0))


def ssvep_kept(cleaner: Cleaner, raw: mne.io.BaseRaw, onsets: dict[float, np.ndarray]) -> float:
    """The amplitude at the flicker rate, over trials and channels, after over before."""
    recording, amplitudes = from_raw(raw), []
    for x in (recording.data, cleaner(recording)):
        x, parts = scored(x, recording.sfreq), []
        for rate, starts in onsets.items():
            trials = evoked.cut(x, starts, recording.sfreq, 1, 5)
            wave = np.exp(2j * np.pi * rate * np.arange(trials.shape[-1]) / recording.sfreq)
            parts.append(np.abs(trials @ wave))
        amplitudes.append(np.concatenate(parts).mean())
    return float(amplitudes[1] / amplitudes[0])
