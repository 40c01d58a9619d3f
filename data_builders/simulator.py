"""Simulated EEG and artifacts, (count, samples) with unit RMS, for demos, tests and variety."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from jaxeeg.system.files import atomic_path


def unit_rms(x: np.ndarray) -> np.ndarray:
    return (x / np.sqrt(np.mean(x * x, -1, keepdims=True) + 1e-30)).astype(np.float32)


def log_uniform(rng: Generator, low: float, high: float, size: int | None = None) -> np.ndarray:
    return np.exp(rng.uniform(np.log(low), np.log(high), None if size is None else (size, 1)))


def coloured_noise(rng: Generator, gains: np.ndarray, samples: int) -> np.ndarray:
    """Gaussian noise with one amplitude spectrum per row of `gains`."""
    white = np.fft.rfft(rng.standard_normal((len(gains), samples), np.float32))
    return unit_rms(np.fft.irfft(white * gains, samples))


def eeg(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    """A 1/f background with waxing and waning theta, alpha and beta rhythms."""
    f = np.fft.rfftfreq(samples, 1 / sfreq)
    knee, slope = log_uniform(rng, 0.5, 5, count), rng.uniform(0.9, 2.2, (count, 1))
    x = coloured_noise(rng, (f > 0) * (f * f + knee * knee) ** (-slope / 4), samples)
    for low, high, most in ((4, 7.5, 0.8), (8, 13, 2.5), (14, 30, 0.6)):
        centre = rng.uniform(low, high, (count, 1))
        peak = np.exp(-0.5 * ((f - centre) / (centre * rng.uniform(0.03, 0.12, (count, 1)))) ** 2)
        envelope = np.exp(0.4 * coloured_noise(rng, np.tile(np.exp(-f * f), (count, 1)), samples))
        size = most * rng.random((count, 1)) ** 2
        x = x + size * unit_rms(envelope * coloured_noise(rng, peak, samples))
    return unit_rms(x)


def _rows(
    count: int, samples: int, sfreq: float, draw: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    time = np.arange(samples) / sfreq
    return unit_rms(np.stack([draw(time) for _ in range(count)]))


def _onsets(rng: Generator, time: np.ndarray, rate: float) -> np.ndarray:
    return rng.uniform(0.05, 0.95, 1 + rng.poisson(rate * time[-1])) * time[-1]


def eog(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    """Blinks, which close faster than they open, or glances aside and back."""

    def draw(time: np.ndarray) -> np.ndarray:
        x, blinking = np.zeros(samples), rng.random() < 0.75
        rise, tail = rng.uniform(0.03, 0.08), rng.uniform(1.1, 2.6)
        for onset in _onsets(rng, time, float(log_uniform(rng, 0.05, 1.0))):
            t, size = time - onset, rng.uniform(0.5, 1.2)
            if blinking:
                u = np.abs(t) / np.where(t < 0, rise, rise * tail) / rng.uniform(0.85, 1.2)
                x += size * np.exp(-0.5 * u ** np.where(t < 0, 2, 1.6))
            else:
                edge, hold = rng.uniform(0.008, 0.03), rng.uniform(0.2, 1.5)
                x += rng.choice([-size, size]) * (np.tanh(t / edge) - np.tanh((t - hold) / edge))
        return x

    return _rows(count, samples, sfreq, draw)


def gaze(rng: Generator, samples: int, sfreq: float, *, reading: bool) -> np.ndarray:
    """Where the eyes point, from about -1 to 1: along lines of text, or around a scene."""
    hold = rng.uniform(0.2, 0.35) if reading else float(log_uniform(rng, 0.3, 1.5))
    jumps = np.cumsum(rng.gamma(6, hold / 6, round(2 * samples / sfreq / hold) + 4)) * sfreq
    if reading:
        words = rng.integers(5, 12)
        levels = 2 * ((np.arange(len(jumps) + 1) + rng.integers(words)) % words) / (words - 1) - 1
        levels += rng.normal(0, 0.3 / words, len(levels))
    else:
        levels = rng.normal(0, 0.5, len(jumps) + 1)
    steps = levels[np.searchsorted(jumps, np.arange(samples))]
    return ndimage.gaussian_filter1d(steps, rng.uniform(0.005, 0.015) * sfreq)


def saccades(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    rows = [gaze(rng, samples, sfreq, reading=rng.random() < 0.5) for _ in range(count)]
    return unit_rms(np.array(rows))


def bursts(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    """Envelopes of muscle contractions."""

    def draw(time: np.ndarray) -> np.ndarray:
        x = np.zeros(samples)
        for onset in _onsets(rng, time, 0.25):
            half, edge = log_uniform(rng, 0.08, 1.5), log_uniform(rng, 0.01, 0.2)
            x += rng.uniform(0.4, 1) * (1 + np.tanh((half - np.abs(time - onset)) / edge))
        return x

    return _rows(count, samples, sfreq, draw)


def muscle_tone(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    """Broadband noise, from dense firing to single motor units."""
    f = np.fft.rfftfreq(samples, 1 / sfreq)
    rising = (f / log_uniform(rng, 10, 45, count)) ** rng.uniform(0.7, 4, (count, 1))
    gains = rising / np.sqrt((1 + rising**2) * (1 + (f / log_uniform(rng, 40, 200, count)) ** 4))
    firing = rng.random((count, samples)) < log_uniform(rng, 15, 4000, count) / sfreq
    drive = rng.standard_normal((count, samples)) * (firing + 0.05)
    return unit_rms(np.fft.irfft(np.fft.rfft(drive) * gains, samples))


def emg(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    shape = (rng, count, samples, sfreq)
    return unit_rms(muscle_tone(*shape) * (bursts(*shape) + 0.1))


def ecg(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    """P, Q, R, S and T waves as Gaussians, at 50 to 110 beats a minute."""
    lags = np.array([-0.18, -0.03, 0.0, 0.03, 0.26])
    widths = np.array([0.025, 0.009, 0.011, 0.011, 0.05])

    def draw(time: np.ndarray) -> np.ndarray:
        sizes = np.array([0.12, -0.12, 1.0, -0.25, 0.25]) * rng.uniform(0.4, 1.6, 5)
        gaps = rng.uniform(0.55, 1.2) * rng.normal(1, 0.03, int(time[-1] / 0.5) + 4)
        beats = np.cumsum(gaps) - gaps[0] * rng.uniform(1, 2)
        t = time[:, None, None] - beats[:, None] - lags
        x = (sizes * np.exp(-0.5 * (t / widths) ** 2)).sum((1, 2))
        return x - x.mean()

    return _rows(count, samples, sfreq, draw)


def pops(rng: Generator, count: int, samples: int, sfreq: float) -> np.ndarray:
    """Electrode pops: a jump that decays."""

    def draw(time: np.ndarray) -> np.ndarray:
        t = time - _onsets(rng, time, 0.1)[:, None]
        decay = log_uniform(rng, 0.005, 0.8, len(t))
        return ((t >= 0) * np.exp(-np.abs(t) / decay) * rng.normal(1, 0.5, (len(t), 1))).sum(0)

    return _rows(count, samples, sfreq, draw)


KINDS = {"eeg": eeg, "eog": eog, "emg": emg, "ecg": ecg}


def recording(seconds: float = 60, sfreq: float = 256, seed: int = 0) -> tuple[np.ndarray, ...]:
    """Noisy and clean (channels, time) in volts, with blinks and jaw clenches, and the names."""
    names = np.array(["Fp1", "Fp2", "F3", "F4", "T7", "T8", "O1", "O2"])
    eye = np.array([1, 0.95, 0.4, 0.38, 0.12, 0.1, 0.03, 0.03])[:, None]
    jaw = np.array([0.3, 0.3, 0.3, 0.3, 1, 1, 0.15, 0.15])[:, None]
    rng, samples, piece = np.random.default_rng(seed), round(seconds * sfreq), round(5 * sfreq)
    spread = 0.6 ** np.abs(np.subtract.outer(range(8), range(8)))
    clean = 12e-6 * unit_rms(spread @ eeg(rng, 8, samples, sfreq)).astype(np.float64)
    time, pieces = np.arange(samples) / sfreq, -(-samples // piece)
    blinks = np.zeros(samples)
    for onset in np.arange(1.5, seconds, 4) + rng.uniform(-1, 1, len(np.arange(1.5, seconds, 4))):
        t = time - onset
        blinks += np.exp(-0.5 * (t / np.where(t < 0, 0.05, 0.09)) ** 2)
    clench = np.hanning(piece) ** 6 * (np.arange(pieces)[:, None] % 3 == 1)
    muscle = spread[:, 4:6] @ muscle_tone(rng, 2, samples, sfreq) * clench.ravel()[:samples]
    return clean + 150e-6 * eye * blinks + 45e-6 * jaw * unit_rms(muscle) / 3, clean, names


def cap(seconds: float, sfreq: float, channels: int) -> np.ndarray:
    """The noisy `recording` spread over many channels, each with some EEG of its own."""
    rng, noisy = np.random.default_rng(0), recording(seconds, sfreq)[0]
    shared = rng.dirichlet([0.2] * len(noisy), channels) @ noisy
    return shared + 4e-6 * eeg(rng, channels, noisy.shape[1], sfreq)


def write_recording(path: Path) -> None:
    """A minute of `recording` as EDF, with an annotation that says it is simulated."""
    import mne

    noisy, _, names = recording()
    raw = mne.io.RawArray(noisy, mne.create_info(names.tolist(), 256, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0], [0], ["simulated by jaxeeg"]))
    with atomic_path(path) as scratch:
        raw.export(scratch, verbose="error")
