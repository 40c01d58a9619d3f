"""Blinks and eye movements: a waveform that the network knows, in a field that the eyes can make.

A source starts as a map from the head model. A spatial filter draws its waveform from the EEG, the
network marks the artifact in that, and map and filter are fitted anew to what it marked. The source
counts only if its map is then still the eyes'. It is followed all the time, but left alone at
moments when the rest of the scalp shows that something else is going on.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxeeg.artifacts.eye.beamformer import filters_for, pattern_of, turn_of
from jaxeeg.artifacts.eye.sources import Source, View, field_of, follow, level, slow, view
from jaxeeg.artifacts.settings import Settings
from jaxeeg.channels.head_model import Scalp, contrast, share_in, span, without
from jaxeeg.dsp.block import TINY, Block, Recogniser, average, rise
from jaxeeg.dsp.peaks import find_peaks
from jaxeeg.dsp.spectra import spectrum_of, split_bands
from jaxeeg.dsp.subbands import Parts, Subbands

_SIDE, _FORWARD, _UP = range(3)


@dataclass(frozen=True)
class _Guess:
    """Where to start looking. Each set of maps is (channels, n)."""

    pattern: np.ndarray
    references: np.ndarray
    harmless: np.ndarray  # activity in these does not speak against the eyes
    located: bool  # whether so much of the scalp is known that a map can prove eyes
    #: How much of a fitted pattern the head model explains.
    share: Callable[[np.ndarray], float]


@dataclass(frozen=True)
class _Search:
    """A block in which sources are sought. Each one found is subtracted from `x`."""

    x: Parts
    bands: Subbands
    usable: np.ndarray  # (frames,)
    usual: float  # the slow power of a usual channel


def fit(
    block: Block, scalp: Scalp, recognise: Recogniser, settings: Settings
) -> tuple[list[Source], np.ndarray]:
    """The eyes' sources, each fitted to what the earlier ones left, and their `estimate`."""
    in_reach = scalp.blink_reach() >= settings.least_reach
    if not in_reach.any():
        return [], np.zeros_like(block.x)
    bands = Subbands(block.x.shape[1], block.sfreq, settings.eye_bands)
    x, usable = bands.from_spectrum(block.derived(spectrum_of)), bands.at_frames(block.usable)
    search = _Search(x, bands, usable, _usual_channel(x, usable, bands, settings))
    sources: list[Source] = []
    waves: list[np.ndarray] = []

    def try_out(guesses: Iterator[_Guess]) -> None:
        for guess in guesses:
            if found := _fit_source(guess, search, recognise, settings):
                sources.append(found[0])
                waves.extend(_subtract(x, *found, bands))
            if len(sources) == len(block.x):
                break

    if (in_reach & scalp.placed).any():
        try_out(_from_head(scalp, settings))
    if not sources:
        try_out(_from_events(block, scalp, settings))
    return sources, _on_scalp(sources, waves) if sources else np.zeros_like(block.x)


def estimate(
    sources: Sequence[Source], block: Block, recognise: Recogniser, settings: Settings
) -> np.ndarray:
    """The eyes' part of a block, (channels, time)."""
    if not sources:
        return np.zeros_like(block.x)
    bands = Subbands(block.x.shape[1], block.sfreq, settings.eye_bands)
    x = bands.from_spectrum(block.derived(spectrum_of))
    waves: list[np.ndarray] = []
    for source in sources:
        seen = view(source.filters, source.field, x, bands.power(x), bands, recognise)
        waves += _subtract(x, source, follow(source, seen, bands, settings).wave, bands)
    return _on_scalp(sources, waves)


def _subtract(x: Parts, source: Source, wave: Parts, bands: Subbands) -> list[np.ndarray]:
    """Take a source out of `x`. Returns its waveform and that one's slope, each (time,)."""
    maps, slopes = np.column_stack([source.pattern, source.turn]), bands.slope(wave)
    for part, *waves in zip(x, wave, slopes, strict=True):
        part -= maps @ np.array(waves)
    return [bands.join(wave), bands.join(slopes)]


def _on_scalp(sources: Sequence[Source], waves: Sequence[np.ndarray]) -> np.ndarray:
    maps = np.column_stack([own for source in sources for own in (source.pattern, source.turn)])
    return maps @ np.array(waves)


def _usual_channel(x: Parts, usable: np.ndarray, bands: Subbands, settings: Settings) -> float:
    if len(x[0]) >= settings.whole_head:  # so that the choice of reference does not matter
        x = [part - part.mean(0) for part in x]
    powers = slow(np.array([bands.in_frames(part * part) for part in x]), settings)
    return float(np.median(average(powers, bands.rate)[:, usable])) + TINY


def _from_head(scalp: Scalp, settings: Settings) -> Iterator[_Guess]:
    """Blinks, movements to the side, and on a whole head movements up and down."""
    maps, blink, references = scalp.eye_maps(), scalp.blink_map(), scalp.reference_maps()
    located, neutral, harmless = scalp.placed.sum() >= settings.whole_head, references, references
    if located:
        neutral = np.column_stack([references, scalp.ears_map()])
        harmless = np.column_stack([neutral, blink, maps[:, _SIDE]])

    def guess(start: np.ndarray, family: np.ndarray, neutral: np.ndarray) -> _Guess:
        def share(pattern: np.ndarray) -> float:
            return share_in(family, pattern * scalp.placed, neutral)

        return _Guess(contrast(start, references), references, harmless, located, share)

    upright = maps[:, [_FORWARD, _UP]]
    sideways = np.column_stack([maps[:, _SIDE], scalp.eye_maps(settings.eye_blur)[:, _SIDE]])
    yield guess(blink, upright, neutral)
    yield guess(maps[:, _SIDE], sideways, references)
    if located:
        yield guess(without(span(blink, references), maps[:, _UP]), upright, neutral)


def _from_events(block: Block, scalp: Scalp, settings: Settings) -> Iterator[_Guess]:
    """The patterns that recur most often among the large slow events.

    They are for when places are unknown, or the head model fits badly. The waveform must then
    convince, and the pattern must be largest where blinks are.
    """
    channels, reach = len(block.x), scalp.blink_reach()

    def by_the_eyes(pattern: np.ndarray) -> float:
        return float(reach[np.abs(pattern).argmax()] > reach.max() / 2)

    # What is the same in all channels is at the reference, which is seldom by the eyes.
    references = np.ones((channels, int(channels >= settings.whole_head)), np.float32)
    x = without(span(references), *split_bands(block, settings.blink_band))
    size = np.sum(x * x, 0) * block.usable
    peaks = find_peaks(size, distance=settings.blink_seconds * block.sfreq)
    patterns = (x[:, peaks] / np.sqrt(size[peaks])).T  # (events, channels)
    votes = rise(size[peaks] / (np.median(size[block.usable]) + TINY), settings.blind_size)
    cosines = patterns @ patterns.T
    for _ in range(min(settings.blind_tries, channels)):
        if not votes.any():
            return
        group = cosines[np.argmax((cosines > settings.blind_cosine) @ votes)]
        pattern = (votes * (group > settings.blind_cosine)) @ patterns
        votes = votes * (np.abs(group) <= settings.blind_cosine)
        if by_the_eyes(pattern):
            yield _Guess(pattern, references, references, False, by_the_eyes)


def _fit_source(
    guess: _Guess, search: _Search, recognise: Recogniser, settings: Settings
) -> tuple[Source, Parts] | None:
    """The source that a guess leads to and its waveform, if it is the eyes'."""
    x, bands, usable = search.x, search.bands, search.usable
    power = bands.power(x)
    pattern = (guess.pattern / (np.abs(guess.pattern).max() + TINY)).astype(np.float32)
    filters = np.tile(pattern / (pattern @ pattern + TINY), (len(x), 2, 1))

    def typical(values: np.ndarray) -> np.ndarray:
        return np.median(average(values, bands.rate)[:, usable], 1) + TINY

    for remaining in reversed(range(settings.eye_rounds if len(pattern) > 1 else 1)):
        field = field_of(pattern, guess.references, guess.harmless)
        seen = view(filters, field, x, power, bands, recognise)
        leak = typical(bands.power([y - m for y, m in zip(seen.waves, seen.marked, strict=True)]))
        elsewhere = typical(seen.outside)
        source = Source(
            pattern, 0 * pattern, filters, field, leak, elsewhere, search.usual, guess.located
        )
        track = follow(source, seen, bands, settings)
        size = level(track.wave, bands, settings)[usable] / search.usual
        if size.max() < settings.eye_least or guess.share(pattern) < settings.eye_least_share:
            return None
        if remaining:
            found = (source, track, x, usable, bands, settings)
            pattern = pattern_of(power, *found)
            filters = filters_for(pattern, guess.references, *found)

    agreement = None if guess.located else _agreement(source, seen, search, settings)
    if len(pattern) > 1:
        weight = _verdict(size, guess.share(pattern), agreement, settings)
    else:
        weight = _verdict(size * settings.lone_size, 1, agreement, settings)
        weight *= _one_sided(seen.marked, bands, settings)
    if not weight:
        return None
    recurring = float(rise(track.clear[usable].mean(), settings.eye_recurring))
    source = replace(source, recurring=recurring, weight=weight)
    track = follow(source, seen, bands, settings)
    return replace(source, turn=turn_of(source, track, x, usable, bands, settings)), track.wave


def _agreement(source: Source, seen: View, search: _Search, settings: Settings) -> float:
    """The share of the waveform's large events that the network marks."""
    total, marked = (
        level(parts, search.bands, settings)[search.usable] for parts in (seen.waves, seen.marked)
    )
    large = rise(total / slow(source.leak, settings), settings.eye_large)
    return float(np.sum(large * np.minimum(marked / (total + TINY), 1)) / (large.sum() + TINY))


def _one_sided(marked: Parts, bands: Subbands, settings: Settings) -> float:
    """From 0 to 1: whether the marked events all point one way, as blinks do."""
    wave = bands.join([0 * marked[0], *marked[1:]]).astype(np.float64)  # without the drift
    top = np.quantile(np.abs(wave), 0.997)  # so that one jolt does not decide
    cubes = np.clip(wave, -top, top) ** 3
    return float(rise(abs(cubes.sum()) / (np.abs(cubes).sum() + TINY), settings.eye_skew))


def _verdict(size: np.ndarray, share: float, agreement: float | None, settings: Settings) -> float:
    """From 0 to 1. The less a source's map or waveform is the eyes', the larger it must be."""
    weight, doubt = rise(share, settings.eye_field), (1 - share) / (1 - settings.eye_fair_share)
    if agreement is not None:
        weight = weight * rise(agreement, settings.eye_agreement)
        doubt = max(doubt, (1 - agreement) / (1 - settings.eye_fair_agreement))
    evidence = max(size.max() / settings.eye_peak, size.mean() / settings.eye_burden)
    return float(weight * rise(evidence / np.clip(doubt, *settings.eye_doubt), settings.eye_source))
