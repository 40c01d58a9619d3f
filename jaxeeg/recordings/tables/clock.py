"""The sampling rate, start and pauses of a table, from its titles or its time column."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

_RATE = re.compile(
    r"\b(?:sampl\w*[ _-]?(?:rate|freq\w*)|s?rate|sfreq|fs)(?:[ _]?[(\[]?hz[)\]]?)?[\s:=,;\"']*"
    r"(?:eeg_)?(\d+(?:\.\d+|,\d+(?= ?k?hz))?) ?(khz)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
_TIME_NAME = re.compile(r"time|zeit|temps|tiempo|tempo|\bsec|millis|^(t|ms)\b", re.IGNORECASE)
_TIME_UNITS = {r"ms|msec|millis\w*": 1e-3, r"[uµμ]s|micros\w*": 1e-6, "ns": 1e-9, r"s|sec\w*": 1.0}
_YEARS_1990_TO_2100 = (6.3e8, 4.1e9)


@dataclass(frozen=True)
class Clock:
    sfreq: float
    pauses: np.ndarray  # samples before which the recording stopped
    start: datetime | None


def stated_rate(preamble: str) -> float | None:
    match = _RATE.search(preamble)
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(name))


def text_seconds(cells: list[str]) -> np.ndarray | None:
    """Seconds from times of day. Dates are ambiguous, so only an ISO date counts."""
    if not _CLOCK.search(cells[0]):
        return None
    found = (_CLOCK.search(cell) for cell in cells)
    parts = [(m[1], m[2], m[3].replace(",", ".")) if m else ("nan",) * 3 for m in found]
    seconds = np.array(parts, float) @ [3600, 60, 1]
    seconds += 86400 * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -80000)  # past midnight
    try:
        return seconds + datetime.fromisoformat(cells[0][:10]).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return seconds


def number_seconds(name: str, values: np.ndarray) -> np.ndarray | None:
    """Seconds, if the name or the size of the values settles the unit."""
    finite = values[np.isfinite(values)]
    if len(finite) < 2 or finite[-1] <= finite[0]:
        return None
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if _YEARS_1990_TO_2100[0] < finite[0] * unit < _YEARS_1990_TO_2100[1]:
            step = (finite[-1] - finite[0]) * unit / len(finite)
            if 1e-5 < step < 60 and (np.diff(finite) >= 0).mean() > 0.9:
                return values * unit
    if not is_time_name(name):
        return None
    for word in re.findall(r"[^\W\d_]+", name.lower()):
        for pattern, unit in _TIME_UNITS.items():
            if re.fullmatch(pattern, word):
                return values * unit
    # Steps this small can only be seconds; a step of 4 might be milliseconds or a counter.
    steps = np.diff(finite)
    return values if np.median(steps[steps > 0]) <= 0.1 and np.median(steps) < 0.021 else None


def read_clock(seconds: np.ndarray) -> Clock | None:
    samples = np.flatnonzero(np.isfinite(seconds))
    if len(samples) < 2:
        return None
    steps, counts = np.diff(seconds[samples]), np.diff(samples)
    moving = steps[steps > 0]
    if not len(moving):
        return None
    paused = np.abs(steps) > max(0.5, 5 * np.median(moving)) + counts * np.median(steps)
    if steps[~paused].sum() <= 0:
        return None
    sfreq = counts[~paused].sum() / steps[~paused].sum()
    if abs(sfreq - round(sfreq)) < 0.002 * sfreq:  # clocks jitter, and rates are whole numbers
        sfreq = round(sfreq)
    first = seconds[samples[0]]
    dated = _YEARS_1990_TO_2100[0] < first < _YEARS_1990_TO_2100[1]
    start = datetime.fromtimestamp(first, UTC) if dated else None
    return Clock(float(sfreq), samples[1:][paused], start)
