"""One source of eye signal: its beamformer's output, and the gate that says what of it to remove.

A source's waveform is in the unit of the channel that sees most of it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.block import Network
from jaxeeg.artifacts.eye.template import BlinkResponse
from jaxeeg.channels.head_model import contrast
from jaxeeg.dsp.measures import (
    TINY,
    moving_average,
    moving_maximum,
    soft_threshold,
)
from jaxeeg.dsp.spatial import (
    orthonormal_basis,
    project_out,
)
from jaxeeg.dsp.subbands import Parts, Subbands

#: Each band has its own beamformer. Events are judged by the weighted sum of their powers, in which
#: drift counts little and the band of muscle not at all.
EYE_BANDS, _BAND_WEIGHTS = (0, 1.5, 4, 8, 16, 48), (0.25, 1, 1, 1, 0)
BLINK_SECONDS = 0.3
#: An event's power over a usual channel's, below which it is left.
_SIZE = (0.7, 2)
#: Its power over the brain's in the same waveform: to be beyond doubt; to count where such events
#: are frequent; and for a band to be removed whole.
CLEAR, _WEAK, _WHOLE = (4, 12), (0.5, 2), (2, 6)
#: A single channel loses all its brain signal with a whole band, so that needs this much more.
_ONE_CHANNEL = 8
#: Power outside the eyes' subspace over its usual, from which something else is going on.
RESIDUAL_RATIO = (2.5, 6)
#: The source is then left unless it exceeds that excess by so much, or by a quarter of that if the
#: network marks it. A brain event has at most about half of its power in the eyes' subspace.
_DOMINANCE = (0.8, 2.4)
#: The fraction of the waveform that the checking filter shows too. For the eyes it is one.
_CONFIRMED = (0.4, 0.7)
#: The fraction of its power above 8 Hz from which it is a spike. A quick blink has about 0.02.
_SPIKE = (0.05, 0.1)


@dataclass(frozen=True)
class EyeSource:
    topography: np.ndarray  # (channels,)
    slope_topography: np.ndarray  # (channels,): see `fit_slope_topography`
    #: (bands, 2, channels): two beamformers for that topography. The first one gives the
    #: waveform. The second checks it without looking at the reference, where every source shows.
    filters: np.ndarray
    subspace: np.ndarray  # (channels, rank): see `eye_subspace`
    brain_power: np.ndarray  # (bands,): the usual power of the brain in the waveform
    outside_power: np.ndarray  # (bands,): the usual power outside the subspace
    channel_power: float  # the slow power of a usual channel
    located: bool  # whether enough of the montage is known for the topography alone to prove eyes
    recurring: float = 1.0  # 1 if it is active so often that weak events count too
    weight: float = 1.0  # the fraction to subtract
    is_blink: bool = False  # unlike saccades, which are as sharp as spikes
    response: BlinkResponse | None = None  # if no electrode is near the eyes


@dataclass(frozen=True)
class BeamformerOutput:
    """A block through a source's filters. Powers are (bands, frames)."""

    waves: Parts
    marked: Parts  # the network's artifact in `waves`
    check: np.ndarray  # the product of the two filters' outputs
    along: np.ndarray  # the power along the source's own topography
    outside: np.ndarray  # and outside its subspace


@dataclass(frozen=True)
class Activity:
    wave: Parts  # what is to be subtracted
    marked: Parts  # the network's artifact, where nothing else is going on
    clear: np.ndarray  # (frames,): 1 during an unmistakable event
    calm: np.ndarray  # (frames,): falls from 1 as other activity rises above its usual level


def eye_subspace(
    topography: np.ndarray, references: np.ndarray, tolerated: np.ndarray
) -> np.ndarray:
    """An orthonormal basis of what does not speak against a source, its own topography first."""
    own = orthonormal_basis(contrast(topography, references))
    whole = orthonormal_basis(topography, references, tolerated)
    rest = np.linalg.svd(project_out(own, whole), full_matrices=False)[0]
    return np.hstack([own, rest[:, : whole.shape[1] - own.shape[1]]])


def beamform(
    filters: np.ndarray,
    subspace: np.ndarray,
    x: Parts,
    total: np.ndarray,
    bands: Subbands,
    network: Network,
) -> BeamformerOutput:
    """`total` is the power of `x`."""
    waves, checks = zip(*(pair @ part for pair, part in zip(filters, x, strict=True)), strict=True)
    inside = [subspace.T @ part for part in x]
    outside = np.maximum(total - bands.power(inside), 1e-5 * total)  # below that, it is rounding
    along = bands.power([part[:1] for part in inside])
    marked = bands.split(network(bands.join(waves)))
    return BeamformerOutput(waves, marked, bands.product(waves, checks), along, outside)


def eye_band_power(power: np.ndarray) -> np.ndarray:
    """(...) from (bands, ...): the power in the bands that show the eyes best."""
    return np.tensordot(np.array(_BAND_WEIGHTS, np.float32), power, 1)


def envelope(parts: Parts, bands: Subbands) -> np.ndarray:
    """(frames,): the `eye_band_power` over the length of a blink."""
    return moving_average(eye_band_power(bands.power(parts)), BLINK_SECONDS * bands.rate)


def gate(source: EyeSource, output: BeamformerOutput, bands: Subbands) -> Activity:
    """What of the source's waveform is to be subtracted, moment by moment and band by band."""
    moment = BLINK_SECONDS * bands.rate
    total, marked = (
        moving_average(bands.power(parts), moment) for parts in (output.waves, output.marked)
    )
    allowed, calm = _nothing_else(source, output, total, marked, bands)

    # An event is what the network marks, or with a proven topography whatever stands out in it.
    brain_power, present = eye_band_power(source.brain_power), eye_band_power(total * allowed**2)
    stands_out = source.located * soft_threshold(present / brain_power, CLEAR)
    evidence = np.maximum(eye_band_power(marked * allowed**2), stands_out * present)
    large = soft_threshold(evidence / source.channel_power, _SIZE)
    clear = large * soft_threshold(evidence / brain_power, CLEAR)
    event = np.maximum(
        clear,
        source.recurring * large * soft_threshold(evidence / brain_power, _WEAK),
    )

    # Around an event the network's estimate goes. At it, so does the whole of each band that the
    # eyes dominate, since the network is timid with shapes that it has not seen.
    near = moving_average(moving_maximum(event, 4 * moment), moment)
    brain = source.brain_power[:, None] * (1 if len(source.topography) > 1 else _ONE_CHANNEL)
    whole = moving_average(moving_maximum(event, moment), moment / 2) * soft_threshold(
        total / brain, _WHOLE
    )
    gains = (source.weight * allowed * gain for gain in (near * (1 - whole), whole))
    parts = zip(*map(bands.spread, gains), output.marked, output.waves, strict=True)
    wave = [a * marks + b * waves for a, b, marks, waves in parts]
    own = [a * marks for a, marks in zip(bands.spread(allowed), output.marked, strict=True)]
    if source.response:
        wave = source.response.predict(wave, bands)
    return Activity(wave, own, clear, calm)


def _nothing_else(
    source: EyeSource,
    output: BeamformerOutput,
    total: np.ndarray,
    marked: np.ndarray,
    bands: Subbands,
) -> tuple[np.ndarray, np.ndarray]:
    """(bands, frames), 0 where the waveform may be the edge of an event elsewhere; and `calm`."""
    moment, usual = BLINK_SECONDS * bands.rate, source.outside_power[:, None]
    along, outside = moving_average(output.along, moment), moving_average(output.outside, moment)
    shared = ndimage.gaussian_filter1d(output.check.sum(0), moment / 3) / (total.sum(0) + TINY)
    other = other_activity(source, total, marked, along, outside, usual, shared)
    if source.is_blink and source.located:
        other = np.maximum(other, moving_maximum(_spikes(source, output, total, bands), 2 * moment))
    surprise = eye_band_power(outside) / eye_band_power(source.outside_power)
    return 1 - moving_average(other, moment), 1 / np.maximum(surprise / RESIDUAL_RATIO[0], 1)


def _spikes(
    source: EyeSource, output: BeamformerOutput, total: np.ndarray, bands: Subbands
) -> np.ndarray:
    """(frames,): a spike under Fp1 has much of a blink's topography, but is sharp and negative."""
    fast, brain = total[-2:].sum(0), source.brain_power[-2:].sum()
    sharp = soft_threshold(fast / brain, CLEAR) * soft_threshold(
        fast / (total.sum(0) + TINY), _SPIKE
    )
    if not sharp.any():
        return sharp
    wave = bands.join(output.waves)
    window = BLINK_SECONDS * bands.rate * bands.samples / bands.frames
    down, up = (bands.at_frames(moving_maximum(y, 2 * window)) for y in (-wave, wave))
    return sharp * soft_threshold(down / (np.abs(up) + TINY), (1, 1.3))


def other_activity(
    source: EyeSource,
    total: np.ndarray,
    marked: np.ndarray,
    along: np.ndarray,
    outside: np.ndarray,
    usual_outside: np.ndarray,
    checked: np.ndarray,
) -> np.ndarray:
    """From 0 to 1: whether the waveform may be the edge of another event. Also used live.

    These are powers: of the waveform, of what the network marks in it, along the topography and
    outside the eyes' subspace. `checked` is the fraction that the checking filter shows too.
    """
    excess, size = np.maximum(outside - usual_outside, TINY), source.topography @ source.topography
    # The filters may magnify a topography that they never met, so the plain projection caps them.
    dominant = np.maximum(
        soft_threshold(np.minimum(size * total, along) / excess, _DOMINANCE),
        soft_threshold(4 * np.minimum(size * marked, along) / excess, _DOMINANCE),
    )
    other = soft_threshold(outside / usual_outside, RESIDUAL_RATIO) * (1 - dominant)
    return np.maximum(other, 1 - soft_threshold(checked, _CONFIRMED))
