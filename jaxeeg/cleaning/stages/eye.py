"""Blinks and eye movements: a waveform that the network knows, in a field that the eyes can make.

A source starts as a map from the head model. A spatial filter draws its waveform from the EEG, the
network marks the artifact in that, and map and filter are fitted anew to what it marked. The source
counts only if its map is then still the eyes'. It is followed all the time, but left alone at
moments when the rest of the scalp shows that something else is going on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxeeg.cleaning.block import TINY, Block, Recogniser, average, rise
from jaxeeg.cleaning.scalp import Scalp, share_in, span, without
from jaxeeg.cleaning.settings import Settings
from jaxeeg.cleaning.stages.eye_source import Source, View, follow, level, refit, slow, view
from jaxeeg.cleaning.subbands import Parts, Subbands

_SIDE, _FORWARD, _UP = range(3)


@dataclass(frozen=True)
class _Guess:
    """Where to start looking. Both sets of maps are (channels, n), and empty without places."""

    pattern: np.ndarray
    family: np.ndarray  # the fitted pattern must be close to a mixture of these
    harmless: np.ndarray  # activity in these does not speak against the eyes


def fit(block: Block, scalp: Scalp, recognise: Recogniser, settings: Settings) -> list[Source]:
    """The eyes' sources in a block, each fitted to what the earlier ones left."""
    in_reach = scalp.placed.any() and scalp.blink_reach() >= settings.least_reach
    if scalp.placed.all() and not in_reach:
        return []
    bands = Subbands(block.x.shape[1], block.sfreq, settings.eye_bands)
    x, usable = bands.split(block.x), bands.at_frames(block.usable)
    usual, sources = _usual_channel(x, usable, bands, settings), []
    guesses = _from_head(scalp, settings) if in_reach else _from_events(x, usable, bands, settings)
    for guess in guesses:
        if found := _fit_source(guess, x, usable, usual, bands, scalp, recognise, settings):
            sources.append(found[0])
            _subtract(x, *found)
        if len(sources) == len(block.x):
            break
    return sources


def estimate(
    sources: Sequence[Source], block: Block, recognise: Recogniser, settings: Settings
) -> np.ndarray:
    """The eyes' part of a block, (channels, time)."""
    if not sources:
        return np.zeros_like(block.x)
    bands = Subbands(block.x.shape[1], block.sfreq, settings.eye_bands)
    x, waves = bands.split(block.x), []
    for source in sources:
        seen = view(source.filters, source.field, x, bands, recognise)
        wave = follow(source, seen, bands, settings).wave
        _subtract(x, source, wave)
        waves.append(bands.join(wave))
    return np.column_stack([source.pattern for source in sources]) @ np.array(waves)


def _subtract(x: Parts, source: Source, wave: Parts) -> None:
    for part, band in zip(x, wave, strict=True):
        part -= np.outer(source.pattern, band)


def _usual_channel(x: Parts, usable: np.ndarray, bands: Subbands, settings: Settings) -> float:
    if len(x[0]) >= settings.whole_head:  # so that the choice of reference does not matter
        x = [part - part.mean(0) for part in x]
    powers = [slow(bands.power([part[row] for part in x]), settings) for row in range(len(x[0]))]
    return float(np.median(average(np.array(powers), bands.rate)[:, usable])) + TINY


def _from_head(scalp: Scalp, settings: Settings) -> Iterator[_Guess]:
    """Blinks, movements to the side, and on a whole head movements up and down."""
    maps, blink, references = scalp.eye_maps(), scalp.blink_map(), scalp.reference_maps()
    upright = maps[:, [_FORWARD, _UP]]
    sideways = np.column_stack([maps[:, _SIDE], scalp.eye_maps(settings.eye_blur)[:, _SIDE]])
    more, harmless = [], references
    if scalp.placed.sum() >= settings.whole_head:
        upright = np.column_stack([upright, scalp.ears_map()])
        more = [(without(span(blink, references), maps[:, _UP]), upright)]
        harmless = np.column_stack([references, scalp.ears_map(), blink, maps[:, _SIDE]])
    for start, family in [(blink, upright), (maps[:, _SIDE], sideways), *more]:
        # Where all channels see the same, as Fp1 and Fp2 do, only the reference gives a contrast.
        contrast = without(span(references), start)
        differ = contrast @ contrast > start @ start / 4
        yield _Guess(contrast if differ else start, family, harmless)


def _from_events(
    x: Parts, usable: np.ndarray, bands: Subbands, settings: Settings
) -> Iterator[_Guess]:
    """Without places: the patterns of the largest slow events that `x` still holds."""
    tried = nothing = np.zeros((len(x[0]), 0), np.float32)
    for _ in range(min(settings.blind_tries, len(tried))):
        rest = [without(span(tried), part) for part in x]
        size = level(rest, bands, settings) + TINY
        large = usable * rise(size / np.median(size[usable]), settings.eye_whole) + TINY
        # Over the root of their power, so that many blinks outweigh one jolt.
        weights = np.outer(settings.eye_band_weights, large / np.sqrt(size))
        parts = zip(rest, bands.spread(weights), strict=True)
        pattern = np.linalg.eigh(sum(y * w @ y.T / len(w) for y, w in parts))[1][:, -1]
        tried = np.column_stack([tried, pattern])
        yield _Guess(pattern, nothing, nothing)


def _fit_source(
    guess: _Guess,
    x: Parts,
    usable: np.ndarray,
    usual: float,
    bands: Subbands,
    scalp: Scalp,
    recognise: Recogniser,
    settings: Settings,
) -> tuple[Source, Parts] | None:
    """The source that a guess leads to and its waveform, if it is the eyes'."""
    located = bool(guess.family.size and scalp.placed.sum() >= settings.whole_head)
    pattern = (guess.pattern / (np.abs(guess.pattern).max() + TINY)).astype(np.float32)
    filters = np.tile(pattern / (pattern @ pattern + TINY), (len(x), 1))

    def typical(power: np.ndarray) -> np.ndarray:
        return np.median(average(power, bands.rate)[:, usable], 1) + TINY

    for remaining in reversed(range(settings.eye_rounds if len(pattern) > 1 else 1)):
        field = span(guess.harmless, pattern)
        seen = view(filters, field, x, bands, recognise)
        leak = typical(bands.power([y - m for y, m in zip(seen.waves, seen.marked, strict=True)]))
        source = Source(pattern, filters, field, leak, typical(seen.outside), usual, located)
        track = follow(source, seen, bands, settings)
        size = level(track.wave, bands, settings)[usable] / usual
        if size.max() < settings.eye_least:
            return None
        if remaining:
            pattern, filters = refit(source, seen, track, x, usable, bands, settings)

    # The less exactly a pattern is the eyes', the larger its events must be.
    share = share_in(guess.family, pattern, scalp) if guess.family.size else settings.eye_fair_share
    doubt = np.clip((1 - share) / (1 - settings.eye_fair_share), 0.5, 2)
    evidence = max(size.max() / settings.eye_peak, size.mean() / settings.eye_burden) / doubt
    weight = float(rise(share, settings.eye_field) * rise(evidence, settings.eye_source))
    if not located:
        weight *= _agreement(source, seen, usable, bands, settings)
    if not weight:
        return None
    recurring = float(rise(track.clear[usable].mean(), settings.eye_recurring))
    source = replace(source, recurring=recurring, weight=weight)
    return source, follow(source, seen, bands, settings).wave


def _agreement(
    source: Source, seen: View, usable: np.ndarray, bands: Subbands, settings: Settings
) -> float:
    """From 0 to 1: whether the network marks most large events, as it does if they are blinks.

    It also marks a few of the large waves of sleep or anaesthesia, but leaves most.
    """
    total, marked = (level(parts, bands, settings)[usable] for parts in (seen.waves, seen.marked))
    large = rise(total / slow(source.leak, settings), settings.eye_whole)
    share = np.sum(large * np.minimum(marked / (total + TINY), 1)) / (large.sum() + TINY)
    return float(rise(share, settings.eye_agreement))
