"""Windows (count, samples) of real EEG with unit RMS, which the bundled network learns to keep."""

from pathlib import Path

import mne
import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from data_builders import simulator
from data_builders.mixing import rms
from data_builders.simulator import unit_rms
from data_builders.sources import resample

_FAR_FROM_EYES = (("Cz", "Pz"), ("C3", "P3"), ("C4", "P4"), ("P3", "O1"), ("P4", "O2"))
_LEAST_SECONDS = 8
_SEAM = (20, 27)  # in Hz: just below the lowest cut of these recorders


def awake(
    rng: Generator, files: list[Path], count: int, samples: int, sfreq: float, *, quiet: bool
) -> np.ndarray:
    """Windows in varied references and at varied speeds. `quiet` avoids eyes and temples."""
    windows = []
    for file in files:
        raw = mne.io.read_raw(file, preload=True, verbose="error")
        x = raw.filter(0.2, None, verbose="error").get_data()[:, : -2 * round(raw.info["sfreq"])]
        if quiet:
            eyes = raw.copy().pick(["Fp1.", "Fp2."]).filter(1, 8, verbose="error").get_data()
            activity = np.abs(eyes).max(0)[: x.shape[1]]
            x = x[[n[:2] in ("Cp", "Cz", "C1", "C2") or n[0] in "PO" for n in raw.ch_names]]
        else:
            x, activity = x[:19], np.zeros(x.shape[1])
        for speed in (0.85, 1.0, 1.0, 1.2):
            y = resample(x, raw.info["sfreq"] * speed, sfreq)
            worst = ndimage.maximum_filter1d(activity, round(samples * x.shape[1] / y.shape[1]))
            centres = np.arange(samples // 2, y.shape[1] - samples // 2)
            worst = worst[centres * x.shape[1] // y.shape[1]]
            centres = centres[worst <= np.quantile(worst, 0.2)]
            for centre in rng.choice(centres, count // (4 * len(files))):
                part = y[:, centre - samples // 2 : centre + samples // 2]
                own, other = part[rng.choice(len(part), 2, replace=False)]
                windows.append(own - (0, 0, part.mean(0), other)[rng.integers(4)])
    return unit_rms(np.array(windows))


def clinical(
    rng: Generator, files: list[Path], count: int, samples: int, sfreq: float
) -> np.ndarray:
    """Windows of single channels at varied speeds.

    Their recorders cut the high frequencies. Simulated EEG fills those in, or the cut would tell
    the network that everything in such a window is to be kept.
    """
    channels = [channel for file in files for channel in _channels(file)]
    windows: list[np.ndarray] = []
    while len(windows) < count:
        row, rate = channels[rng.integers(len(channels))]
        length = round(samples * rate / sfreq * rng.uniform(0.85, 1.2))
        start = rng.integers(len(row) - length)
        part = row[start : start + length]
        if np.mean(np.diff(part) == 0) < 0.3:  # not a dropout
            windows.append(signal.resample(signal.detrend(part / part.std()), samples))
    real, filler = np.fft.rfft(windows), np.fft.rfft(simulator.eeg(rng, count, samples, sfreq))
    f = np.fft.rfftfreq(samples, 1 / sfreq)
    seam = (f > _SEAM[0]) & (f < _SEAM[1])
    filler *= rms(abs(real[:, seam])) / rms(abs(filler[:, seam])) * rng.uniform(0.5, 1, (count, 1))
    return unit_rms(np.fft.irfft(np.where(f < _SEAM[1], real, filler)))


def _channels(file: Path) -> list[tuple[np.ndarray, float]]:
    """Each channel with its rate; of a whole head, only pairs that see little of the eyes."""
    raw = mne.io.read_raw(file, verbose="error")
    if raw.times[-1] <= _LEAST_SECONDS:
        return []
    rows = list(raw.get_data())
    if "Cz" in raw.ch_names:
        rows = [np.subtract(*raw.get_data(list(pair))) for pair in _FAR_FROM_EYES]
    return [(row, raw.info["sfreq"]) for row in rows]
