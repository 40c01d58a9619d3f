"""Muscle activity, by a multichannel Wiener filter in short frames (Somers et al. 2018).

    artifact = M (M + B)⁻¹ x        in each frame and band

B is the brain's covariance in the quiet frames. M is the muscle's: its topographies come from the
frame's own activity above 27 Hz, where the brain has little, and its power in the lower bands from
this person's muscle spectrum. So no more goes than muscle of that strength would put there, and a
seizure beneath it stays.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from jaxeeg.artifacts.block import BANDS, Block
from jaxeeg.artifacts.muscle import rhythms
from jaxeeg.artifacts.muscle.baseline import MID_BAND, MOST_SPECTRUM, Baseline, baseline
from jaxeeg.artifacts.muscle.wiener import (
    PRIOR_WEIGHT,
    MuscleSources,
    Separated,
    SourceFinder,
    brain_level,
    muscle_part,
    separate,
)
from jaxeeg.artifacts.stage import WIENER_FILTER, Stage
from jaxeeg.dsp.measures import (
    TINY,
)
from jaxeeg.dsp.spatial import (
    whitening,
)
from jaxeeg.dsp.spectra import STFT, power
from jaxeeg.dsp.threads import in_threads

_CHUNK = 64  # frames solved together
_NEAR = {-1: 0.75, 0: 1.5, 1: 0.75}  # the weights of a frame and those beside it
_SPECTRUM_FRAMES, _ROUNDS = 128, 3  # enough to learn the spectrum
_USUAL = 0.6  # muscle's power in a band over that in the fast band, until bursts show otherwise


@dataclass(frozen=True)
class Muscle(Stage):
    method = "muscle activity, by a multichannel Wiener filter (Somers et al. 2018)"
    references: ClassVar = WIENER_FILTER
    event_size = (0.5, 1.0)

    baseline: Baseline
    spectrum: np.ndarray  # (bands,): muscle's power in `BANDS` over that in the fast band

    @classmethod
    def fit(cls, block: Block) -> Self:
        x, stft = block.coefficients, block.stft
        usable = block.usable_frames(stft)
        quiet = baseline(x[usable], stft)
        loudness = power(x[..., stft.columns(quiet.fast_band)]).sum(1) * usable
        loudest = np.argsort(-loudness, kind="stable")[: min(usable.sum(), _SPECTRUM_FRAMES)]
        if not (found := _find_sources(quiet, block, loudest)):
            return cls(quiet, np.full(len(BANDS) - 1, _USUAL))
        return cls(quiet, _learn_spectrum(quiet, found, block.cached(_without_rhythms), stft))

    def estimate(self, block: Block) -> np.ndarray:
        x, stft = block.coefficients, block.stft
        found = _find_sources(self.baseline, block, np.arange(len(x)))
        if not found:
            return np.zeros_like(block.x)
        rest = block.cached(_without_rhythms)
        muscle, whiteners = np.zeros_like(x), [whitening(c) for c in self.baseline.brain]

        def fill(sources: MuscleSources) -> None:
            for columns, (whiten, colour), share in zip(
                stft.bands(BANDS), whiteners, self.spectrum, strict=True
            ):
                seen = separate(whiten, sources, rest[..., columns])
                muscle[sources.frames, :, columns] = colour @ muscle_part(seen, share)

        in_threads(fill, found)
        return stft.inverse(muscle)


def _without_rhythms(block: Block) -> np.ndarray:
    return rhythms.without_rhythms(block.coefficients)


def _find_sources(quiet: Baseline, block: Block, candidates: np.ndarray) -> list[MuscleSources]:
    """The muscle in those of the `candidates` frames that have any, in chunks."""
    x, stft = block.coefficients, block.stft
    fast, mid = (x[..., stft.columns(band)] for band in (quiet.fast_band, MID_BAND))
    at_mid = quiet.brain[np.searchsorted(BANDS, MID_BAND[0])]
    finder = SourceFinder(quiet.fast, at_mid, quiet.usual, block.montage.neighbours)

    def in_chunk(start: int) -> MuscleSources | None:
        rows = candidates[start : start + _CHUNK]
        near = [w**0.5 * fast[np.clip(rows + step, 0, len(x) - 1)] for step, w in _NEAR.items()]
        found = finder.sources(np.concatenate(near, -1), fast[rows], mid[rows])
        return found and MuscleSources(rows[found.frames], found.topographies)

    return [found for found in in_threads(in_chunk, range(0, len(candidates), _CHUNK)) if found]


def _learn_spectrum(
    quiet: Baseline, found: list[MuscleSources], x: np.ndarray, stft: STFT
) -> np.ndarray:
    """(bands,): how much power comes with this person's muscle in each band."""
    spectrum = []
    for columns, brain, most in zip(
        stft.bands(BANDS),
        quiet.brain,
        MOST_SPECTRUM,
        strict=True,
    ):
        whiten = whitening(brain)[0]
        chunks = [separate(whiten, sources, x[..., columns]) for sources in found]
        spectrum.append(_band_share(chunks, most))
    return np.array(spectrum)


def _band_share(chunks: list[Separated], most: float) -> float:
    """Muscle's power in a band over its fast power, found in turns with the brain's level."""
    share = _USUAL
    for _ in range(_ROUNDS):
        total, count = _USUAL * PRIOR_WEIGHT, PRIOR_WEIGHT
        for seen in chunks:
            brain = brain_level(seen, share)
            # Only sources well above the brain tell, and no single one may decide.
            weights = (seen.strength / (seen.strength + 3 * brain)) ** 2
            shares = np.minimum((seen.power - brain) / (seen.strength + TINY), 3 * most)
            total, count = total + np.sum(weights * shares), count + weights.sum()
        share = float(np.clip(total / count, 0, most))
    return share
