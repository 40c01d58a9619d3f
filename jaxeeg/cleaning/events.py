"""When each kind of artifact occurred, and what could not be repaired.

All is read from what was removed and what was left. Sizes are relative to a channel's usual
amplitude after cleaning, so no unit matters.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from jaxeeg.cleaning.block import TINY, average
from jaxeeg.cleaning.estimate import Estimate
from jaxeeg.cleaning.faults import runs
from jaxeeg.cleaning.spectra import power

BAD_GAP, BAD_CLIPPED, BAD_RESIDUAL = "BAD_gap", "BAD_clipped", "BAD_residual"
BLINK = "eye/blink"

_STEP = 8  # samples at the model's rate over which a power is taken
# Amplitudes over the usual: an event reaches the second, and lasts while it exceeds the first.
_SPANS = {"eye": (1.0, 2.0), "muscle": (0.5, 1.0), "heart": (0.25, 0.5), "electrode": (1.0, 2.0)}
_RESIDUAL, _RESIDUAL_SECONDS = (4.0, 8.0), 0.5
_PAUSE_SECONDS = 0.1  # a shorter pause does not end an event
_BLINK_SIZE = 4.0  # the least height over the usual amplitude
_BLINK_WIDTH = (0.04, 0.4)  # seconds, at half height
_BLINK_SECONDS = 1.0  # within which it rises and falls


class Event(NamedTuple):
    """In seconds from the first sample. Epochs count as if they lay end to end."""

    start: float
    stop: float
    description: str


def find_events(found: Estimate, sfreq: float, strength: float) -> Iterator[tuple[int, Event]]:
    """Each event in a block with the index of its piece, in seconds from that piece's start."""
    seconds = found.artifact.shape[-1] / sfreq
    rate = found.signal.shape[-1] / seconds
    left = _powers(found.signal - strength * found.removed)
    usual = np.median(average(left, rate / _STEP), (0, 2))
    usual = np.maximum(usual, np.median(usual) / 4)[:, None] + TINY  # a reference is near silent

    spans = {BAD_RESIDUAL: (average(left, _RESIDUAL_SECONDS * rate / _STEP), _RESIDUAL)}
    spans |= {k: (_powers(x), _SPANS[k]) for k, x in found.by_kind.items() if k in _SPANS}
    for description, (powers, (low, high)) in spans.items():
        for piece, size in enumerate(np.sqrt((powers / usual).max(1))):
            for first, last in _joined(runs(size > low), _PAUSE_SECONDS * rate / _STEP):
                if size[first:last].max() > high:
                    stop = seconds if last == len(size) else last * _STEP / rate
                    yield piece, Event(first * _STEP / rate, stop, description)

    masks = {BAD_GAP: found.repaired.gaps, BAD_CLIPPED: found.repaired.clipped}
    if found.repaired.glitches is not None and "electrode" in found.by_kind:
        masks["electrode"] = found.repaired.glitches
    for description, mask in masks.items():
        for piece, row in enumerate(np.count_nonzero(mask, 1) > 0):
            for first, last in _joined(runs(row), _PAUSE_SECONDS * sfreq):
                yield piece, Event(first / sfreq, last / sfreq, description)

    if np.any(found.by_kind.get("mains", 0)):
        yield from ((piece, Event(0, seconds, "mains")) for piece in range(len(found.signal)))
    if "eye" in found.by_kind:
        yield from _blinks(found.by_kind["eye"], np.sqrt(usual[:, 0]), rate)


def merged(events: list[Event]) -> list[Event]:
    """In order of time, with those of one description joined where they touch, as across blocks."""
    joined: list[Event] = []
    for event in sorted(events, key=lambda event: (event.description, event.start)):
        last = joined[-1] if joined else None
        if last and last.description == event.description != BLINK and event.start <= last.stop:
            joined[-1] = last._replace(stop=max(last.stop, event.stop))
        else:
            joined.append(event)
    return sorted(joined)


def _powers(x: np.ndarray) -> np.ndarray:
    """(pieces, channels, steps)."""
    steps = x.shape[-1] // _STEP
    return power(x[..., : steps * _STEP].reshape(*x.shape[:2], steps, _STEP))


def _joined(spans: np.ndarray, pause: float) -> np.ndarray:
    """(start, stop) of runs, with pauses shorter than `pause` closed."""
    short = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] < pause)
    return np.column_stack([np.delete(spans[:, 0], short + 1), np.delete(spans[:, 1], short)])


def _blinks(eye: np.ndarray, usual: np.ndarray, rate: float) -> Iterator[tuple[int, Event]]:
    """Brief large peaks of the eyes' part. A saccade is a step, and does not come back so soon."""
    window = round(_BLINK_SECONDS * rate)
    coarse = eye[..., ::_STEP]
    brief = coarse - ndimage.uniform_filter1d(coarse, window // _STEP)
    # Blinks all point one way, so they show where the skew is greatest.
    skew = np.sum(brief * np.abs(brief), (0, 2))
    channel = np.abs(skew).argmax()
    leads = ndimage.uniform_filter1d(eye[:, channel], _STEP) * np.sign(skew[channel])
    for piece, lead in enumerate(leads):
        peaks, shape = signal.find_peaks(
            lead,
            height=_BLINK_SIZE / 2 * usual[channel],
            prominence=_BLINK_SIZE * usual[channel],
            width=np.multiply(_BLINK_WIDTH, rate),
            wlen=window,
        )
        # A bell is about twice as wide at its foot as at half its height.
        starts, stops = (
            np.clip(2 * shape[s] - peaks, 0, len(lead)) for s in ("left_ips", "right_ips")
        )
        yield from (
            (piece, Event(a / rate, b / rate, BLINK)) for a, b in zip(starts, stops, strict=True)
        )
