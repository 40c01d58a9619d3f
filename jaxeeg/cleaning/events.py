"""When each kind of artifact occurred, and when samples were missing or clipped.

Artifacts are read from what was removed. Sizes are relative to a channel's usual
amplitude after cleaning, so no unit matters.
"""

from collections.abc import Iterator
from typing import NamedTuple

import mne
import numpy as np
from scipy import ndimage

from jaxeeg.artifacts.kinds import stage_of
from jaxeeg.cleaning.estimate import Estimate
from jaxeeg.dsp.measures import TINY, moving_average, runs
from jaxeeg.dsp.peaks import find_peaks, shape_of
from jaxeeg.dsp.spectra import power
from jaxeeg.signals.inputs import Signal

BAD_GAP, BAD_CLIPPED, BAD_RESIDUAL = "BAD_gap", "BAD_clipped", "BAD_residual"
BAD_MANUAL = "BAD_manual"
BLINK = "eye/blink"

_STEP = 8  # samples at the model's rate over which a power is taken
_PAUSE_SECONDS = 0.1  # a shorter pause does not end an event
_BLINK_SIZE = 4.0  # the least height over the usual amplitude
_BLINK_WIDTH = (0.04, 0.4)  # seconds, at half height
_BLINK_SECONDS = 1.0  # within which it rises and falls
_SWING_SECONDS = 2.0
_ROUNDING = 1e-6  # seconds by which one block's end may miss the next one's start


class Event(NamedTuple):
    """In seconds from the first sample. Epochs count as if they lay end to end."""

    start: float
    stop: float
    description: str

    @property
    def bad(self) -> bool:
        return self.description.startswith("BAD_")


def find_events(found: Estimate, sfreq: float, strength: float) -> Iterator[tuple[int, Event]]:
    """Each event in a block with the index of its piece, in seconds from that piece's start."""
    seconds = found.artifact.shape[-1] / sfreq
    rate = found.signal.shape[-1] / seconds
    left = _powers(found.signal - strength * found.removed)
    usual = np.median(moving_average(left, rate / _STEP), (0, 2))
    usual = np.maximum(usual, np.median(usual) / 4) + TINY  # a reference is near silent

    blinks = list(_blinks(found.by_kind["eye"], usual, rate)) if "eye" in found.by_kind else []
    yield from blinks
    for description, part in found.by_kind.items():
        if description == "mains" or not part.any():
            continue
        sizes = np.sqrt(_powers(part) / usual[:, None]).max(1)
        low, high = stage_of(description).event_size
        if description == "heart":  # however small, a beat is as clear as the others
            sizes /= np.quantile(sizes, 0.99) + TINY
        for piece, size in enumerate(sizes):
            for first, last in _joined(runs(size > low), _PAUSE_SECONDS * rate / _STEP):
                stop = seconds if last == len(size) else last * _STEP / rate
                event = Event(first * _STEP / rate, stop, description)
                if size[first:last].max() > high and not _only_blinks(piece, event, blinks):
                    yield piece, event

    if found.repaired.glitches is not None and "electrode" in found.by_kind:
        for piece, row in enumerate(np.count_nonzero(found.repaired.glitches, 1) > 0):
            for first, last in _joined(runs(row), _PAUSE_SECONDS * sfreq):
                yield piece, Event(first / sfreq, last / sfreq, "electrode")

    if np.any(found.by_kind.get("mains", 0)):
        yield from ((piece, Event(0, seconds, "mains")) for piece in range(len(found.signal)))


def find_faults(found: Estimate, sfreq: float) -> Iterator[tuple[int, int, Event]]:
    """Each gap and clipped stretch in a block, after the indices of its piece and its channel."""
    for description, mask in (
        (BAD_GAP, found.repaired.gaps),
        (BAD_CLIPPED, found.repaired.clipped),
    ):
        for piece, channel in np.argwhere(mask.any(-1)).tolist():
            for first, last in _joined(runs(mask[piece, channel]), _PAUSE_SECONDS * sfreq).tolist():
                yield piece, channel, Event(first / sfreq, last / sfreq, description)


def merged(events: list[Event]) -> list[Event]:
    """In order of time, with those of one description joined where they touch, as across blocks."""
    joined: list[Event] = []
    for event in sorted(events, key=lambda event: (event.description, event.start)):
        last = joined[-1] if joined else None
        touches = last and event.start <= last.stop + _ROUNDING
        if last and touches and last.description == event.description != BLINK:
            joined[-1] = last._replace(stop=max(last.stop, event.stop))
        else:
            joined.append(event)
    return sorted(joined)


def as_annotations(events: list[Event], signal: Signal) -> mne.Annotations:
    """In the time frame that the `set_annotations` of this Raw or Epochs expects.

    That of Epochs is the recording's that they were cut from. Each names its epoch in `extras`.
    """
    date, sfreq, extras = signal.info["meas_date"], signal.info["sfreq"], None
    events = merged(events) if isinstance(signal, mne.io.BaseRaw) else _by_epoch(events, signal)
    onsets, stops = np.reshape([event[:2] for event in events], (-1, 2)).T
    durations = stops - onsets
    if isinstance(signal, mne.io.BaseRaw):
        onsets += signal.first_time if date else 0
    else:
        seconds = len(signal.times) / sfreq
        epochs = ((onsets + durations / 2) // seconds).astype(int)
        # Events count the samples of the recording, even after the epochs are resampled.
        onsets += signal.events[epochs, 0] / signal._raw_sfreq + signal.tmin - epochs * seconds
        extras = [{"epoch": int(epoch)} for epoch in epochs]
    descriptions = [event.description for event in events]
    return mne.Annotations(onsets, durations, descriptions, date, extras=extras)


def _by_epoch(events: list[Event], epochs: mne.BaseEpochs) -> list[Event]:
    """In order of time, merged within each epoch and cut at its ends."""
    seconds = len(epochs.times) / epochs.info["sfreq"]
    return sorted(
        Event(max(start, epoch * seconds), min(stop, (epoch + 1) * seconds), description)
        for start, stop, description in merged(events)
        for epoch in range(
            int((start + _ROUNDING) // seconds), int((stop - _ROUNDING) // seconds) + 1
        )
    )


def _powers(x: np.ndarray) -> np.ndarray:
    """(pieces, channels, steps)."""
    steps = x.shape[-1] // _STEP
    return power(x[..., : steps * _STEP].reshape(*x.shape[:2], steps, _STEP))


def _joined(spans: np.ndarray, pause: float) -> np.ndarray:
    """(start, stop) of runs, with pauses shorter than `pause` closed."""
    short = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] < pause)
    return np.column_stack([np.delete(spans[:, 0], short + 1), np.delete(spans[:, 1], short)])


def _only_blinks(piece: int, event: Event, blinks: list[tuple[int, Event]]) -> bool:
    """Whether a span of the eyes is no more than blinks, and the swing that filters add to them."""
    inside = (p == piece and b.start < event.stop and event.start < b.stop for p, b in blinks)
    return event.description == "eye" and event.stop - event.start < _SWING_SECONDS * sum(inside)


def _blinks(eye: np.ndarray, usual: np.ndarray, rate: float) -> Iterator[tuple[int, Event]]:
    """Brief large peaks of the eyes' part. A saccade is a step, and does not come back so soon."""
    window = round(_BLINK_SECONDS * rate)
    coarse = eye[..., ::_STEP]
    brief = coarse - ndimage.uniform_filter1d(coarse, window // _STEP)
    # Blinks all point one way, so they show where the skew is greatest.
    skew = np.sum(brief * np.abs(brief), (0, 2))
    channel = np.abs(skew).argmax()
    leads = ndimage.uniform_filter1d(eye[:, channel], _STEP) * np.sign(skew[channel])
    height = _BLINK_SIZE * np.sqrt(usual[channel])
    for piece, lead in enumerate(leads):
        for peak in find_peaks(lead, height / 2):
            prominence, rises, falls = shape_of(lead, peak, window // 2)
            if (
                prominence >= height
                and _BLINK_WIDTH[0] <= (falls - rises) / rate <= _BLINK_WIDTH[1]
            ):
                # A bell is about twice as wide at its foot as at half its height.
                start, stop = np.clip([2 * rises - peak, 2 * falls - peak], 0, len(lead))
                yield piece, Event(start / rate, stop / rate, BLINK)
