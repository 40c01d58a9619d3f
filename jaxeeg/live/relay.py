"""Cleaned samples under the time stamps that they came with, and a line on how it goes."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from jaxeeg.live.cleaner import LiveCleaner

_BREAK_SECONDS = 0.5  # a longer step between stamps is a break, and no jitter
_RATE_SECONDS = 3
BEHIND_SECONDS = 1


class Relay:
    """A sample keeps its stamp through the delay, so it still matches the markers."""

    def __init__(self, cleaner: LiveCleaner, channels: int) -> None:
        self._cleaner, self._channels = cleaner, channels
        self._held = np.full(cleaner.delay, np.nan)  # the stamps of the samples in the delay

    def process(self, x: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Clean (channels, samples). Nothing is carried across a break in the stamps."""
        breaks = np.flatnonzero(np.abs(np.diff(stamps, prepend=self._held[-1])) > _BREAK_SECONDS)
        padding = breaks.repeat(self._cleaner.delay + 1)
        return self._through(np.insert(x, padding, np.nan, 1), np.insert(stamps, padding, np.nan))

    def flush(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples that are still held, for when no more are coming."""
        count = self._cleaner.delay + 1 if np.isfinite(self._held).any() else 0
        return self._through(np.full((self._channels, count), np.nan), np.full(count, np.nan))

    def _through(self, x: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        due, self._held = np.split(np.concatenate([self._held, stamps]), [len(stamps)])
        real = np.isfinite(due)  # the others were padding
        return self._cleaner.process(x)[:, real], due[real]


@dataclass(frozen=True)
class _Arrival:
    time: float
    samples: int


class Status:
    """Times are in seconds on the stream's clock."""

    def __init__(self, cleaner: LiveCleaner) -> None:
        self._cleaner, self._lag = cleaner, 0.0
        self._arrivals: deque[_Arrival] = deque()

    def sent(self, stamps: np.ndarray, now: float) -> None:
        self._lag = now - stamps[-1]
        self._arrivals.append(_Arrival(now, len(stamps)))
        while now - self._arrivals[0].time > _RATE_SECONDS:
            self._arrivals.popleft()

    def is_silent(self, now: float) -> bool:
        return not self._arrivals or now - self._arrivals[-1].time > 2 * _BREAK_SECONDS

    def line(self, now: float, backlog: float, passes_over: bool = False) -> str:
        if self.is_silent(now) and passes_over:
            return "waiting for the source; a stream of its name may be another headset's"
        if self.is_silent(now):
            return "waiting for the source"
        first, *later = self._arrivals
        rate = sum(arrival.samples for arrival in later) / max(now - first.time, 1e-3)
        doing = "still learning"
        if (fractions := self._cleaner.removing) is not None:
            kinds = ", ".join(f"{kind} {s:.0%}" for kind, s in fractions.items() if s >= 0.005)
            doing = f"removing {kinds or 'nothing'}"
        line = f"{rate:.0f} Hz, lag {1000 * self._lag:.0f} ms, {doing}"
        if backlog > BEHIND_SECONDS:
            line += f"; falling behind by {backlog:.1f} s: free the processor, or use --channels"
        return line
