"""Finding the eyes' sources in a block.

A source starts as a topography from the head model. A beamformer draws its waveform from the EEG,
the network marks the artifact in that, and topography and beamformer are fitted anew to what it
marked. The source counts only if its topography is then still that of the eyes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxeeg.artifacts.block import Block, Network
from jaxeeg.artifacts.eye import guesses
from jaxeeg.artifacts.eye.beamformer import fit_filters, fit_slope_topography, fit_topography
from jaxeeg.artifacts.eye.sources import (
    CLEAR,
    EYE_BANDS,
    BeamformerOutput,
    EyeSource,
    beamform,
    envelope,
    eye_band_power,
    eye_subspace,
    gate,
)
from jaxeeg.artifacts.eye.template import BlinkResponse
from jaxeeg.channels.head_model import WHOLE_HEAD, Montage
from jaxeeg.dsp.measures import TINY, moving_average, soft_threshold
from jaxeeg.dsp.subbands import Parts, Subbands

#: Channels that see less of a blink than this fraction of Fp1's, as Cz does, are never searched.
_LEAST_REACH = 0.15
_NEAR = 0.3  # and from this fraction, they are near the eyes
_ROUNDS = 4  # of fitting, after which little changes
#: The fraction of a fitted topography that the head model must explain, and what real eyes
#: usually have. A temporal spike has 0.5 to 0.7.
_LIKENESS, _USUAL_LIKENESS = (0.7, 0.76), 0.9
#: Where the topography proves nothing: the same for the fraction of the large events that the
#: network marks. It marks under 0.5 of K-complexes and anaesthesia's waves.
_AGREEMENT, _USUAL_AGREEMENT = (0.45, 0.62), 0.7
#: A source's largest event, or its mean, over a usual channel's power, from which it is worth
#: removing. Doubt about it halves or doubles these at most.
_PEAK, _MEAN = 30, 2
#: A single channel has no topography, so its events must also lean to one side by this much.
#: Blinks do by 0.25 to 0.8, and a knocked electrode by less than 0.1.
_SKEW = (0.12, 0.24)
#: The fraction of the time that clear events must fill for weak ones to count too.
_RECURRING = (0.005, 0.02)


@dataclass(frozen=True)
class _Search:
    """A block in which sources are sought. Each one found is subtracted from `x`."""

    x: Parts
    bands: Subbands
    usable: np.ndarray  # (frames,)
    channel_power: float  # the slow power of a usual channel
    evoked: np.ndarray  # (channels, n): topographies to spare
    network: Network
    near_eyes: bool  # whether any channel is


def find_sources(block: Block) -> tuple[list[EyeSource], np.ndarray]:
    """The eyes' sources, each fitted to what the earlier ones left, and their signal.

    EOG channels are further rows for the beamformer, which cancels the EEG that they pick up.
    """
    count, montage = len(block.x), block.montage
    in_reach, both = montage.blink_reach() >= _LEAST_REACH, _with_eog(block)
    eog = np.eye(len(both.x), dtype=np.float32)[:, count:]
    if not (in_reach.any() or eog.size):
        return [], np.zeros_like(block.x)
    bands = Subbands(block.x.shape[1], block.sfreq, EYE_BANDS)
    x, usable = bands.from_spectrum(both.spectrum), bands.at_frames(block.usable)
    usable |= not usable.any()
    usual = _usual_channel([part[:count] for part in x], usable, bands)
    search = _Search(
        x,
        bands,
        usable,
        usual,
        both.montage.evoked_topographies(),
        block.network,
        both.montage.blink_reach().max() > _NEAR,
    )
    sources: list[EyeSource] = []
    waves: list[np.ndarray] = []

    def try_out(candidates: Iterator[guesses.Guess]) -> None:
        for guess in candidates:
            if len(sources) < len(both.x) and (found := _fit_source(guess, search)):
                sources.append(found[0])
                waves.extend(_subtract(x, *found, bands))

    if (in_reach & montage.has_position).any():
        try_out(guesses.from_head_model(both.montage, eog))
    if not sources:
        try_out(guesses.from_eog(eog))
    if not sources and in_reach.any():
        try_out(guesses.from_events(both))
    return sources, _on_scalp(sources, waves)[:count] if sources else np.zeros_like(block.x)


def _with_eog(block: Block) -> Block:
    if (eog := block.sensors.get("eog")) is None:
        return block
    nowhere, montage = np.full((len(eog), 3), np.nan), block.montage
    both = Montage(*(np.vstack([x, nowhere]) for x in (montage.positions, montage.references)))
    return replace(block, x=np.vstack([block.x, eog]), montage=both)


def signal_of(sources: Sequence[EyeSource], block: Block) -> np.ndarray:
    """The eyes' part of a block, (channels, time)."""
    if not sources:
        return np.zeros_like(block.x)
    bands = Subbands(block.x.shape[1], block.sfreq, EYE_BANDS)
    x = bands.from_spectrum(_with_eog(block).spectrum)
    waves: list[np.ndarray] = []
    for source in sources:
        output = beamform(source.filters, source.subspace, x, bands.power(x), bands, block.network)
        waves += _subtract(x, source, gate(source, output, bands).wave, bands)
    return _on_scalp(sources, waves)[: len(block.x)]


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


def _fit_source(guess: guesses.Guess, search: _Search) -> tuple[EyeSource, Parts] | None:
    """The source that a guess leads to and its waveform, if it is the eyes'."""
    x, bands, usable = search.x, search.bands, search.usable
    power = bands.power(x)
    topography = (guess.topography / (np.abs(guess.topography).max() + TINY)).astype(np.float32)
    filters = np.tile(topography / (topography @ topography + TINY), (len(x), 2, 1))

    def typical(values: np.ndarray) -> np.ndarray:
        return np.median(moving_average(values, bands.rate)[:, usable], 1) + TINY

    for remaining in reversed(range(_ROUNDS if len(topography) > 1 else 1)):
        subspace = eye_subspace(topography, guess.references, guess.tolerated)
        output = beamform(filters, subspace, x, power, bands, search.network)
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
            is_blink=guess.is_blink,
        )
        activity = gate(source, output, bands)
        size = envelope(activity.wave, bands)[usable] / search.channel_power
        # From so far below what is needed, it would never get there.
        if size.max() < _PEAK / 15 or guess.likeness(topography) < _USUAL_LIKENESS / 2:
            return None
        if remaining:
            found = (source, activity, x, usable, bands)
            topography = fit_topography(power, *found)
            filters = fit_filters(topography, guess.references, search.evoked, *found)

    agreement = None if guess.located else _agreement(source, output, search)
    if len(topography) > 1:
        weight = _verdict(size, guess.likeness(topography), agreement)
    else:
        weight = _verdict(1.6 * size, 1, agreement)  # the usual channel has the blinks itself
        weight *= _one_sided(output.marked, bands)
    if not weight:
        return None
    recurring = float(soft_threshold(activity.clear[usable].mean(), _RECURRING))
    source = replace(source, recurring=recurring, weight=weight)
    activity = gate(source, output, bands)
    source = replace(
        source, slope_topography=fit_slope_topography(source, activity, x, usable, bands)
    )
    if search.near_eyes or (guess.located and not guess.is_blink):
        return source, activity.wave
    whole = [weight * part for part in output.waves]
    response = BlinkResponse.fit(activity.wave, whole, usable, bands)
    return replace(source, response=response), response.predict(activity.wave, bands)


def _agreement(source: EyeSource, output: BeamformerOutput, search: _Search) -> float:
    """The fraction of the waveform's large events that the network marks."""
    total, marked = (
        envelope(parts, search.bands)[search.usable] for parts in (output.waves, output.marked)
    )
    large = soft_threshold(total / eye_band_power(source.brain_power), CLEAR)
    return float(np.sum(large * np.minimum(marked / (total + TINY), 1)) / (large.sum() + TINY))


def _one_sided(marked: Parts, bands: Subbands) -> float:
    """From 0 to 1: whether the marked events all point one way, as blinks do."""
    wave = bands.join([0 * marked[0], *marked[1:]]).astype(np.float64)  # without the drift
    top = np.quantile(np.abs(wave), 0.997)  # so that one jolt does not decide
    cubes = np.clip(wave, -top, top) ** 3
    return float(soft_threshold(abs(cubes.sum()) / (np.abs(cubes).sum() + TINY), _SKEW))


def _verdict(size: np.ndarray, likeness: float, agreement: float | None) -> float:
    """From 0 to 1. The less a source looks like the eyes, the larger it must be."""
    weight, doubt = soft_threshold(likeness, _LIKENESS), (1 - likeness) / (1 - _USUAL_LIKENESS)
    if agreement is not None:
        weight = weight * soft_threshold(agreement, _AGREEMENT)
        doubt = max(doubt, (1 - agreement) / (1 - _USUAL_AGREEMENT))
    evidence = max(size.max() / _PEAK, size.mean() / _MEAN) / np.clip(doubt, 0.5, 2)
    return float(weight * soft_threshold(evidence, (1, 1.5)))
