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
_SPECTRUM_FRAMES = 128  # enough to learn the spectrum from


@dataclass(frozen=True)
class Fit:
    baseline: Baseline
    spectrum: np.ndarray  # (bands,): muscle's power in `Settings.bands` over that in the fast band


@dataclass(frozen=True)
class _Sources:
    """The muscle in some frames."""

    frames: np.ndarray  # (n,)
    patterns: np.ndarray  # (n, channels, sources), scaled to their power in the fast band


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
            white = whiten @ x[sources.frames, :, columns]
            axes, strength, parts = _separate(whiten, sources, white)
            expected = np.float32(share) * strength
            brain = _brain_level(white, parts, expected)
            # What far exceeds both is something else, and stays.
            total = np.maximum(expected + brain, power(parts) / settings.muscle_excess)
            muscle[sources.frames, :, columns] = colour @ (
                axes @ (parts * (expected / total)[..., None])
            )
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


def _separate(
    whiten: np.ndarray, sources: _Sources, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where the brain is white: the muscle's axes, its strength on each, and `x` along them.

    Their shapes are (n, channels, sources), (n, sources) and (n, sources, columns).
    """
    patterns = (whiten @ sources.patterns).astype(np.float64)
    strength, turn = np.linalg.eigh(patterns.transpose(0, 2, 1) @ patterns)
    strength = np.maximum(strength, 0)
    axes = (patterns @ turn / np.sqrt(strength + 1e-6)[:, None]).astype(np.float32)
    return axes, strength.astype(np.float32), axes.transpose(0, 2, 1) @ x


def _brain_level(white: np.ndarray, parts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """(n, 1): the brain's power over its usual, judged where there is least muscle to hide it."""
    weights, seen = (expected + 1) ** -2, power(parts)
    spare = white.shape[1] - parts.shape[1]
    # One more observation, of the usual level, decides where muscle hides everything.
    total = np.sum(weights * (seen - expected), 1) + power(white).sum(1) - seen.sum(1) + 1
    return np.maximum(total / (weights.sum(1) + spare + 1), 1)[:, None]


def _learn_spectrum(
    quiet: Baseline, x: np.ndarray, usable: np.ndarray, frames: Frames, settings: Settings
) -> np.ndarray:
    """(bands,): how much power comes with this person's muscle in each band."""
    loudness = power(x[..., frames.columns(quiet.fast_band)]).sum(1) * usable
    loudest = np.argsort(-loudness, kind="stable")[: min(usable.sum(), _SPECTRUM_FRAMES)]
    usual, most = np.array(settings.usual_spectrum), np.array(settings.most_spectrum)
    weights = np.full(len(usual), float(settings.usual_spectrum_weight))
    sums, whiteners = usual * weights, [whitening(brain)[0] for brain in quiet.brain]
    for sources in _find_sources(quiet, x, loudest, frames, settings):
        for b, columns in enumerate(frames.bands(settings.bands)):
            white = whiteners[b] @ x[sources.frames, :, columns]
            _, strength, parts = _separate(whiteners[b], sources, white)
            brain = _brain_level(white, parts, usual[b] * strength)
            # Only sources well above the brain tell, and no single one may decide.
            weight = (strength / (strength + 3 * brain)) ** 2
            share = np.minimum((power(parts) - brain) / (strength + TINY), 3 * most[b])
            sums[b] += np.sum(weight * share)
            weights[b] += weight.sum()
    return np.clip(sums / weights, 0, most)
