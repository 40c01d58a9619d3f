"""The training data of the bundled network: every kind of EEG and artifact that we have.

The papers' two-second mixtures of any artifact, and four-second windows that look like
recordings: sparse or constant artifacts, mild to severe or none, in many bands and references,
with seizures, slow waves and spikes as signal to keep.
Everything comes from training splits, so the benchmarks see only people and segments kept out.
"""

import hashlib
import math
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.random import Generator
from scipy import signal

from data_builders import brain_events, excerpts, simulator
from data_builders.configs import ARTIFACTS, MixtureConfig, VarietyConfig
from data_builders.datasets import PAPERS_PAIRINGS, Dataset, mixtures
from data_builders.downloads import file_digest
from data_builders.mixing import SNR_LEVELS, rms
from data_builders.mixtures import split_source
from data_builders.people import (
    anaesthesia_files,
    chbmit_files,
    children_files,
    eegmat_files,
    eegmmidb_files,
)
from data_builders.sampling import Sampler, remixed, step_rng
from data_builders.simulator import log_uniform, unit_rms
from data_builders.sources import reader, resample
from data_builders.splits import SPLITS
from jaxeeg.spec import InputFields
from jaxeeg.training.data import Batch, Pairs, TrainingData

SFREQ, WINDOW = 256, 1024
_DRAWN = 1536  # filtered at this length and then cropped, so that the filter's edges are cut off
_KINDS = ("eeg", "eog", "emg", "ecg")


def source_files(recordings: bool) -> list[Path]:
    segments = [file for kind in _KINDS for file in reader("eegdenoisenet", kind, SFREQ).files]
    sources = (eegmat_files, eegmmidb_files, chbmit_files, anaesthesia_files, children_files)
    people = [files(split) for files in sources for split in SPLITS[:2] if recordings]
    return segments + [file for files in people for file in files]


def segment_pools(split: str) -> dict[str, np.ndarray]:
    """The two-second segments of one split, the same as in the mixture data sets."""
    found = {kind: split_source(MixtureConfig(), kind) for kind in _KINDS}
    return {kind: unit_rms(s.rows[rows[split]]) for kind, (s, rows) in found.items()}


def chain(rng: Generator, pool: np.ndarray, count: int, samples: int) -> np.ndarray:
    """Longer signals from random segments, cross-faded at constant power."""
    length, fade = pool.shape[1], 64
    ramp = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade)
    taper = np.concatenate([ramp, np.ones(length - 2 * fade), ramp[::-1]])
    x = np.zeros((count, samples + 2 * length), np.float32)
    for start in range(0, samples + length, length - fade):
        x[:, start : start + length] += pool[rng.integers(len(pool), size=count)] * taper
    return x[:, length // 2 : length // 2 + samples]


def isolate(rows: np.ndarray) -> np.ndarray:
    """EOG segments as single events: from their resting level, and faded out at both ends."""
    return (rows - np.median(rows, 1, keepdims=True)) * signal.windows.tukey(rows.shape[1], 0.25)


def _evoked(rng: Generator, count: int) -> np.ndarray:
    """Brain activity that could pass for an artifact: flicker responses and evoked potentials."""
    t = np.arange(_DRAWN) / SFREQ
    rate, phases = rng.uniform(5, 42, (count, 1)), rng.uniform(0, 7, (3, count, 1))
    flicker = sum(0.4**h * np.sin(2 * np.pi * rate * (h + 1) * t + phases[h]) for h in range(3))
    since = (t + rng.uniform(0, 3, (count, 1))) % rng.uniform(0.7, 3, (count, 1))
    waves = sum(
        rng.normal(0, 1, (count, 1)) * np.exp(-0.5 * ((since - lag) / (width * stretch)) ** 2)
        for lag, width in ((0.1, 0.015), (0.18, 0.025), (0.38, 0.07))
        for stretch in [rng.uniform(0.7, 1.3, (count, 1))]
    )
    return np.where(rng.random((count, 1)) < 0.5, flicker, 0.8 * waves).astype(np.float32)


def _pools(split: str, segments: dict[str, np.ndarray], count: int) -> list[np.ndarray]:
    """Clean EEG, what is added to it and kept, and then one pool per artifact."""
    rng = np.random.default_rng(SPLITS.index(split))
    shape, few = (rng, count, _DRAWN, SFREQ), (rng, count // 4, _DRAWN, SFREQ)
    clean = [
        excerpts.awake(rng, eegmat_files(split), 3 * count, _DRAWN, SFREQ, quiet=False),
        excerpts.awake(rng, eegmmidb_files(split), count, _DRAWN, SFREQ, quiet=True),
        chain(rng, segments["eeg"], count // 2, _DRAWN),
        simulator.eeg(rng, 2 * count, _DRAWN, SFREQ),
        excerpts.clinical(rng, chbmit_files(split), count, _DRAWN, SFREQ),
        excerpts.clinical(rng, anaesthesia_files(split), count, _DRAWN, SFREQ),
        excerpts.clinical(rng, children_files(split), count // 2, _DRAWN, SFREQ),
    ]
    f = np.fft.rfftfreq(_DRAWN, 1 / SFREQ)
    drift = simulator.coloured_noise(rng, np.exp(-f / log_uniform(rng, 0.1, 0.4, count)), _DRAWN)
    events = np.zeros((2 * count, _DRAWN + 512), np.float32)
    single = isolate(segments["eog"])
    for row in events:
        for start in rng.integers(256, _DRAWN - 256, rng.integers(1, 4)):
            row[start : start + 512] += single[rng.integers(len(single))] * rng.uniform(0.5, 1)
    eye = [
        events[:, 256:-256],
        chain(rng, segments["eog"], count // 2, _DRAWN),
        simulator.eog(*shape),
        simulator.eog(rng, count // 2, _DRAWN, 0.6 * SFREQ),  # children's blinks are quicker
        simulator.saccades(*shape),
    ]
    tone = np.concatenate(
        [chain(rng, segments["emg"], 2 * count, _DRAWN), simulator.muscle_tone(*shape)]
    )
    envelopes = simulator.bursts(rng, len(tone), _DRAWN, SFREQ)
    muscle = tone * np.where(rng.random((len(tone), 1)) < 0.3, 1, envelopes)
    beats = segments["ecg"]  # in recorded order, so neighbours join up
    heart = [beats[rng.integers(len(beats) - 2, size=count)[:, None] + np.arange(3)]]
    heart = [heart[0].reshape(count, -1), simulator.ecg(*few)]
    mains = rng.choice([50, 60], (count // 4, 1)) + rng.normal(0, 0.1, (count // 4, 1))
    hum = np.sin(2 * np.pi * mains * np.arange(_DRAWN) / SFREQ + 100 * mains)
    artifacts = (eye, [muscle], heart, [simulator.pops(*few)], [hum])
    return [
        unit_rms(np.concatenate(clean)),
        _evoked(rng, count),
        drift,
        brain_events.scattered(rng, 3 * count, _DRAWN, SFREQ),
        *(unit_rms(np.concatenate(parts)) for parts in artifacts),
    ]


# For each pool after the first: how often it is added, and the range of its RMS over the EEG's.
_ADDITIONS = (
    (0.25, 0.2, 1.5),  # evoked responses, kept
    (0.25, 0.2, 2.0),  # drift, kept
    (0.30, 3.0, 20.0),  # brain events, kept; this range is of their peaks
    (0.55, 0.4, 16.0),  # eye
    (0.35, 0.3, 10.0),  # muscle
    (0.10, 0.3, 3.0),  # heart
    (0.07, 0.4, 8.0),  # electrode pops
    (0.07, 0.1, 3.0),  # mains
)


def recording_like(split: str, segments: dict[str, np.ndarray], count: int) -> Sampler:
    pools = jax.device_put(_pools(split, segments, count))
    f = np.fft.rfftfreq(_DRAWN, 1 / SFREQ) + 1e-6

    def sample(seed: int, step: int, size: int) -> Batch:
        rng = step_rng(seed, step)

        def chance(p: float) -> np.ndarray:
            return rng.random((size, 1)) < p

        rows = [rng.integers(len(pool), size=size) for pool in pools]
        sizes = [chance(p) * log_uniform(rng, low, high, size) for p, low, high in _ADDITIONS]
        weights = np.stack([np.ones((size, 1)), *sizes]) * rng.choice(
            [-1, 1], (len(pools), size, 1)
        )
        # The EEG's slope and noise floor vary, and so does the band of the whole recording.
        tilt = ((f + 2) / 8) ** rng.normal(0, 0.2, (size, 1))
        floor = chance(0.5) * log_uniform(rng, 0.02, 0.3, size) * rng.normal(size=(size, _DRAWN))
        top = np.where(chance(0.35), 125, rng.uniform(30, 100, (size, 1)))
        bottom = np.where(chance(0.6), 0.2, log_uniform(rng, 0.2, 1.5, size))
        band = 1 / (1 + (f / top) ** rng.choice([8, 16, 60], (size, 1))) / (1 + (bottom / f) ** 4)
        band = band / np.where(chance(0.35), 1 - 1j * log_uniform(rng, 0.1, 1.5, size) / f, 1)
        band *= 1 - chance(0.2) * np.exp(-((f - rng.choice([50, 60], (size, 1))) ** 2))
        return _compose(pools, rows, weights, tilt, floor, band)

    return sample


@jax.jit
def _compose(
    pools: list[Array], rows: list[Array], weights: Array, tilt: Array, floor: Array, band: Array
) -> Batch:
    eeg, evoked, drift, events, *artifacts = (
        p[r] * w for p, r, w in zip(pools, rows, weights, strict=True)
    )
    clean = jnp.fft.rfft(eeg) * tilt + jnp.fft.rfft(evoked + drift + events + floor)
    both = jnp.stack([clean + jnp.fft.rfft(jnp.stack(artifacts).sum(0)), clean])
    margin = (_DRAWN - WINDOW) // 2
    both = jnp.fft.irfft(both * band)[..., margin:-margin]
    return Batch(*(both / rms(both[0]))[..., None])


def _shares(rng: Generator, size: int) -> np.ndarray:
    """Weights of EOG, EMG and ECG: one of them, the first two, or none."""
    cases = np.array([[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1], [0, 0, 0]])
    return cases[rng.choice(5, size, p=[0.32, 0.33, 0.24, 0.07, 0.04])]


def papers_like(segments: dict[str, np.ndarray], scramble: float) -> Sampler:
    """Mixtures of any artifact. Varied copies keep a long run from memorising the artifacts."""
    eeg, eog, emg, ecg = segments.values()
    length = eeg.shape[1]

    def at_speeds(rows: np.ndarray) -> np.ndarray:
        copies = [resample(rows, speed, 1) for speed in (0.8, 0.87, 0.94, 1, 1, 1.06, 1.14, 1.25)]
        return np.concatenate(
            [np.pad(x, ((0, 0), (0, length)), "reflect")[:, :length] for x in copies]
        )

    emg = np.concatenate([emg, emg[:, ::-1]])
    ecg = np.concatenate(
        [at_speeds(ecg[::4]), simulator.ecg(np.random.default_rng(0), 2000, length, SFREQ)]
    )
    artifacts = [at_speeds(eog), np.concatenate([emg, -emg]), np.concatenate([ecg, -ecg[::3]])]
    return remixed(
        eeg, artifacts, SNR_LEVELS, "papers", augment=True, scramble=scramble, shares=_shares
    )


def _training_data(config: VarietyConfig, parts: list[Dataset]) -> TrainingData:
    segments = segment_pools("train")
    papers, epoch = papers_like(segments, config.scramble), PAPERS_PAIRINGS * len(segments["eeg"])
    if not config.recordings:
        # About the training shares. Validation has one ECG record, which must not decide.
        held = list(zip((part.training().validation for part in parts), (3, 3, 3, 13), strict=True))
        noisy = np.concatenate([pairs.noisy[::stride] for pairs, stride in held])
        clean = np.concatenate([pairs.clean[::stride] for pairs, stride in held])
        return TrainingData(papers, epoch, Pairs(noisy, clean))
    recordings = recording_like("train", segments, config.pool_size)

    def sample(seed: int, step: int, size: int) -> Batch:
        # Half as many windows of twice the length.
        return recordings(seed, step, math.ceil(size / 2)) if step % 8 else papers(seed, step, size)

    unseen = recording_like("validation", segment_pools("validation"), 500)
    noisy, clean = map(np.asarray, unseen(0, 0, 1536))
    return TrainingData(sample, epoch, Pairs(noisy, clean))


def dataset(config: VarietyConfig) -> Dataset:
    """This training data, with the papers' four test sets."""
    parts = [mixtures(MixtureConfig(artifact=kind)) for kind in ARTIFACTS]
    digests = "".join(file_digest(file) for file in source_files(config.recordings))
    more = (
        ", eegmat, eegmmidb, CHB-MIT, anaesthesia, children and simulated signals"
        if config.recordings
        else ""
    )
    origin = f"EEGdenoiseNet, MIT-BIH{more}"
    return Dataset(
        origin,
        f"One network for all artifacts, trained on {origin}; scored on {parts[0].description}",
        hashlib.sha256(digests.encode()).hexdigest()[:16],
        parts[0].signal
        | (InputFields(samples=WINDOW, cleaner="spatial") if config.recordings else {}),
        lambda: _training_data(config, parts),
        {name: test for part in parts for name, test in part.tests.items()},
    )
