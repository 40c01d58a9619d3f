"""What disturbs raw recordings besides the eyes: movement, poor electrodes and stray fields.

All is simulated, apart from the waveforms that the caller passes. Each function gives
(channels, samples) in volts, for electrode `positions` (channels, 3) on the unit sphere.
"""

import numpy as np
from numpy.random import Generator
from scipy import signal

from data_builders import simulator
from data_builders.contamination import MUSCLES, reach
from data_builders.sources import resample
from data_builders.variety import SFREQ, chain


def chewing(
    rng: Generator, emg: np.ndarray, positions: np.ndarray, samples: int, sfreq: float
) -> np.ndarray:
    """Bouts of 4 to 8 s. Each bite is a burst at the temples, and a slow wave of the jaw."""
    temples = MUSCLES[np.abs(MUSCLES[:, 0]) > 0.8]
    gains = reach(positions, temples + rng.normal(0, 0.08, temples.shape), rng.uniform(0.5, 0.8))
    length = int(samples * SFREQ / sfreq) + 2
    tone = resample(chain(rng, emg, len(temples) + len(positions), length), SFREQ, sfreq)
    sizes = np.linalg.norm(gains, axis=1, keepdims=True)
    muscle = (gains @ tone[: len(temples)] + 0.2 * sizes * tone[len(temples) :]) / sizes.max()
    jaw = gains @ rng.uniform(0.5, 1, len(temples))
    jaw = jaw / jaw.max() * rng.normal(1, 0.2, len(positions))
    x, start = np.zeros((len(positions), samples)), round(rng.uniform(1, 6) * sfreq)
    while (stop := start + round(rng.uniform(4, 8) * sfreq)) <= samples:
        t = np.arange(stop - start) / sfreq
        phase = 2 * np.pi * rng.uniform(1.1, 1.7) * t + 0.5 * np.sin(1.3 * t)
        bites = 60e-6 * muscle[:, start:stop] * np.maximum(np.sin(phase), 0) ** 2
        slow = 60e-6 * np.outer(jaw, np.sin(phase - 0.8) + 0.3 * np.sin(2 * phase))
        x[:, start:stop] = (bites + slow) * signal.windows.tukey(stop - start, 0.2)
        start = stop + round(rng.uniform(8, 16) * sfreq)
    return x


def pops(rng: Generator, positions: np.ndarray, samples: int, sfreq: float) -> np.ndarray:
    """Jumps of 100 to 400 µV that decay, each at one electrode, every 3 to 9 s."""
    x, start = np.zeros((len(positions), samples)), round(rng.uniform(1, 5) * sfreq)
    while start < samples:
        decay = np.exp(-np.arange(samples - start) / sfreq / rng.uniform(0.1, 0.6))
        size = rng.choice([-1, 1]) * rng.uniform(100e-6, 400e-6)
        x[rng.integers(len(x)), start:] += size * decay
        start += round(rng.uniform(3, 9) * sfreq)
    return x


def walking(rng: Generator, positions: np.ndarray, samples: int, sfreq: float) -> np.ndarray:
    """Steps throughout, at a pace that wanders. Each electrode has its own gains and phases."""
    wander, size = (_slow_noise(rng, samples, sfreq) for _ in range(2))
    phase = 2 * np.pi * np.cumsum(rng.uniform(1.6, 2) * (1 + 0.02 * wander)) / sfreq
    x = np.zeros((len(positions), samples))
    for harmonic, gain in ((0.5, 0.4), (1, 1), (2, 0.5), (3, 0.25), (4, 0.1)):
        weights = rng.normal(size=(len(positions), 2)) + positions @ rng.normal(size=(3, 2))
        x += gain * weights @ [np.cos(harmonic * phase), np.sin(harmonic * phase)]
    x *= 1 + 0.2 * size
    return 22e-6 * x / x.std()


def railway_line(rng: Generator, positions: np.ndarray, samples: int, sfreq: float) -> np.ndarray:
    """The 16.7 Hz of European railways, of about 10 µV."""
    rate = 16.7 + 0.02 * _slow_noise(rng, samples, sfreq)
    gains = positions @ rng.normal(0, 0.7, 3) + rng.normal(0, 0.7, len(positions))
    return 10e-6 * np.outer(gains, np.sin(2 * np.pi * np.cumsum(rate) / sfreq))


def irregular_heartbeat(
    rng: Generator, positions: np.ndarray, samples: int, sfreq: float
) -> np.ndarray:
    """R peaks of 40 to 80 µV at the sides, 0.4 to 1.2 s apart, as in atrial fibrillation."""
    t = np.arange(samples) / sfreq
    beats = np.zeros(samples)
    for onset in np.cumsum(rng.uniform(0.4, 1.2, round(t[-1] / 0.4))):
        for lag, width, size in ((-0.025, 0.01, -0.12), (0, 0.011, 1), (0.03, 0.011, -0.25)):
            beats += size * np.exp(-0.5 * ((t - onset - lag) / width) ** 2)
        beats += 0.25 * np.exp(-0.5 * ((t - onset - 0.25) / 0.045) ** 2)
    gradient = positions @ (np.array([1, 0.4, -0.3]) + rng.normal(0, 0.15, 3))
    return np.outer(gradient / abs(gradient).max(), beats * rng.uniform(40e-6, 80e-6))


def borrowed(
    rng: Generator, stretches: list[np.ndarray], channels: int, samples: int, sfreq: float
) -> np.ndarray:
    """Real `stretches` (any channels, time) at `sfreq`, 8 to 16 s apart, of 15 to 60 µV RMS.

    Each channel takes one of theirs at random, so nothing of their topography is left.
    """
    x, start = np.zeros((channels, samples)), round(rng.uniform(1, 8) * sfreq)
    while start + (one := stretches[rng.integers(len(stretches))]).shape[1] <= samples:
        rows = rng.permutation(max(channels, len(one)))[:channels] % len(one)
        part = one[rows] * signal.windows.tukey(one.shape[1], 0.3)
        x[:, start : start + one.shape[1]] = part / part.std() * rng.uniform(15e-6, 60e-6)
        start += one.shape[1] + round(rng.uniform(8, 16) * sfreq)
    return x


def _slow_noise(rng: Generator, samples: int, sfreq: float) -> np.ndarray:
    f = np.fft.rfftfreq(samples, 1 / sfreq)[None]
    return simulator.coloured_noise(rng, (f > 0) * np.exp(-((f / 0.1) ** 2)), samples)[0]
