"""A simulated oddball study, so that the manual's tutorial needs no download."""

import os
from pathlib import Path

import mne
import numpy as np
from numpy.random import Generator

from data_builders import contamination, simulator
from jaxeeg.channels.positions import standard_positions
from jaxeeg.system.files import atomic_path

NAMES = [
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
]
SFREQ, SECONDS = 256, 60
P300_VOLTS, P300_SECONDS = 15e-6, 0.35  # its peak at Pz
_TARGET_EVERY = 3  # stimuli, which come once a second


def oddball(rng: Generator) -> mne.io.RawArray:
    """EEG with a P300 after each target, blinks, muscle and line noise."""
    positions, samples = standard_positions(NAMES), SECONDS * SFREQ
    time, onsets = np.arange(samples) / SFREQ, np.arange(1, SECONDS - 1)
    is_target = rng.permutation(len(onsets)) % _TARGET_EVERY == 0
    p300 = np.exp(-0.5 * ((time - onsets[is_target, None] - P300_SECONDS) / 0.07) ** 2).sum(0)
    topography = contamination.reach(positions, positions[[NAMES.index("Pz")]], 1.0)
    segments = (rng, 30, 2 * SFREQ, SFREQ)
    x = (
        0.7 * contamination.background(rng, positions, samples, SFREQ)
        + P300_VOLTS * topography * p300
        + contamination.blinks(rng, simulator.eog(*segments), positions, samples, SFREQ)
        + contamination.muscle_bursts(
            rng, simulator.muscle_tone(*segments), positions, samples, SFREQ
        )
        / 3
        + rng.uniform(2e-6, 8e-6, (len(NAMES), 1)) * np.sin(2 * np.pi * 50 * time)
    )
    raw = mne.io.RawArray(x, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
    return raw.set_annotations(
        mne.Annotations(onsets, 0, np.where(is_target, "target", "standard"))
    )


def write(folder: str | os.PathLike[str]) -> None:
    """Write four EDF files. In the second C3 is flat, and in the fourth the cap comes loose."""
    for person in range(1, 5):
        rng = np.random.default_rng(person)
        raw = oddball(rng)
        if person == 2:
            raw["C3"] = 0
        if person == 4:
            start = 25 * SFREQ
            noise = 150e-6 * simulator.eeg(rng, len(NAMES), raw.n_times - start, SFREQ)
            raw[:, start:] = raw.get_data(start=start) + noise
        with atomic_path(Path(folder, f"sim{person}.edf")) as scratch:
            raw.export(scratch, verbose="error")
