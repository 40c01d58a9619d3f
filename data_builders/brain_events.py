"""Simulated brain activity that a cleaner could take for an artifact, and must keep.

Each function gives one event with a peak of about one. As on the scalp, sharp parts are negative.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import signal

from data_builders.simulator import coloured_noise, log_uniform

Event = Callable[[Generator, float], np.ndarray]


def _times(seconds: float, sfreq: float) -> np.ndarray:
    return np.arange(round(seconds * sfreq)) / sfreq


def _bump(t: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def _unit_peak(x: np.ndarray) -> np.ndarray:
    return x / np.abs(x).max()


def spike(rng: Generator, sfreq: float) -> np.ndarray:
    """A spike or sharp wave of 30 to 120 ms, its rebound, and the slow wave that follows."""
    t, width = _times(1.0, sfreq), float(log_uniform(rng, 0.007, 0.028))
    slow = rng.uniform(0.05, 0.1)
    x = rng.uniform(0, 0.6) * _bump(t, 0.2 + 2.5 * width, 1.6 * width) - _bump(t, 0.2, width)
    wave = rng.choice([-1, -1, 1]) * rng.uniform(0.2, 0.7)
    return _unit_peak(x + wave * _bump(t, 0.2 + 2 * width + 2 * slow, slow))


def spike_and_wave(rng: Generator, sfreq: float) -> np.ndarray:
    """Two to five seconds of complexes at about 3 Hz, as in an absence."""
    t, period = _times(rng.uniform(2, 5), sfreq), 1 / rng.uniform(2.3, 4)
    width, wave = rng.uniform(0.008, 0.016), rng.choice([-1, -1, 1]) * rng.uniform(0.5, 1.1)
    x = np.zeros(len(t))
    for onset in np.arange(0.1, t[-1], period):
        complex_ = wave * _bump(t, onset + 0.5 * period, 0.18 * period) - _bump(t, onset, width)
        x += rng.uniform(0.8, 1.1) * complex_
    return _unit_peak((x - x.mean()) * signal.windows.tukey(len(t), 0.2))


def k_complex(rng: Generator, sfreq: float) -> np.ndarray:
    """A sharp negative wave and a slower positive one, 0.5 to 1.5 s in all."""
    t, width = _times(2.5, sfreq), rng.uniform(0.07, 0.16)
    late = rng.uniform(1.2, 1.9) * width
    x = rng.uniform(0.4, 0.9) * _bump(t, 0.8 + rng.uniform(1.2, 1.6) * (width + late), late)
    x += rng.uniform(0, 0.35) * _bump(t, 0.8 - 2.5 * width, 0.6 * width) - _bump(t, 0.8, width)
    return _unit_peak(x)


def spindle(rng: Generator, sfreq: float) -> np.ndarray:
    t = _times(rng.uniform(0.7, 2), sfreq)
    return np.hanning(len(t)) * np.sin(2 * np.pi * rng.uniform(11, 16) * t)


def slow_waves(rng: Generator, sfreq: float) -> np.ndarray:
    """Some seconds of deep sleep: waves of 0.5 to 2 Hz with sharp troughs."""
    samples = round(rng.uniform(3, 6) * sfreq)
    f = np.fft.rfftfreq(samples, 1 / sfreq)[None] + 1e-6
    gains = _bump(np.log(f), np.log(rng.uniform(0.6, 1.5)), rng.uniform(0.3, 0.7))
    x = coloured_noise(rng, gains, samples)[0]
    x = x - rng.uniform(0, 0.25) * (x * x - 1)
    return _unit_peak(x * signal.windows.tukey(samples, 0.3))


def newborn_burst(rng: Generator, sfreq: float) -> np.ndarray:
    """One to five seconds of large delta waves, with faster brushes on their troughs."""
    t = _times(rng.uniform(1.5, 5), sfreq)
    f = np.fft.rfftfreq(len(t), 1 / sfreq)[None]
    gains = f / (1 + (f / rng.uniform(0.6, 2)) ** rng.uniform(2.2, 3))
    delta = coloured_noise(rng, gains, len(t))[0]
    brush = np.sin(2 * np.pi * rng.uniform(8, 22) * t) * np.maximum(-delta, 0)
    return _unit_peak((delta + rng.uniform(0, 0.25) * brush) * signal.windows.tukey(len(t), 0.5))


def rhythmic_seizure(rng: Generator, sfreq: float) -> np.ndarray:
    """A sharply contoured rhythm of 2.5 to 12 Hz that slows as it goes on."""
    t = _times(rng.uniform(3, 6), sfreq)
    rate = log_uniform(rng, 2.5, 12) * (1 - rng.uniform(0, 0.25) * t / t[-1])
    phase, sharpness = 2 * np.pi * np.cumsum(rate) / sfreq, rng.uniform(0.1, 0.6)
    skew = rng.uniform(0, 2 * np.pi)
    x = np.sum([sharpness**n * np.cos((n + 1) * phase + n * skew) for n in range(4)], 0)
    return _unit_peak(x * signal.windows.tukey(len(t), 0.3))


def frontal_delta(rng: Generator, sfreq: float) -> np.ndarray:
    """A run of smooth waves at 1.5 to 3 Hz, as in frontal intermittent rhythmic delta activity."""
    t = _times(rng.uniform(2, 5), sfreq)
    return np.sin(2 * np.pi * rng.uniform(1.5, 3) * t) * signal.windows.tukey(len(t), 0.5)


def fast_onset(rng: Generator, sfreq: float) -> np.ndarray:
    """A seizure's low-voltage fast onset, which falls from about 40 to 20 Hz and grows."""
    t = _times(rng.uniform(3, 8), sfreq)
    rate = np.interp(t, t[[0, -1]], rng.normal((40, 20), 2)) + 0.7 * np.sin(7 * t + rng.random())
    size = np.linspace(0.4, 1, len(t)) * signal.windows.tukey(len(t), 0.2)
    return _unit_peak(size * np.sin(2 * np.pi * np.cumsum(rate) / sfreq))


def band_noise(
    rng: Generator, seconds: float, sfreq: float, centre: float, width: float
) -> np.ndarray:
    """An irregular rhythm of unit RMS. `width` is the spread of its amplitude spectrum, in Hz."""
    samples = round(seconds * sfreq)
    gains = _bump(np.fft.rfftfreq(samples, 1 / sfreq)[None], centre, width)
    return coloured_noise(rng, gains, samples)[0]


def gamma_burst(rng: Generator, sfreq: float) -> np.ndarray:
    """Up to two seconds of visual gamma, somewhere between 35 and 65 Hz."""
    x = band_noise(rng, rng.uniform(0.4, 2), sfreq, rng.uniform(35, 65), rng.uniform(2, 7))
    return _unit_peak(x * signal.windows.tukey(len(x), 0.5))


#: Those that the default network trains on.
EVENTS: tuple[Event, ...] = (
    spike,
    spike_and_wave,
    k_complex,
    spindle,
    slow_waves,
    newborn_burst,
    rhythmic_seizure,
)


def scattered(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    """(count, samples): one to three events of one kind a row, at random times."""
    x = np.zeros((count, 3 * samples), np.float32)
    for row in x:
        event = EVENTS[rng.integers(len(EVENTS))]
        for centre in samples * rng.uniform(1.15, 1.85, rng.choice([1, 1, 2, 3])):
            wave = event(rng, sfreq)[:samples] * rng.uniform(0.6, 1)
            start = round(centre) - len(wave) // 2
            row[start : start + len(wave)] += wave
    return x[:, samples:-samples]
