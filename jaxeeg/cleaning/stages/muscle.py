"""Muscle: broadband noise whose power does not fall with frequency as the brain's does.

Above the EEG's own bands, each moment shows which scalp patterns carry such noise and how much.
A multichannel Wiener filter then takes those patterns out of every band, but no more than muscle of
that strength would put there. A seizure or a rhythm beneath it therefore stays.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jaxeeg.cleaning.block import TINY, Block, rise, whitening
from jaxeeg.cleaning.settings import Settings
from jaxeeg.cleaning.spectra import Frames, power
from jaxeeg.cleaning.stages.muscle_baseline import Baseline, baseline

_CHUNK = 64  # frames solved together
_NEIGHBOURS = np.sqrt(
    [0.75, 1.5, 0.75], dtype=np.float32
)  # the weights of a frame and those beside it
_SPECTRUM_FRAMES, _ROUNDS = 128, 3  # enough to learn the spectrum


@dataclass(frozen=True)
class Fit:
    baseline: Baseline
    spectrum: np.ndarray  # (bands,): muscle's power in `Settings.bands` over that in the fast band


@dataclass(frozen=True)
class _Sources:
    """The muscle in some frames."""

    frames: np.ndarray  # (n,)
    patterns: np.ndarray  # (n, channels, sources), scaled to their power in the fast band


@dataclass(frozen=True)
class _Band:
    """One band of those frames, scaled so that the brain usually has unit power everywhere."""

    axes: np.ndarray  # (n, channels, sources): orthonormal directions that hold the muscle
    strength: np.ndarray  # (n, sources): the muscle's fast power along each
    parts: np.ndarray  # (n, sources, columns): the signal along each
    power: np.ndarray  # (n, sources): of those parts
    spare: int  # how many other directions there are
    spare_power: np.ndarray  # (n,): in all of those together


def fit(block: Block, settings: Settings) -> Fit:
    frames = Frames(block.x.shape[1], block.sfreq, settings.frame_seconds)
    x, usable = frames.of(block.x), frames.at_centres(block.usable)
    quiet = baseline(x[usable], frames, settings)
    return Fit(quiet, _learn_spectrum(quiet, x, usable, frames, settings))


def estimate(fitted: Fit, block: Block, settings: Settings) -> np.ndarray:
    """The muscle in a block, (channels, time)."""
    frames = Frames(block.x.shape[1], block.sfreq, settings.frame_seconds)
    x = frames.of(block.x)
    muscle, whiteners = np.zeros_like(x), [whitening(c) for c in fitted.baseline.brain]
    for sources in _find_sources(fitted.baseline, x, np.arange(len(x)), frames, settings):
        for columns, (whiten, colour), share in zip(
            frames.bands(settings.bands), whiteners, fitted.spectrum, strict=True
        ):
            seen = _separate(whiten, sources, x[..., columns])
            expected = np.float32(share) * seen.strength
            total = expected + _brain_level(seen, share, settings)
            # What far exceeds both is something else, and stays.
            gain = expected / np.maximum(total, seen.power / settings.muscle_excess)
            taken = seen.parts * gain[..., None]
            muscle[sources.frames, :, columns] = colour @ (seen.axes @ taken)
    return frames.signal(muscle)


def _find_sources(
    quiet: Baseline, x: np.ndarray, candidates: np.ndarray, frames: Frames, settings: Settings
) -> Iterator[_Sources]:
    """The muscle in those of the `candidates` frames that have any, a chunk at a time."""
    whiten, colour = whitening(quiet.fast)
    fast = whiten @ x[..., frames.columns(quiet.fast_band)]
    mid_columns = frames.columns(settings.mid_band)
    mid_band = np.searchsorted(settings.bands, settings.mid_band[0])
    usual_mid = (whiten @ quiet.brain[mid_band] @ whiten).astype(np.float32)
    # So few coefficients spread the eigenvalues of the brain alone up to here (Marchenko-Pastur).
    dimensions = len(whiten) - settings.burst_floor * quiet.usual * np.sum(whiten**2)
    chance = np.float32((1 + np.sqrt(max(dimensions, 0) / (2 * fast.shape[-1]))) ** 2)
    for start in range(0, len(candidates), _CHUNK):
        rows = candidates[start : start + _CHUNK]
        # A frame alone has too few coefficients for a covariance, so its neighbours help.
        three = [fast[np.clip(rows + step, 0, len(x) - 1)] for step in (-1, 0, 1)]
        near = np.concatenate([w * part for w, part in zip(_NEIGHBOURS, three, strict=True)], -1)
        local = near @ near.transpose(0, 2, 1) / near.shape[-1]
        # No eigenvalue exceeds the norm, which is far quicker to find.
        possible = np.linalg.norm(local, axis=(1, 2)) > settings.burst_ratio[0] * chance
        if not possible.any():
            continue
        # Each of these axes is a candidate source. All that follows is (frames, sources).
        rows, (ratios, axes) = rows[possible], np.linalg.eigh(local[possible])
        filters = axes.transpose(0, 2, 1)
        parts = filters @ fast[rows]
        # The median over frequencies, so that a narrow rhythm does not count.
        by_frequency = parts[..., ::2] ** 2 + parts[..., 1::2] ** 2
        level = np.minimum(power(parts), settings.broadband * np.median(by_frequency, -1))
        # A spike is sharp too, but has far more power lower down.
        mid = power(filters @ (whiten @ x[rows, :, mid_columns]))
        mid -= 2 * np.einsum("fck,fck->fk", axes, usual_mid @ axes)
        flat = 1 - rise(mid / (power(parts) + TINY), settings.spike_ratio)
        clear = rise(np.minimum(ratios, 2 * level) / chance, settings.burst_ratio) * flat
        clear *= rise(
            np.max((colour @ axes) ** 2, 1) * (level - 1) / quiet.usual, settings.muscle_size
        )
        # One clear source lets the frame's weaker ones count too.
        strength = np.maximum(level - 1, 0) * rise(ratios / chance, settings.source_ratio) * flat
        strength *= clear.max(1, keepdims=True)
        active, used = strength.any(1), strength.any(0)
        if active.any():
            patterns = colour @ (axes * np.sqrt(strength)[:, None])[active][..., used]
            yield _Sources(rows[active], patterns)


def _separate(whiten: np.ndarray, sources: _Sources, x: np.ndarray) -> _Band:
    """`x` is one band of all frames, and `whiten` whitens the brain in it."""
    white, patterns = whiten @ x[sources.frames], (whiten @ sources.patterns).astype(np.float64)
    strength, turn = np.linalg.eigh(patterns.transpose(0, 2, 1) @ patterns)
    strength = np.maximum(strength, 0)
    axes = (patterns @ turn / np.sqrt(strength + 1e-6)[:, None]).astype(np.float32)
    parts = axes.transpose(0, 2, 1) @ white
    spare_power = power(white).sum(1) - power(parts).sum(1)
    spare = axes.shape[1] - axes.shape[2]
    return _Band(axes, strength.astype(np.float32), parts, power(parts), spare, spare_power)


def _brain_level(seen: _Band, share: float, settings: Settings) -> np.ndarray:
    """(n, 1): the brain's power over its usual, judged where there is least muscle to hide it."""
    expected = np.float32(share) * seen.strength
    weights, prior = (expected + 1) ** -2, settings.usual_level_weight
    total = np.sum(weights * (seen.power - expected), 1) + seen.spare_power + prior
    return np.maximum(total / (weights.sum(1) + seen.spare + prior), 1)[:, None]


def _learn_spectrum(
    quiet: Baseline, x: np.ndarray, usable: np.ndarray, frames: Frames, settings: Settings
) -> np.ndarray:
    """(bands,): how much power comes with this person's muscle in each band."""
    loudness = power(x[..., frames.columns(quiet.fast_band)]).sum(1) * usable
    loudest = np.argsort(-loudness, kind="stable")[: min(usable.sum(), _SPECTRUM_FRAMES)]
    found, spectrum = list(_find_sources(quiet, x, loudest, frames, settings)), []
    for columns, brain, usual, most in zip(
        frames.bands(settings.bands),
        quiet.brain,
        settings.usual_spectrum,
        settings.most_spectrum,
        strict=True,
    ):
        whiten = whitening(brain)[0]
        chunks = [_separate(whiten, sources, x[..., columns]) for sources in found]
        spectrum.append(_band_share(chunks, usual, most, settings))
    return np.array(spectrum)


def _band_share(chunks: list[_Band], usual: float, most: float, settings: Settings) -> float:
    """Muscle's power in a band over its fast power, found in turns with the brain's level."""
    share = usual
    for _ in range(_ROUNDS):
        total, count = usual * settings.usual_spectrum_weight, settings.usual_spectrum_weight
        for seen in chunks:
            brain = _brain_level(seen, share, settings)
            # Only sources well above the brain tell, and no single one may decide.
            weights = (seen.strength / (seen.strength + 3 * brain)) ** 2
            shares = np.minimum((seen.power - brain) / (seen.strength + TINY), 3 * most)
            total, count = total + np.sum(weights * shares), count + weights.sum()
        share = float(np.clip(total / count, 0, most))
    return share
