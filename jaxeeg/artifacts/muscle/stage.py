"""Muscle: broadband noise whose power does not fall with frequency as the brain's does.

Above the EEG's own bands, each moment shows which scalp patterns carry such noise and how much.
A multichannel Wiener filter then takes those patterns out of every band, but no more than muscle of
that strength would put there, and nothing of a lasting rhythm. So a seizure beneath it stays.
"""

from dataclasses import dataclass

import numpy as np

from jaxeeg.artifacts.muscle import rhythms
from jaxeeg.artifacts.muscle.baseline import Baseline, baseline
from jaxeeg.artifacts.muscle.wiener import (
    Finder,
    Separated,
    Sources,
    brain_level,
    muscle_part,
    separate,
)
from jaxeeg.artifacts.settings import Settings
from jaxeeg.dsp.block import TINY, Block, whitening
from jaxeeg.dsp.spectra import Frames, power
from jaxeeg.dsp.threads import in_threads

_CHUNK = 64  # frames solved together
_NEAR = {-1: 0.75, 0: 1.5, 1: 0.75}  # the weights of a frame and those beside it
_SPECTRUM_FRAMES, _ROUNDS = 128, 3  # enough to learn the spectrum


@dataclass(frozen=True)
class Fit:
    baseline: Baseline
    spectrum: np.ndarray  # (bands,): muscle's power in `Settings.bands` over that in the fast band


def fit(block: Block, settings: Settings) -> Fit:
    frames = Frames(block.x.shape[1], block.sfreq, settings.frame_seconds)
    x, usable = block.derived(_framed, settings.frame_seconds), frames.at_centres(block.usable)
    quiet = baseline(x[usable], frames, settings)
    loudness = power(x[..., frames.columns(quiet.fast_band)]).sum(1) * usable
    loudest = np.argsort(-loudness, kind="stable")[: min(usable.sum(), _SPECTRUM_FRAMES)]
    if not (found := _find_sources(quiet, x, loudest, frames, settings)):
        return Fit(quiet, np.array(settings.usual_spectrum, float))
    rest = block.derived(_without_rhythms, settings)
    return Fit(quiet, _learn_spectrum(quiet, found, rest, frames, settings))


def estimate(fitted: Fit, block: Block, settings: Settings) -> np.ndarray:
    """The muscle in a block, (channels, time)."""
    frames = Frames(block.x.shape[1], block.sfreq, settings.frame_seconds)
    x = block.derived(_framed, settings.frame_seconds)
    found = _find_sources(fitted.baseline, x, np.arange(len(x)), frames, settings)
    if not found:
        return np.zeros_like(block.x)
    rest = block.derived(_without_rhythms, settings)
    muscle, whiteners = np.zeros_like(x), [whitening(c) for c in fitted.baseline.brain]

    def fill(sources: Sources) -> None:
        for columns, (whiten, colour), share in zip(
            frames.bands(settings.bands), whiteners, fitted.spectrum, strict=True
        ):
            seen = separate(whiten, sources, rest[..., columns])
            muscle[sources.frames, :, columns] = colour @ muscle_part(seen, share, settings)

    in_threads(fill, found)
    return frames.signal(muscle)


def _framed(block: Block, seconds: float) -> np.ndarray:
    return Frames(block.x.shape[1], block.sfreq, seconds).of(block.x)


def _without_rhythms(block: Block, settings: Settings) -> np.ndarray:
    return rhythms.without_rhythms(block.derived(_framed, settings.frame_seconds), settings)


def _find_sources(
    quiet: Baseline, x: np.ndarray, candidates: np.ndarray, frames: Frames, settings: Settings
) -> list[Sources]:
    """The muscle in those of the `candidates` frames that have any, in chunks."""
    fast, mid = (x[..., frames.columns(band)] for band in (quiet.fast_band, settings.mid_band))
    at_mid = quiet.brain[np.searchsorted(settings.bands, settings.mid_band[0])]
    finder = Finder(quiet.fast, at_mid, quiet.usual, settings)

    def in_chunk(start: int) -> Sources | None:
        rows = candidates[start : start + _CHUNK]
        near = [w**0.5 * fast[np.clip(rows + step, 0, len(x) - 1)] for step, w in _NEAR.items()]
        found = finder.sources(np.concatenate(near, -1), fast[rows], mid[rows])
        return found and Sources(rows[found.frames], found.patterns)

    return [found for found in in_threads(in_chunk, range(0, len(candidates), _CHUNK)) if found]


def _learn_spectrum(
    quiet: Baseline, found: list[Sources], x: np.ndarray, frames: Frames, settings: Settings
) -> np.ndarray:
    """(bands,): how much power comes with this person's muscle in each band."""
    spectrum = []
    for columns, brain, usual, most in zip(
        frames.bands(settings.bands),
        quiet.brain,
        settings.usual_spectrum,
        settings.most_spectrum,
        strict=True,
    ):
        whiten = whitening(brain)[0]
        chunks = [separate(whiten, sources, x[..., columns]) for sources in found]
        spectrum.append(_band_share(chunks, usual, most, settings))
    return np.array(spectrum)


def _band_share(chunks: list[Separated], usual: float, most: float, settings: Settings) -> float:
    """Muscle's power in a band over its fast power, found in turns with the brain's level."""
    share = usual
    for _ in range(_ROUNDS):
        total, count = usual * settings.usual_spectrum_weight, settings.usual_spectrum_weight
        for seen in chunks:
            brain = brain_level(seen, share, settings)
            # Only sources well above the brain tell, and no single one may decide.
            weights = (seen.strength / (seen.strength + 3 * brain)) ** 2
            shares = np.minimum((seen.power - brain) / (seen.strength + TINY), 3 * most)
            total, count = total + np.sum(weights * shares), count + weights.sum()
        share = float(np.clip(total / count, 0, most))
    return share
