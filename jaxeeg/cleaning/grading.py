"""A recording's grade, and its reason in plain words."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from jaxeeg.channels.selection import BAD
from jaxeeg.cleaning.events import BAD_CLIPPED, BAD_GAP, BAD_MANUAL, BAD_RESIDUAL, Event
from jaxeeg.signals.raw import listed
from jaxeeg.signals.units import MICROVOLT

Grade = Literal["good", "check", "poor"]
# A file states volts, or has an empty field for the unit. Other data of MNE's is volts by custom.
UnitSource = Literal["stated", "empty", "custom", "array"]
POOR, MUCH_IS_LEFT = "The quality is poor.", "Much is left:"  # how the warnings begin
GOOD_FROM, POOR_BELOW = 0.85, 0.6  # usable fractions

# Root mean squares in µV. Awake EEG has 5 to 30, and a child's deep sleep about 100.
_LARGE, _BEYOND_SLEEP, _TOO_LARGE = 60.0, 120.0, 200.0
# Values below the first can only be volts. Up to the second, an array's may be millivolts.
_SURELY_VOLTS, _PERHAPS_VOLTS = 2e-3, 0.2
_UNSTEADY = 0.03  # of the time: clean EEG is large for less
_NOISE = 0.7  # of white noise's flatness: EEG has less than a third
_COMMON, _COMMON_CHANNELS = 0.93, 12  # fewer channels may all lie far from the reference
_CAUSES = {BAD_GAP: "missing", BAD_CLIPPED: "clipped", BAD_MANUAL: "marked bad by hand"}


class Level(NamedTuple):
    """What a recording is like in its median moment and channel."""

    amplitude: float = 0.0  # in its own unit
    quiet_amplitude: float = 0.0  # which three quarters of the time exceed
    unit_source: UnitSource = "array"
    is_noise: bool = False
    is_common: bool = False

    @property
    def to_microvolts(self) -> float:
        """The factor. Values that cannot be volts are taken as they are."""
        limit = _SURELY_VOLTS if self.unit_source == "array" else _PERHAPS_VOLTS
        return 1 / MICROVOLT if self.unit_source == "stated" or self.amplitude < limit else 1.0

    @property
    def in_volts(self) -> bool:
        """Whether the unit can be relied on."""
        return self.to_microvolts != 1 and self.unit_source != "empty"

    @property
    def calm_limit(self) -> float:
        """The largest amplitude that may count as calm."""
        plausible = self.in_volts and self.quiet_amplitude <= _TOO_LARGE * MICROVOLT
        return _LARGE * MICROVOLT if plausible else np.inf

    def in_words(self) -> str:
        amplitude = self.amplitude * self.to_microvolts
        number = f"{amplitude:.0f}" if amplitude >= 10 else f"{amplitude:.2g}"
        return f"{number} {'µV' if self.in_volts else 'in an unstated unit'}"


class Verdict(NamedTuple):
    """Why all of a recording is bad. Unless that `is_certain`, it is not all marked."""

    reason: str
    is_certain: bool = True


def level_of(amplitudes: np.ndarray, flatness: float, common: float, unit: UnitSource) -> Level:
    """`amplitudes` is (channels, median or lower quartile over time). The others are medians."""
    is_common = common > _COMMON and len(amplitudes) >= _COMMON_CHANNELS
    typical, quiet = np.median(amplitudes, 0).tolist()
    return Level(typical, quiet, unit, flatness > _NOISE, is_common)


def verdict_on_all(level: Level, large_fraction: float, much_removed: bool) -> Verdict | None:
    """A recording that is dirty throughout has no calm EEG of its own to be compared with."""
    if level.is_noise:
        return Verdict(
            "It is noise or muscle activity throughout: unlike EEG, its power hardly falls from "
            "10 to 40 Hz."
        )
    if level.is_common:
        return Verdict(
            "One wave is the same in every channel throughout, as with a loose reference "
            "electrode. An average reference may rescue it."
        )
    size = level.in_words()
    quiet = level.quiet_amplitude * level.to_microvolts
    # Cleaning shrinks artifacts to the size of the calmest parts, even if those are artifact too.
    if much_removed and quiet > _BEYOND_SLEEP:
        return Verdict(
            f"It was largely artifact, and is still too large throughout: typically {size}."
        )
    if quiet <= _TOO_LARGE:
        return None
    if level.unit_source == "stated":
        return Verdict(f"It is far too large to be EEG: typically {size}.")
    if large_fraction > _UNSTEADY:  # another unit would not explain that
        return Verdict(f"It is unsteady and far too large to be EEG throughout: typically {size}.")
    return Verdict(
        f"It is far too large to be EEG: typically {size}, where EEG has 5 to 30 µV. If only the "
        "unit is wrong, convert it to volts.",
        is_certain=False,
    )


def grade_of(
    level: Level,
    verdict: Verdict | None,
    usable: float,
    events: Sequence[Event],
    bad_channels: Mapping[str, str],
    channels: int,
) -> tuple[Grade, str]:
    """`events` are the bad stretches, merged. `channels` counts the EEG, bad or not."""
    named = listed([f"{name.rstrip('.')} ({why})" for name, why in bad_channels.items()])
    on_channels = [f"Bad channel{'s' * (len(bad_channels) > 1)}: {named}."] * bool(bad_channels)
    if verdict:
        return "poor", " ".join([verdict.reason, *on_channels])
    amplitude = level.amplitude * level.to_microvolts
    is_large = amplitude > (_LARGE if level.in_volts else _TOO_LARGE)
    sentences = [f"{percent(usable)} of the time is usable.", *_lost_time(events)]
    if is_large:
        sentences.append(f"It is large for awake EEG: typically {level.in_words()}.")
    found_here = any(why != BAD for why in bad_channels.values())
    grade: Grade = "check" if usable < GOOD_FROM or found_here or is_large else "good"
    if usable < POOR_BELOW or len(bad_channels) >= channels / 2:
        grade = "poor"
    return grade, " ".join(sentences + on_channels)


def _lost_time(events: Sequence[Event]) -> list[str]:
    def seconds(description: str) -> float:
        return sum(e.stop - e.start for e in events if e.description == description)

    sentences = []
    if large := [event for event in events if event.description == BAD_RESIDUAL]:
        longest = max(large, key=lambda event: event.stop - event.start)
        where = f"in {len(large)} stretches, the longest" if len(large) > 1 else "in one stretch"
        sentences.append(
            f"It is still large for {_duration(seconds(BAD_RESIDUAL))}, {where} at "
            f"{longest.start:.0f} s. Look at what is large, since it may be a brain event."
        )
    if others := [f"{_duration(s)} {why}" for d, why in _CAUSES.items() if (s := seconds(d))]:
        sentences.append(f"It has {' and '.join(others)}.")
    return sentences


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def percent(fraction: float) -> str:
    """Never rounded to all or nothing.

    >>> [percent(x) for x in (0, 0.001, 0.5, 0.999, 1)]
    ['0%', '<1%', '50%', '>99%', '100%']
    """
    return "<1%" if 0 < fraction < 0.005 else ">99%" if 0.995 <= fraction < 1 else f"{fraction:.0%}"
