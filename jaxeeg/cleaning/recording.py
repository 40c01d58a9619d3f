"""A whole recording, cleaned in place one block at a time."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import mne
import numpy as np

from jaxeeg.artifacts.kinds import Kind
from jaxeeg.channels.selection import Sensor
from jaxeeg.cleaning.constraints import Constraints
from jaxeeg.cleaning.corrections import Corrections
from jaxeeg.cleaning.estimate import Estimate, Pieces
from jaxeeg.cleaning.events import BAD_GAP, Event
from jaxeeg.cleaning.methods import Method
from jaxeeg.cleaning.tally import Tally
from jaxeeg.dsp.band import PADDING_SECONDS
from jaxeeg.dsp.measures import runs
from jaxeeg.dsp.windows import fade_in
from jaxeeg.models.model import Model
from jaxeeg.signals import limits
from jaxeeg.signals.annotations import bad_stretches, boundaries
from jaxeeg.signals.inputs import Signal
from jaxeeg.signals.raw import missing_samples, samples_of, window_of
from jaxeeg.signals.streamed import StreamedRaw

BLOCK_SECONDS = 180  # each block gets its own spatial filters
_OVERLAP_SECONDS = 2
_BLOCK_VALUES = 16_000_000  # bounds the working memory


@dataclass(frozen=True)
class Setup:
    """All that is settled before the first block. `picks` and `sensors` are channels' indices."""

    method: Method
    picks: np.ndarray
    sensors: Mapping[Sensor, list[int]]
    constraints: Constraints
    strength: float
    alone: bool = False  # whether each epoch is a block of its own
    corrections: Corrections = field(default_factory=Corrections)


def subtract(
    signal: Signal,
    setup: Setup,
    tally: Tally | None = None,
    progress: Callable[[float], None] = lambda done: None,
    parts: Mapping[Kind, np.ndarray] | None = None,
) -> None:
    """Clean by a `setup`, in place."""
    sfreq, picks, parts = signal.info["sfreq"], setup.picks, parts or {}
    bad_samples = bad_stretches(signal) if isinstance(signal, mne.io.BaseRaw) else np.zeros(0)

    def changes_to(part: np.ndarray, start: float, counted: int) -> list[np.ndarray]:
        """For each target, (pieces, picks, time). `part` is (pieces, all channels, time)."""
        sensors = {name: part[:, rows] for name, rows in setup.sensors.items()}
        bad = marked(bad_samples, round(start * sfreq), part.shape[-1]).repeat(len(part), 0)
        found = setup.method.estimate(Pieces(part[:, picks], sfreq, sensors, bad), bool(parts))
        changes = _changes(found, setup, list(parts))
        # After the constraints, since a kept stretch must be exact.
        found = setup.corrections.keep(found, changes, [signal.ch_names[i] for i in picks], start)
        if tally:
            subtracted = changes[0] / -np.float64(found.scale * setup.strength or 1)
            tally.add(replace(found, artifact=subtracted), start, counted / sfreq, setup.strength)
            notes = found.fitted.notes() if found.fitted else []
            tally.notes += [note for note in notes if note not in tally.notes]
        if tally and tally.traces:
            tally.traces.add(part[..., :counted], changes[0][..., :counted], found, start)
        return changes

    seconds = most_seconds(len(picks), sfreq, setup.method.model)
    size = round(np.clip(seconds, 4 * _OVERLAP_SECONDS, BLOCK_SECONDS) * sfreq)
    if isinstance(signal, mne.BaseEpochs):
        data = samples_of(signal)
        # Epochs share a filter. With the pauses between them they span about a block's time, and
        # with their padding they must fit into the working memory.
        length = data.shape[-1]
        by_time = len(data) * (length + _OVERLAP_SECONDS * sfreq) / size
        by_memory = len(data) * (length / sfreq + PADDING_SECONDS) / seconds
        groups = min(len(data), math.ceil(max(by_time, by_memory)))
        for rows in np.array_split(range(len(data)), len(data) if setup.alone else groups):
            group = slice(rows[0], rows[-1] + 1)
            changes = changes_to(data[group], rows[0] * length / sfreq, length)
            for target, change in zip([data, *parts.values()], changes, strict=True):
                target[group, picks] += change
            progress(group.stop / len(data))
        return

    overlap = round(_OVERLAP_SECONDS * sfreq)
    fade, continuous = fade_in(overlap), stretches(signal, picks)
    add_to = [
        signal.stream.add if isinstance(signal, StreamedRaw) else partial(_add, samples_of(signal)),
        *(partial(_add, part) for part in parts.values()),
    ]
    for first, last in continuous:
        tails: dict[int, np.ndarray] = {}
        for start, stop in blocks(first, last, size, overlap):
            # The overlap is written only by the next block, which must read it uncleaned.
            done = stop - start - (overlap if stop < last else 0)
            changes = changes_to(window_of(signal, start, stop)[None], start / sfreq, done)
            for i, (change,) in enumerate(changes):
                if i in tails:
                    change[:, :overlap] = change[:, :overlap] * fade + tails[i] * fade[::-1]
                add_to[i](picks, start, change[:, :done])
                tails[i] = change[:, done:].copy()
            del changes, change
            progress(stop / signal.n_times)
    if tally:
        skipped = np.reshape([0, *itertools.chain(*continuous), signal.n_times], (-1, 2)) / sfreq
        tally.events += [Event(first, last, BAD_GAP) for first, last in skipped if last > first]


def marked(spans: Iterable[np.ndarray], start: int, length: int) -> np.ndarray:
    """(1, length): which samples from `start` on lie within any of the (first, last) `spans`."""
    mask = np.zeros((1, length), bool)
    for first, last in spans:
        mask[:, max(first - start, 0) : max(last - start, 0)] = True
    return mask


def _add(data: np.ndarray, channels: np.ndarray, start: int, change: np.ndarray) -> None:
    for channel, row in zip(channels, change, strict=True):
        data[channel, start : start + len(row)] += row


def most_seconds(channels: int, sfreq: float, model: Model) -> float:
    """How long a block the working memory allows."""
    return _BLOCK_VALUES / (channels * max(sfreq, model.spec.sfreq))


def _changes(found: Estimate, setup: Setup, kinds: list[Kind]) -> list[np.ndarray]:
    """What to add to the data, and then to the part of each of `kinds`. Their sum is zero."""
    unit = np.float64(found.scale * setup.strength)
    changes = [found.artifact * -unit, *(found.parts[kind] * unit for kind in kinds)]
    for change in changes:
        setup.constraints.impose(change)
    if kinds:  # the largest part takes the rounding, so that an empty one stays empty
        largest = max(changes[1:], key=lambda change: np.abs(change).max())
        largest -= sum(changes)
    return changes


def blocks(first: int, last: int, size: int, overlap: int) -> Iterator[tuple[int, int]]:
    """Even blocks of at most `size` that cover the range, each sharing `overlap` with the next."""
    count = max(1, -(-(last - first - overlap) // (size - overlap)))
    starts = [first + (last - first - overlap) * i // count for i in range(count + 1)]
    return ((start, following + overlap) for start, following in itertools.pairwise(starts))


def stretches(raw: mne.io.BaseRaw, picks: np.ndarray) -> list[tuple[int, int]]:
    """The continuous parts: between boundaries, and gaps of a second or more in all channels.

    A part shorter than the least length that can be cleaned stays as it is.
    """
    sfreq, missing = raw.info["sfreq"], missing_samples(raw, picks)
    cuts = {0, raw.n_times, *boundaries(raw), *runs(missing, round(sfreq)).ravel().tolist()}
    parts = itertools.pairwise(sorted(cuts))
    return [
        (a, b) for a, b in parts if b - a >= limits.MIN_SECONDS * sfreq and not missing[a:b].all()
    ]
