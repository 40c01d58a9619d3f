"""Simulated scenes on 19 channels whose every part is known. All are (channels, time) in volts."""

import numpy as np

from data_builders import contamination, simulator
from jaxeeg.artifacts.block import Block
from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.positions import standard_positions
from jaxeeg.cleaning.by_stages import network_of
from jaxeeg.dsp.threads import serial_blas
from jaxeeg.models.storage import as_model

NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
SFREQ, SAMPLES = 256, 256 * 40
PLACES = standard_positions(NAMES)
MONTAGE = Montage(PLACES, np.full_like(PLACES, np.nan))
LAYOUT = (PLACES, SAMPLES, SFREQ)
TIME = np.arange(SAMPLES) / SFREQ


def rng(seed=0):
    return np.random.default_rng(seed)


def field(site, width=0.6):
    distance = np.linalg.norm(PLACES - standard_positions(site.split()).mean(0), axis=1)
    gains = (1 + (distance / width) ** 2) ** -1.5
    return gains / gains.max()


def repeat(wave, onsets):
    x = np.zeros(SAMPLES + len(wave))
    for onset in np.round(np.multiply(onsets, SFREQ)).astype(int):
        x[onset : onset + len(wave)] += wave
    return x[:SAMPLES]


def event(wave, site, width=0.6):
    centre = standard_positions(site.split()).mean(0)
    return contamination.brain_activity(rng(1), wave, centre, width, *LAYOUT)


def block(x, montage=MONTAGE, **sensors):
    usable, network = np.ones(x.shape[1], bool), network_of(as_model(None))
    return Block((1e5 * x).astype(np.float32), SFREQ, usable, montage, network, sensors)


@serial_blas()
def found_by(stage, x, montage=MONTAGE, **sensors):
    """What a stage fitted on `x` finds in a copy of it, in volts."""
    return stage.fit(block(x, montage, **sensors)).estimate(block(x, montage, **sensors)) / 1e5


def share(part, x):
    """How much of `part` is in `x`."""
    return np.sum(part * x) / np.sum(part * part)


BRAIN = contamination.background(rng(), *LAYOUT)
_BLINK = np.exp(-0.5 * ((TIME[:SFREQ] - 0.3) / np.where(TIME[:SFREQ] < 0.3, 0.05, 0.09)) ** 2)
BLINKS = np.outer(field("Fp1", 0.5) + field("Fp2", 0.5), 120e-6 * repeat(_BLINK, np.r_[1:39:3.3]))
_TONE = simulator.muscle_tone(rng(2), 40, 2 * SFREQ, SFREQ)
CLENCHES = contamination.muscle_bursts(rng(3), _TONE, *LAYOUT)
TONE = 1.5 * contamination.temple_tone(rng(4), _TONE, *LAYOUT)
ECG = simulator.ecg(rng(5), 1, SAMPLES, SFREQ)[0]
HEART = np.outer(PLACES @ [1, 0.4, -0.3], 30e-6 * ECG / ECG.max())
LOOSE = contamination.loose_electrode(rng(6), len(NAMES), SAMPLES, SFREQ)
HUM = np.outer(rng(7).uniform(10e-6, 40e-6, len(NAMES)), np.sin(2 * np.pi * 50.02 * TIME))
