"""The traces, topographies and spectra that a report shows, gathered in bounded memory."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import mne
import numpy as np

from jaxeeg.artifacts.kinds import KINDS, Kind
from jaxeeg.channels.positions import positions
from jaxeeg.cleaning.estimate import Estimate
from jaxeeg.cleaning.events import Event
from jaxeeg.signals.inputs import Signal

UNSORTED = "artifact"  # what a model removes that does not tell the kinds apart
SHOWN_KINDS = (*KINDS, UNSORTED)
CHUNK = 128  # samples that share an offset and a scale, so that a byte is enough for each
CELL = 16  # samples that share the kind that was removed most
MISSING = 255  # the byte of a sample without a value
MOST_BYTES = 19_000_000  # of all pages; a third more as text

_HIGHEST_RATE = 256.0  # Hz
_PAGE_SECONDS = 10
_OTHER_CHANNELS = 40  # the most that are shown of those that were not cleaned
_SPECTRA_PER_BLOCK = 40  # seconds
_TAMED = 0.95  # the quantile above which loud moments are turned down


class Page(NamedTuple):
    """About ten seconds of every channel.

    `content` has three arrays. A row is a channel's output, or further down what was removed
    from a cleaned channel, and the time is padded to whole chunks: float32 (rows, chunks, offset
    or scale); uint8 (rows, time); and uint8 (cleaned channels, cells), indices of `SHOWN_KINDS`.
    """

    number: int
    start: float
    samples: int
    content: bytes
    most_left: float
    most_removed: float


@dataclass
class Traces:
    """`channels` are those shown, and `cleaned` the indices of the cleaned ones among them."""

    sfreq: float
    channels: list[int]
    names: list[str]
    cleaned: list[int]
    positions: np.ndarray  # (cleaned, 3)
    events: list[Event]  # the recording's own
    is_epochs: bool
    pages: list[Page] = field(default_factory=list)  # in order of time
    page_count: int = 0  # more than are kept, if the recording is long
    spectra: np.ndarray | float = 0.0  # (before or after, frequencies), summed over seconds
    _powers: dict[Kind, np.ndarray] = field(default_factory=dict)  # (cleaned,), summed
    _cells: int = 0

    @property
    def decimation(self) -> int:
        return math.ceil(self.sfreq / _HIGHEST_RATE)

    @property
    def rate(self) -> float:
        return self.sfreq / self.decimation

    def topographies(self) -> dict[Kind, np.ndarray]:
        """The root mean square (cleaned,) of each kind."""
        return {kind: np.sqrt(x / self._cells) for kind, x in self._powers.items() if x.any()}

    def add(self, recorded: np.ndarray, change: np.ndarray, found: Estimate, start: float) -> None:
        """`recorded` is (pieces, all channels, time), and `change` was added to the cleaned."""
        removed = -self._decimated(change)
        after = self._decimated(recorded[:, self.channels])
        before = after[self.cleaned]
        after[self.cleaned] -= removed
        self._add_spectra(before, after[self.cleaned])
        kinds = self._add_kinds(
            found, recorded.shape[-1] / found.artifact.shape[-1], after.shape[1]
        )

        codes, scales = _quantised(np.vstack([after, removed]))
        ranges = scales[self.cleaned, :, 1].astype(float)
        usual = np.median(ranges, 1, keepdims=True)
        left = np.mean((ranges / np.where(usual > 0, usual, np.inf)) ** 2, 0)
        gone = np.sum(scales[len(after) :, :, 1].astype(float) ** 2, 0)
        size = max(1, round(_PAGE_SECONDS * self.rate / CHUNK))
        for first in range(0, scales.shape[1], size):
            chunks = slice(first, first + size)
            content = b"".join(x[:, chunks].tobytes() for x in (scales, codes, kinds))
            samples = min(size * CHUNK, after.shape[1] - first * CHUNK)
            begins = start + first * CHUNK / self.rate
            scores = left[chunks].max(), gone[chunks].max()
            self.pages.append(Page(self.page_count, begins, samples, content, *scores))
            self.page_count += 1
        if sum(len(page.content) for page in self.pages) > MOST_BYTES:
            self.pages = _notable(self.pages)

    def _decimated(self, x: np.ndarray) -> np.ndarray:
        """(channels, time) from (pieces, channels, time), by the mean of neighbouring samples."""
        x, step = x.swapaxes(0, 1).reshape(x.shape[1], -1), self.decimation
        stop = x.shape[1] // step * step
        with np.errstate(invalid="ignore"):  # infinite samples count as missing
            return np.sum([x[:, i:stop:step] for i in range(step)], 0) / step

    def _add_kinds(self, found: Estimate, counted: float, samples: int) -> np.ndarray:
        """(cleaned, chunks, cells): the kind removed most, in the `counted` fraction of a block."""
        cells = -(-samples // CHUNK) * (CHUNK // CELL)
        most, kinds = (
            np.zeros((len(self.cleaned), cells)),
            np.zeros((len(self.cleaned), cells), "u1"),
        )
        for kind, part in (found.by_kind or {UNSORTED: found.removed}).items():
            if not part.any():
                continue
            x = part[..., : round(counted * part.shape[-1])].swapaxes(0, 1)
            x = x.reshape(len(x), -1)
            starts = np.minimum(np.arange(cells) * CELL * x.shape[1] // samples, x.shape[1] - 1)
            power = np.add.reduceat(x * x, starts, 1) * (samples / CELL / x.shape[1])
            kinds[power > most] = SHOWN_KINDS.index(kind)
            most = np.maximum(most, power)
            total = power @ _tamed(power.sum(0)).astype(float) * found.scale**2
            self._powers[kind] = self._powers.get(kind, 0) + total
        self._cells += cells
        return kinds.reshape(len(kinds), -1, CHUNK // CELL)

    def _add_spectra(self, before: np.ndarray, after: np.ndarray) -> None:
        second = round(self.rate)
        count = before.shape[1] // second
        chosen = slice(None, None, 1 + count // _SPECTRA_PER_BLOCK)
        both = np.array(
            [
                x[:, : count * second].reshape(len(x), count, second)[:, chosen]
                for x in (before, after)
            ]
        )
        both = both[:, np.isfinite(both).all((0, 3))]
        spectra = (
            np.abs(np.fft.rfft((both - both.mean(-1, keepdims=True)) * np.hanning(second))) ** 2
        )
        self.spectra = self.spectra + _tamed(spectra[0].sum(1)) @ spectra


def traces_for(signal: Signal, picks: np.ndarray, bad_channels: list[str]) -> Traces:
    """An empty one. Of very many channels that are not cleaned, it shows only the bad EEG."""
    names, sfreq, cleaned = signal.ch_names, signal.info["sfreq"], set(picks.tolist())
    shown = list(range(len(names)))
    if len(names) - len(picks) > _OTHER_CHANNELS:
        shown = [i for i in shown if i in cleaned or names[i] in bad_channels]
    if isinstance(signal, mne.BaseEpochs):
        seconds, labels = len(signal.times) / sfreq, {v: k for k, v in signal.event_id.items()}
        events = [
            Event(i * seconds, i * seconds, f"epoch {i}: {labels.get(code, code)}")
            for i, code in enumerate(signal.events[:, 2].tolist())
        ]
    else:
        notes = signal.annotations
        starts = notes.onset - signal.first_time
        stops = starts + notes.duration
        events = list(map(Event, starts.tolist(), stops.tolist(), notes.description.tolist()))
    return Traces(
        sfreq,
        shown,
        [names[i] for i in shown],
        [row for row, i in enumerate(shown) if i in cleaned],
        positions(signal.info, picks),
        events,
        isinstance(signal, mne.BaseEpochs),
    )


def _quantised(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bytes (rows, chunks, time), and the offset and scale (rows, chunks, 2) that undo them."""
    chunks = np.full((len(x), -(-x.shape[1] // CHUNK) * CHUNK), np.nan)
    np.copyto(chunks[:, : x.shape[1]], x, where=np.isfinite(x))
    chunks = chunks.reshape(len(x), -1, CHUNK)
    low, high = (np.nan_to_num(f.reduce(chunks, -1, keepdims=True)) for f in (np.fmin, np.fmax))
    scale = (high - low) / (MISSING - 1)
    chunks -= low
    chunks /= np.where(scale > 0, scale, 1)
    codes = np.fmin(np.rint(chunks, chunks), MISSING, chunks).astype(np.uint8)
    return codes, np.concatenate([low, scale], -1).astype("<f4")


def _notable(pages: list[Page]) -> list[Page]:
    """As many as fit: in turn where most is left, where most was removed, and evenly spread."""
    orders = (
        sorted(pages, key=lambda page: -page.most_left),
        sorted(pages, key=lambda page: -page.most_removed),
        # By the largest power of two that divides the number: an even spread at every length.
        sorted(pages, key=lambda page: -(page.number & -page.number or math.inf)),
    )
    ranked = list(
        {page.number: page for turn in zip(*orders, strict=True) for page in turn}.values()
    )
    fitting = np.cumsum([len(page.content) for page in ranked]) <= MOST_BYTES
    return sorted(ranked[: fitting.sum()])


def _tamed(powers: np.ndarray) -> np.ndarray:
    """Weights that turn the loudest moments down, so that no one transient rules a sum."""
    if not powers.any():
        return np.ones_like(powers)
    most = np.quantile(powers[powers > 0], _TAMED, method="lower")
    return most / np.maximum(powers, most)
