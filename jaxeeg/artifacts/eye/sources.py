"""One source of eye signal: how it is drawn from the EEG and followed in time.

Bands are those of `Settings.eye_bands`. A source's waveform is in the unit of the channel that
sees most of it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.settings import Settings
from jaxeeg.channels.head_model import contrast, span, without
from jaxeeg.dsp.block import TINY, Recogniser, average, rise, widen
from jaxeeg.dsp.subbands import Parts, Subbands


@dataclass(frozen=True)
class Source:
    pattern: np.ndarray  # (channels,)
    turn: np.ndarray  # (channels,): the pattern of the waveform's slope; see `turn_of`
    #: (bands, 2, channels): two filters that pass the pattern and little else. The first gives the
    #: waveform. The second checks it without looking at the reference, where every source shows.
    filters: np.ndarray
    field: np.ndarray  # (channels, rank): see `field_of`
    leak: np.ndarray  # (bands,): the usual power of the brain in the waveform
    elsewhere: np.ndarray  # (bands,): the usual power outside the field
    usual: float  # the slow power of a usual channel
    located: bool  # whether enough of the scalp is known for the pattern alone to prove eyes
    recurring: float = 1.0  # 1 if it is active so often that weak events count too
    weight: float = 1.0  # the share to subtract


@dataclass(frozen=True)
class View:
    """A block through a source's filters. Powers are (bands, frames)."""

    waves: Parts
    marked: Parts  # the network's artifact in `waves`
    check: np.ndarray  # the product of the two filters' outputs
    along: np.ndarray  # the power along the source's own pattern
    outside: np.ndarray  # and outside its field


@dataclass(frozen=True)
class Track:
    wave: Parts  # what is to be subtracted
    marked: Parts  # the network's artifact, where nothing else is going on
    clear: np.ndarray  # (frames,): 1 during an unmistakable event
    calm: np.ndarray  # (frames,): falls from 1 as other activity rises above its usual level


def field_of(pattern: np.ndarray, references: np.ndarray, harmless: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the maps that do not speak against a source. Its own comes first."""
    own = span(contrast(pattern, references))
    whole = span(pattern, references, harmless)
    rest = np.linalg.svd(without(own, whole), full_matrices=False)[0]
    return np.hstack([own, rest[:, : whole.shape[1] - own.shape[1]]])


def view(
    filters: np.ndarray,
    field: np.ndarray,
    x: Parts,
    total: np.ndarray,
    bands: Subbands,
    recognise: Recogniser,
) -> View:
    """`total` is the power of `x`."""
    waves, checks = zip(*(pair @ part for pair, part in zip(filters, x, strict=True)), strict=True)
    inside = [field.T @ part for part in x]
    outside = np.maximum(total - bands.power(inside), 1e-5 * total)  # below that, it is rounding
    along = bands.power([part[:1] for part in inside])
    marked = bands.split(recognise(bands.join(waves)))
    return View(waves, marked, bands.product(waves, checks), along, outside)


def slow(power: np.ndarray, settings: Settings) -> np.ndarray:
    """(...) from (bands, ...): the power in the bands that show the eyes best."""
    return np.tensordot(np.array(settings.eye_band_weights, np.float32), power, 1)


def level(parts: Parts, bands: Subbands, settings: Settings) -> np.ndarray:
    """(frames,): the `slow` power over the length of a blink."""
    return average(slow(bands.power(parts), settings), settings.blink_seconds * bands.rate)


def follow(source: Source, seen: View, bands: Subbands, settings: Settings) -> Track:
    """What of the source's waveform is to be subtracted, moment by moment and band by band."""
    moment = settings.blink_seconds * bands.rate
    total, marked = (average(bands.power(parts), moment) for parts in (seen.waves, seen.marked))
    allowed, calm = _nothing_else(source, seen, total, marked, bands, settings)

    # An event is what the network marks, or with a proven pattern whatever stands out in it.
    leak, present = slow(source.leak, settings), slow(total * allowed**2, settings)
    stands_out = source.located * rise(present / leak, settings.eye_clear)
    evidence = np.maximum(slow(marked * allowed**2, settings), stands_out * present)
    large = rise(evidence / source.usual, settings.eye_size)
    clear = large * rise(evidence / leak, settings.eye_clear)
    event = np.maximum(clear, source.recurring * large * rise(evidence / leak, settings.eye_weak))

    # Around an event the network's estimate goes. At it, so does the whole of each band that the
    # eyes dominate, since the network is timid with shapes that it has not seen.
    near = average(widen(event, 4 * moment), moment)
    brain = source.leak[:, None] * (1 if len(source.pattern) > 1 else settings.lone_whole)
    whole = average(widen(event, moment), moment / 2) * rise(total / brain, settings.eye_whole)
    gains = (source.weight * allowed * gain for gain in (near * (1 - whole), whole))
    parts = zip(*map(bands.spread, gains), seen.marked, seen.waves, strict=True)
    wave = [a * marks + b * waves for a, b, marks, waves in parts]
    own = [a * marks for a, marks in zip(bands.spread(allowed), seen.marked, strict=True)]
    return Track(wave, own, clear, calm)


def _nothing_else(
    source: Source,
    seen: View,
    total: np.ndarray,
    marked: np.ndarray,
    bands: Subbands,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray]:
    """(bands, frames), 0 where the waveform may be the edge of an event elsewhere; and `calm`."""
    moment, usual = settings.blink_seconds * bands.rate, source.elsewhere[:, None]
    along, outside = average(seen.along, moment), average(seen.outside, moment)
    excess, size = np.maximum(outside - usual, TINY), source.pattern @ source.pattern
    # The filters may magnify a pattern that they never met, so the plain projection caps them.
    dominant = np.maximum(
        rise(np.minimum(size * total, along) / excess, settings.eye_dominance),
        rise(np.minimum(size * marked, along) / excess, settings.eye_marked_dominance),
    )
    other = rise(outside / usual, settings.eye_surprise) * (1 - dominant)
    shared = ndimage.gaussian_filter1d(seen.check.sum(0), moment / 3)
    confirmed = rise(shared / (total.sum(0) + TINY), settings.eye_confirmed)
    other = np.maximum(other, 1 - confirmed)
    surprise = slow(outside, settings) / slow(source.elsewhere, settings)
    return 1 - average(other, moment), 1 / np.maximum(surprise / settings.eye_surprise[0], 1)
