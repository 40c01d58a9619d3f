"""The judgement of a cleaned recording: how much of it can be used, and why no more."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypedDict

import numpy as np

from jaxeeg.cleaning import residual
from jaxeeg.cleaning.amplitudes import Amplitudes
from jaxeeg.cleaning.corrections import Corrections
from jaxeeg.cleaning.events import BAD_GAP, BAD_MANUAL, BAD_RESIDUAL, Event, merged
from jaxeeg.cleaning.grading import Grade, Level, UnitSource, grade_of, level_of, verdict_on_all

_PADDING_SECONDS = 5.0  # a gap this short at the very end is a file's last, half-empty record
_TIMELINE_COLUMNS = 60
_ROUNDING = 1e-6  # seconds

Span = tuple[float, float]


class QualitySummary(TypedDict):
    """See "Quality" in docs/guides/report.md."""

    grade: Grade
    reason: str
    usable_share: float
    usable_seconds: float
    large_seconds: float
    bad_channels: list[str]
    bad_channel_reasons: dict[str, str]
    amplitude: float
    amplitude_unit: Literal["µV", "unknown"]


class RecordingFacts(NamedTuple):
    """What is known of a recording before it is cleaned."""

    seconds: float = 0.0
    unit: UnitSource = "array"
    bad_channels: Mapping[str, str] = {}  # the flat and the marked ones, with their reasons
    marked: Sequence[Span] = ()  # the stretches that are marked bad already
    corrections: Corrections = Corrections()


@dataclass(frozen=True)
class Quality:
    """`events` are the bad stretches. `sizes` (steps,) exceed 1 where the output is large."""

    grade: Grade
    reason: str
    level: Level
    bad_channels: dict[str, str]
    events: list[Event]
    seconds: float
    usable_seconds: float
    usable_share: float
    step_times: np.ndarray = field(default_factory=lambda: np.zeros(0))
    sizes: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def large_seconds(self) -> float:
        return sum((e.stop - e.start for e in self.events if e.description == BAD_RESIDUAL), 0.0)

    def summary(self) -> QualitySummary:
        return {
            "grade": self.grade,
            "reason": self.reason,
            "usable_share": float(self.usable_share),
            "usable_seconds": float(self.usable_seconds),
            "large_seconds": float(self.large_seconds),
            "bad_channels": list(self.bad_channels),
            "bad_channel_reasons": dict(self.bad_channels),
            "amplitude": float(self.level.amplitude * self.level.to_microvolts),
            "amplitude_unit": "µV" if self.level.in_volts else "unknown",
        }

    def bad_fractions(self, count: int) -> np.ndarray:
        """How much is bad of each of `count` equal parts of the recording."""
        edges = np.linspace(0, self.seconds, count + 1)
        return np.diff(_seconds_before(edges, [event[:2] for event in self.events])) / edges[1]

    def timeline(self) -> str:
        """A digit for each sixtieth of the recording: from 0, all usable, to 9, all bad."""
        digits = np.ceil(9 * self.bad_fractions(_TIMELINE_COLUMNS) - _ROUNDING)
        return "".join(map(str, digits.astype(int).clip(0, 9)))


def judge(
    measured: Amplitudes | None,
    names: list[str],
    faults: Sequence[tuple[int, Event]],
    skipped: Sequence[Event],
    source: RecordingFacts,
    much_removed: bool,
) -> Quality:
    """`faults` are the gaps and clipping, each with its channel. `skipped` was never cleaned."""
    manual = [Event(r.start, r.stop, BAD_MANUAL) for r in source.corrections.stretches("bad")]
    if measured is None:
        reason = "No channel holds a signal that could be cleaned."
        events = [Event(0.0, source.seconds, BAD_GAP), *manual]
        bad = dict(source.bad_channels)
        return Quality("poor", reason, Level(), bad, events, source.seconds, 0.0, 0.0)

    edges = measured.edges
    missing = np.zeros((len(names), len(edges)), bool)
    for channel, event in faults:
        missing[channel, _steps_in(event[:2], edges)] = True
    counts = missing.mean(0) <= 0.5
    for span in source.marked:
        counts[_steps_in(span, edges)] = False
    amplitudes = np.where(counts & ~missing, measured.weighted, np.nan)
    for row in (*source.corrections.stretches("keep"), *source.corrections.stretches("bad")):
        channels = [row.channel in (None, name) for name in names]
        amplitudes[channels, _steps_in((row.start, row.stop), edges)] = np.nan
    counts |= not counts.any()

    typical = np.array([np.quantile(row[counts], [0.5, 0.25]) for row in measured.plain], float)
    found = residual.find_bad_channels(amplitudes, typical[:, 0], missing[:, counts])
    bad = {**{names[i]: found[i] for i in sorted(found)}, **source.bad_channels}
    good = [i for i, name in enumerate(names) if name not in bad] or list(range(len(names)))
    flatness, common = (float(np.median(x[counts])) for x in (measured.flatness, measured.common))
    level = level_of(typical[good], flatness, common, source.unit)
    sizes = residual.sizes(amplitudes[good], level.calm_limit).max(0)
    large = residual.large_steps(sizes)
    verdict = verdict_on_all(level, float(large.mean()), much_removed)
    large |= bool(verdict and verdict.is_certain)
    for row in source.corrections.stretches("keep"):
        if row.channel is None:
            large[_steps_in((row.start, row.stop), edges)] = False

    events = [*_as_events(large, edges), *skipped, *manual]
    events = merged(events + [event for channel, event in faults if channel in good])
    usable, share = _usable(events, source)
    grade, reason = grade_of(level, verdict, share, events, bad, len({*names, *bad}))
    if source.marked:
        before = float(_seconds_before(np.array(source.seconds), source.marked))
        reason += f" The {before:.1f} s that were marked bad before are not counted."
    return Quality(
        grade, reason, level, bad, events, source.seconds, usable, share, edges[:, 0], sizes
    )


def _steps_in(span: Span, edges: np.ndarray) -> slice:
    """Those that overlap it."""
    first = np.searchsorted(edges[:, 1], span[0] + _ROUNDING)
    return slice(first, np.searchsorted(edges[:, 0], span[1] - _ROUNDING))


def _as_events(large: np.ndarray, edges: np.ndarray) -> list[Event]:
    return merged([Event(start, stop, BAD_RESIDUAL) for start, stop in edges[large].tolist()])


def _usable(events: list[Event], source: RecordingFacts) -> tuple[float, float]:
    """In seconds, and as a fraction of the time that was recorded and not marked bad before."""
    end = source.seconds
    gaps = merged([event for event in events if event.description == BAD_GAP])
    padding = [
        gap[:2]
        for gap in gaps[-1:]
        if gap.stop >= end - _ROUNDING and end - gap.start <= min(_PADDING_SECONDS, end / 10)
    ]
    aside = [*source.marked, *padding]
    judged, usable = (
        end - float(_seconds_before(np.array(end), spans))
        for spans in (aside, [*aside, *(event[:2] for event in events)])
    )
    usable, judged = (round(max(seconds, 0.0), 6) for seconds in (usable, judged))
    return usable, usable / judged if judged else 0.0


def _seconds_before(times: np.ndarray, spans: Iterable[Span]) -> np.ndarray:
    """How much of the time before each of `times` lies in any of the `spans`."""
    union = np.reshape([e[:2] for e in merged([Event(*span, "") for span in spans])], (-1, 2))
    if not len(union):
        return np.zeros_like(times)
    totals = np.cumsum(np.column_stack([np.zeros(len(union)), np.diff(union)]))
    return np.interp(times, union.ravel(), totals)
