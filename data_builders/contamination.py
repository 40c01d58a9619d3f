"""Real artifact waveforms, spread over a montage by a simple model of where they arise."""

import numpy as np
from numpy.random import Generator
from scipy import signal, stats

from data_builders import brain_events, simulator
from data_builders.sources import resample
from data_builders.variety import SFREQ, chain, isolate

# Directions from the centre of the head: x to the right, y to the nose, z up.
_EYES = np.array([[-0.33, 0.86, -0.38], [0.33, 0.86, -0.38]])
MUSCLES = np.array(
    [[x * side, y, z] for side in (-1, 1) for x, y, z in
     ((0.9, 0.3, -0.3), (0.95, -0.1, -0.2), (0.35, 0.9, 0.1), (0.4, -0.8, -0.45))]
)  # fmt: skip


def reach(places: np.ndarray, sources: np.ndarray, width: float) -> np.ndarray:
    """(channels, sources): one at the source, falling off with the square of the distance."""
    distance = np.linalg.norm(places[:, None] - sources, axis=-1)
    return 1 / (1 + (distance / width) ** 2) ** 1.5


def blinks(
    rng: Generator, eog: np.ndarray, places: np.ndarray, samples: int, sfreq: float
) -> np.ndarray:
    """(channels, samples) in volts: a blink of 80 to 250 µV at the forehead every 2 to 7 s."""
    shapes = isolate(eog[np.argsort(-np.abs(stats.skew(eog, 1)))[: len(eog) // 3]])
    shapes = resample(
        shapes / shapes[np.arange(len(shapes)), abs(shapes).argmax(1), None], SFREQ, sfreq
    )
    fields = reach(places, _EYES + rng.normal(0, 0.04, (2, 3)), rng.uniform(0.6, 0.9))
    fields /= fields.sum(1).max()
    x, start = np.zeros((len(places), samples)), round(rng.uniform(0, 3) * sfreq)
    while start + shapes.shape[1] <= samples:
        pattern = fields @ rng.normal(1, 0.1, 2)  # the two eyes never move quite alike
        shape = shapes[rng.integers(len(shapes))] * rng.uniform(80e-6, 250e-6)
        x[:, start : start + len(shape)] += np.outer(pattern, shape)
        start += round(rng.uniform(2, 7) * sfreq)
    return x


def muscle_bursts(
    rng: Generator, emg: np.ndarray, places: np.ndarray, samples: int, sfreq: float
) -> np.ndarray:
    """(channels, samples) in volts: bursts of 0.5 to 2.5 s and 30 to 120 µV RMS, 2 to 7 s apart.

    Each burst drives eight muscles by different amounts. Every electrode also picks up fibres of
    its own, at a fifth of the amplitude, so no few components hold the whole artifact.
    """
    fields = reach(places, MUSCLES + rng.normal(0, 0.08, MUSCLES.shape), rng.uniform(0.5, 0.8))
    length = int(samples * SFREQ / sfreq) + 2
    tone = resample(chain(rng, emg, len(MUSCLES) + len(places), length), SFREQ, sfreq)
    x, start = np.zeros((len(places), samples)), round(rng.uniform(0, 3) * sfreq)
    while (stop := start + round(rng.uniform(0.5, 2.5) * sfreq)) <= samples:
        gains = fields * rng.random(len(MUSCLES)) ** 2
        sizes = np.linalg.norm(gains, axis=1, keepdims=True)
        shared, own = np.split(tone[:, start:stop], [len(MUSCLES)])
        burst = (gains @ shared + 0.2 * sizes * own) / sizes.max() * rng.uniform(30e-6, 120e-6)
        x[:, start:stop] = burst * signal.windows.tukey(stop - start, 0.4)
        start = stop + round(rng.uniform(2, 7) * sfreq)
    return x


def heartbeats(
    rng: Generator,
    ecg: np.ndarray,
    places: np.ndarray,
    samples: int,
    sfreq: float,
    peaks: tuple[float, float] = (40e-6, 80e-6),
) -> np.ndarray:
    """(channels, samples) in volts: R peaks in this range at the sides, of opposite sign."""
    count = int(samples / sfreq * SFREQ / ecg.shape[1]) + 1
    first = rng.integers(len(ecg) - count)
    beats = resample(ecg[first : first + count].ravel(), SFREQ, sfreq)[:samples]
    field = places @ (np.array([1, 0.4, -0.3]) + rng.normal(0, 0.15, 3))
    beats = beats / np.quantile(abs(beats), 0.998) * rng.uniform(*peaks)
    return np.outer(field / abs(field).max(), beats)


def reading(rng: Generator, places: np.ndarray, samples: int, sfreq: float) -> np.ndarray:
    """(channels, samples) in volts: simulated saccades of reading, ±50 µV at the temples."""
    sides = _EYES + np.array([[-0.3, -0.1, 0], [0.3, -0.1, 0]]) + rng.normal(0, 0.04, (2, 3))
    field = reach(places, sides, rng.uniform(0.6, 0.9)) @ [-1, 1]
    gaze = simulator.gaze(rng, samples, sfreq, reading=True)
    return np.outer(field / abs(field).max(), 50e-6 * gaze)


def temple_tone(
    rng: Generator, emg: np.ndarray, places: np.ndarray, samples: int, sfreq: float
) -> np.ndarray:
    """(channels, samples) in volts: four temple muscles that never rest, 15 µV RMS at most."""
    temples = MUSCLES[np.abs(MUSCLES[:, 0]) > 0.8]
    gains = reach(places, temples + rng.normal(0, 0.08, temples.shape), rng.uniform(0.4, 0.6))
    length = int(samples * SFREQ / sfreq) + 2
    tone = resample(chain(rng, emg, len(temples) + len(places), length), SFREQ, sfreq)[:, :samples]
    sizes = np.linalg.norm(gains, axis=1, keepdims=True)
    return (gains @ tone[: len(temples)] + 0.2 * sizes * tone[len(temples) :]) / sizes.max() * 15e-6


def loose_electrode(rng: Generator, channels: int, samples: int, sfreq: float) -> np.ndarray:
    """(channels, samples) in volts: simulated drift, pops and hiss at one electrode, throughout."""
    f = np.fft.rfftfreq(samples, 1 / sfreq)[None]
    drift = simulator.coloured_noise(rng, (f > 0) * (f + 0.5) ** -rng.uniform(0.5, 1), samples)
    x = np.zeros((channels, samples))
    x[rng.integers(channels)] = 90e-6 * drift + 40e-6 * simulator.pops(rng, 1, samples, sfreq)
    return x


def brain_activity(
    rng: Generator,
    event: brain_events.Event,
    centre: np.ndarray,
    width: float,
    places: np.ndarray,
    samples: int,
    sfreq: float,
) -> np.ndarray:
    """(channels, samples) in volts: an `event` of 100 to 200 µV every 4 to 10 s, at `centre`."""
    field = reach(places, centre + rng.normal(0, 0.05, (1, 3)), width)[:, 0]
    wave, start = np.zeros(samples), round(rng.uniform(1, 4) * sfreq)
    while start + len(one := event(rng, sfreq)) <= samples:
        wave[start : start + len(one)] = one * rng.uniform(100e-6, 200e-6)
        start += len(one) + round(rng.uniform(4, 10) * sfreq)
    return np.outer(field / field.max(), wave)


def background(rng: Generator, places: np.ndarray, samples: int, sfreq: float) -> np.ndarray:
    """(channels, samples) in volts: simulated EEG from dipoles in the head, and sensor noise."""
    sources = rng.normal(size=(200, 3))
    sources[:, 2] = np.abs(sources[:, 2]) - 0.2
    sources *= rng.uniform(0.4, 0.7, (200, 1)) / np.linalg.norm(sources, axis=1, keepdims=True)
    offsets, directions = places[:, None] - sources, sources + rng.normal(0, 0.3, sources.shape)
    fields = (offsets * directions).sum(-1) / np.linalg.norm(offsets, axis=-1) ** 3
    x = (fields - fields.mean(0)) @ simulator.eeg(rng, len(sources), samples, sfreq)
    return 12e-6 * x / x.std() + 1e-6 * rng.normal(size=x.shape)
