"""The sampling rate, start, pauses and gaps of a table, from its titles or its time column."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from jaxeeg.io.formats.tables.gaps import find_gaps, packet_starts

_RATE = re.compile(
    r"\b(?:sampl\w*[ _-]?(?:rate|freq\w*)|sampling(?=\s*[:=])|s?rate|sfreq|fs)"
    r"(?:[ _]?[(\[]?hz[)\]]?)?[\s:=,;\"']*"
    r"(?:eeg_)?(\d+(?:\.\d+|,\d+(?= ?k?hz))?) ?(khz)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
_TIME_NAME = re.compile(r"time|zeit|temps|tiempo|tempo|\bsec|millis|^(t|ms)\b", re.IGNORECASE)
_TIME_UNITS = {r"ms|msec|millis\w*": 1e-3, r"[uµμ]s|micros\w*": 1e-6, "ns": 1e-9, r"s|sec\w*": 1.0}
_RESTARTS = 2
_COMMON_RATES = (100, 125, 128, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_YEARS_1990_TO_2100 = (6.3e8, 4.1e9)


@dataclass(frozen=True)
class Clock:
    sfreq: float
    pauses: np.ndarray  # samples before which the recording stopped
    gaps: np.ndarray  # samples before which some were lost
    lost_seconds: float  # in those gaps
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
    # A column may hold only the milliseconds within each second.
    if not is_time_name(name) or np.sum(np.diff(finite) < -0.9 * np.ptp(finite)) > _RESTARTS:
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
    first, pauses = seconds[samples[0]], samples[1:][paused]
    starts = packet_starts(np.where(paused, np.median(moving), steps / counts))
    if starts is not None:
        paused = np.diff(np.r_[0, np.cumsum(paused)][starts]) > 0
        samples = samples[starts]
    steps, counts = np.diff(seconds[samples])[~paused], np.diff(samples)[~paused]
    if steps.sum() <= 0:
        return None
    even = steps * np.median(counts) / counts  # as if every packet had the usual size
    lost = np.zeros(len(steps), bool) if starts is None else find_gaps(even)
    sfreq = _rounded(counts[~lost].sum() / steps[~lost].sum(), rough=bool(lost.any()))
    dated = _YEARS_1990_TO_2100[0] < first < _YEARS_1990_TO_2100[1]
    start = datetime.fromtimestamp(first, UTC) if dated else None
    lost_seconds = float(np.sum(steps[lost] - counts[lost] / sfreq))
    gaps = samples[1:][~paused][lost]
    return Clock(sfreq, pauses, gaps, lost_seconds, start)


def _rounded(sfreq: float, rough: bool) -> float:
    """Clocks jitter, and rates are whole numbers. Between gaps, the estimate is `rough`."""
    common = min(_COMMON_RATES, key=lambda rate: abs(rate - sfreq))
    if rough and abs(sfreq - common) < 0.012 * sfreq:
        return float(common)
    return float(round(sfreq) if abs(sfreq - round(sfreq)) < 0.002 * sfreq else sfreq)
