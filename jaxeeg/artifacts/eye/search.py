"""Finding the eyes' sources in a block.

A source starts as a topography from the head model. A beamformer draws its waveform from the EEG,
the network marks the artifact in that, and topography and beamformer are fitted anew to what it
marked. The source counts only if its topography is then still that of the eyes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxeeg.artifacts.block import WHOLE_HEAD, Block, Network
from jaxeeg.artifacts.eye.beamformer import fit_filters, fit_slope_topography, fit_topography
from jaxeeg.artifacts.eye.sources import (
    BLINK_SECONDS,
    EYE_BANDS,
    BeamformerOutput,
    EyeSource,
    beamform,
    envelope,
    eye_band_power,
    eye_subspace,
    gate,
)
from jaxeeg.channels.head_model import Montage, contrast, explained_variance
from jaxeeg.dsp.measures import (
    TINY,
    moving_average,
    soft_threshold,
)
from jaxeeg.dsp.peaks import find_peaks
from jaxeeg.dsp.spatial import (
    orthonormal_basis,
    project_out,
)
from jaxeeg.dsp.subbands import Parts, Subbands

_SIDE, _FORWARD, _UP = range(3)
#: Channels that see less of a blink than this fraction of Fp1's, as Cz does, are never searched.
LEAST_REACH = 0.15
#: In metres. Real movements to the side reach the temples more than point dipoles do.
EYE_BLUR = 0.05
EYE_ROUNDS = 5  # of fitting, after which little changes
#: Without positions, so many topographies are tried. They come from events in this band with so
#: much of the usual power, and those within this cosine of each other count as one.
BLIND_TRIES, BLINK_BAND, BLIND_SIZE, BLIND_COSINE = 3, (1, 10), (2, 12), 0.8
#: The fraction of a fitted topography that the head model must explain, and what real eyes
#: usually have. A temporal spike has 0.5 to 0.7.
EYE_FIELD, EYE_FAIR_SHARE = (0.7, 0.76), 0.9
#: A source's largest event, or its mean, over a usual channel's power, from which it is worth
#: removing; the slope around those; and the most that doubt moves them down or up.
EYE_PEAK, EYE_BURDEN, EYE_SOURCE, EYE_DOUBT = 30, 2, (1, 1.5), (0.5, 2)
#: Fitting stops at once below this largest event, or this fraction: it would never get there.
EYE_LEAST, EYE_LEAST_SHARE = 2, 0.45
#: Where the topography proves nothing: the fraction of a source's large events that the network
#: must mark. It marks over 0.65 of blinks, and under 0.5 of K-complexes and anaesthesia's waves.
EYE_AGREEMENT, EYE_FAIR_AGREEMENT, EYE_LARGE = (0.45, 0.62), 0.7, (3, 10)
#: A single channel has no topography, so its events must also lean to one side by this much.
#: Blinks do by 0.25 to 0.8, and a knocked electrode by less than 0.1.
EYE_SKEW = (0.12, 0.24)
#: There, the usual channel is itself the one with the blinks, so events count this much more.
LONE_SIZE = 1.6
#: The fraction of the time that clear events must fill for weak ones to count too.
EYE_RECURRING = (0.005, 0.02)


@dataclass(frozen=True)
class _Guess:
    """Where to start looking. Each set of topographies is (channels, n)."""

    topography: np.ndarray
    references: np.ndarray
    tolerated: np.ndarray  # activity in these does not speak against the eyes
    located: bool  # whether so much of the montage is known that a topography can prove eyes
    #: How much of a fitted topography the head model explains.
    share: Callable[[np.ndarray], float]


@dataclass(frozen=True)
class _Search:
    """A block in which sources are sought. Each one found is subtracted from `x`."""

    x: Parts
    bands: Subbands
    usable: np.ndarray  # (frames,)
    channel_power: float  # the eye_band_power power of a usual channel


def find_sources(block: Block) -> tuple[list[EyeSource], np.ndarray]:
    """The eyes' sources, each fitted to what the earlier ones left, and their signal."""
    montage, network = block.montage, block.network
    in_reach = montage.blink_reach() >= LEAST_REACH
    if not in_reach.any():
        return [], np.zeros_like(block.x)
    bands = Subbands(block.x.shape[1], block.sfreq, EYE_BANDS)
    x, usable = bands.from_spectrum(block.spectrum), bands.at_frames(block.usable)
    search = _Search(x, bands, usable, _usual_channel(x, usable, bands))
    sources: list[EyeSource] = []
    waves: list[np.ndarray] = []

    def try_out(guesses: Iterator[_Guess]) -> None:
        for guess in guesses:
            if found := _fit_source(guess, search, network):
                sources.append(found[0])
                waves.extend(_subtract(x, *found, bands))
            if len(sources) == len(block.x):
                break

    if (in_reach & montage.has_position).any():
        try_out(_from_head(montage))
    if not sources:
        try_out(_from_events(block, montage))
    return sources, _on_scalp(sources, waves) if sources else np.zeros_like(block.x)


def signal_of(sources: Sequence[EyeSource], block: Block) -> np.ndarray:
    """The eyes' part of a block, (channels, time)."""
    if not sources:
        return np.zeros_like(block.x)
    bands = Subbands(block.x.shape[1], block.sfreq, EYE_BANDS)
    x = bands.from_spectrum(block.spectrum)
    waves: list[np.ndarray] = []
    for source in sources:
        output = beamform(source.filters, source.subspace, x, bands.power(x), bands, block.network)
        waves += _subtract(x, source, gate(source, output, bands).wave, bands)
    return _on_scalp(sources, waves)


def _subtract(x: Parts, source: EyeSource, wave: Parts, bands: Subbands) -> list[np.ndarray]:
    """Take a source out of `x`. Returns its waveform and that one's slope, each (time,)."""
    topographies, slopes = (
        np.column_stack([source.topography, source.slope_topography]),
        bands.slope(wave),
    )
    for part, *waves in zip(x, wave, slopes, strict=True):
        part -= topographies @ np.array(waves)
    return [bands.join(wave), bands.join(slopes)]


def _on_scalp(sources: Sequence[EyeSource], waves: Sequence[np.ndarray]) -> np.ndarray:
    topographies = np.column_stack(
        [own for source in sources for own in (source.topography, source.slope_topography)]
    )
    return topographies @ np.array(waves)


def _usual_channel(x: Parts, usable: np.ndarray, bands: Subbands) -> float:
    if len(x[0]) >= WHOLE_HEAD:  # so that the choice of reference does not matter
        x = [part - part.mean(0) for part in x]
    powers = eye_band_power(np.array([bands.in_frames(part * part) for part in x]))
    return float(np.median(moving_average(powers, bands.rate)[:, usable])) + TINY


def _from_head(montage: Montage) -> Iterator[_Guess]:
    """Blinks, movements to the side, and on a whole head movements up and down."""
    topographies, blink, references = (
        montage.eye_topographies(),
        montage.blink_topography(),
        montage.reference_topographies(),
    )
    located, neutral, tolerated = montage.has_position.sum() >= WHOLE_HEAD, references, references
    if located:
        neutral = np.column_stack([references, montage.ears_topography()])
        tolerated = np.column_stack([neutral, blink, topographies[:, _SIDE]])

    def guess(start: np.ndarray, family: np.ndarray, neutral: np.ndarray) -> _Guess:
        def share(topography: np.ndarray) -> float:
            return explained_variance(family, topography * montage.has_position, neutral)

        return _Guess(contrast(start, references), references, tolerated, located, share)

    upright = topographies[:, [_FORWARD, _UP]]
    sideways = np.column_stack(
        [topographies[:, _SIDE], montage.eye_topographies(EYE_BLUR)[:, _SIDE]]
    )
    yield guess(blink, upright, neutral)
    yield guess(topographies[:, _SIDE], sideways, references)
    if located:
        yield guess(
            project_out(orthonormal_basis(blink, references), topographies[:, _UP]),
            upright,
            neutral,
        )


def _from_events(block: Block, montage: Montage) -> Iterator[_Guess]:
    """The topographies that recur most often among the large eye_band_power events.

    They are for when positions are unknown, or the head model fits badly. The waveform must then
    convince, and the topography must be largest where blinks are.
    """
    channels, reach = len(block.x), montage.blink_reach()

    def by_the_eyes(topography: np.ndarray) -> float:
        return float(reach[np.abs(topography).argmax()] > reach.max() / 2)

    # What is the same in all channels is at the reference, which is seldom by the eyes.
    references = np.ones((channels, int(channels >= WHOLE_HEAD)), np.float32)
    x = project_out(orthonormal_basis(references), *block.bands(BLINK_BAND))
    size = np.sum(x * x, 0) * block.usable
    peaks = find_peaks(size, distance=BLINK_SECONDS * block.sfreq)
    topographies = (x[:, peaks] / np.sqrt(size[peaks])).T  # (events, channels)
    votes = soft_threshold(size[peaks] / (np.median(size[block.usable]) + TINY), BLIND_SIZE)
    cosines = topographies @ topographies.T
    for _ in range(min(BLIND_TRIES, channels)):
        if not votes.any():
            return
        group = cosines[np.argmax((cosines > BLIND_COSINE) @ votes)]
        topography = (votes * (group > BLIND_COSINE)) @ topographies
        votes = votes * (np.abs(group) <= BLIND_COSINE)
        if by_the_eyes(topography):
            yield _Guess(topography, references, references, False, by_the_eyes)


def _fit_source(guess: _Guess, search: _Search, network: Network) -> tuple[EyeSource, Parts] | None:
    """The source that a guess leads to and its waveform, if it is the eyes'."""
    x, bands, usable = search.x, search.bands, search.usable
    power = bands.power(x)
    topography = (guess.topography / (np.abs(guess.topography).max() + TINY)).astype(np.float32)
    filters = np.tile(topography / (topography @ topography + TINY), (len(x), 2, 1))

    def typical(values: np.ndarray) -> np.ndarray:
        return np.median(moving_average(values, bands.rate)[:, usable], 1) + TINY

    for remaining in reversed(range(EYE_ROUNDS if len(topography) > 1 else 1)):
        subspace = eye_subspace(topography, guess.references, guess.tolerated)
        output = beamform(filters, subspace, x, power, bands, network)
        brain_power = typical(
            bands.power([y - m for y, m in zip(output.waves, output.marked, strict=True)])
        )
        outside_power = typical(output.outside)
        source = EyeSource(
            topography,
            0 * topography,
            filters,
            subspace,
            brain_power,
            outside_power,
            search.channel_power,
            guess.located,
        )
        activity = gate(source, output, bands)
        size = envelope(activity.wave, bands)[usable] / search.channel_power
        if size.max() < EYE_LEAST or guess.share(topography) < EYE_LEAST_SHARE:
            return None
        if remaining:
            found = (source, activity, x, usable, bands)
            topography = fit_topography(power, *found)
            filters = fit_filters(topography, guess.references, *found)

    agreement = None if guess.located else _agreement(source, output, search)
    if len(topography) > 1:
        weight = _verdict(size, guess.share(topography), agreement)
    else:
        weight = _verdict(size * LONE_SIZE, 1, agreement)
        weight *= _one_sided(output.marked, bands)
    if not weight:
        return None
    recurring = float(soft_threshold(activity.clear[usable].mean(), EYE_RECURRING))
    source = replace(source, recurring=recurring, weight=weight)
    activity = gate(source, output, bands)
    return replace(
        source, slope_topography=fit_slope_topography(source, activity, x, usable, bands)
    ), activity.wave


def _agreement(source: EyeSource, output: BeamformerOutput, search: _Search) -> float:
    """The share of the waveform's large events that the network marks."""
    total, marked = (
        envelope(parts, search.bands)[search.usable] for parts in (output.waves, output.marked)
    )
    large = soft_threshold(total / eye_band_power(source.brain_power), EYE_LARGE)
    return float(np.sum(large * np.minimum(marked / (total + TINY), 1)) / (large.sum() + TINY))


def _one_sided(marked: Parts, bands: Subbands) -> float:
    """From 0 to 1: whether the marked events all point one way, as blinks do."""
    wave = bands.join([0 * marked[0], *marked[1:]]).astype(np.float64)  # without the drift
    top = np.quantile(np.abs(wave), 0.997)  # so that one jolt does not decide
    cubes = np.clip(wave, -top, top) ** 3
    return float(soft_threshold(abs(cubes.sum()) / (np.abs(cubes).sum() + TINY), EYE_SKEW))


def _verdict(size: np.ndarray, share: float, agreement: float | None) -> float:
    """From 0 to 1. The less a source looks like the eyes, the larger it must be."""
    weight, doubt = soft_threshold(share, EYE_FIELD), (1 - share) / (1 - EYE_FAIR_SHARE)
    if agreement is not None:
        weight = weight * soft_threshold(agreement, EYE_AGREEMENT)
        doubt = max(doubt, (1 - agreement) / (1 - EYE_FAIR_AGREEMENT))
    evidence = max(size.max() / EYE_PEAK, size.mean() / EYE_BURDEN)
    return float(weight * soft_threshold(evidence / np.clip(doubt, *EYE_DOUBT), EYE_SOURCE))
