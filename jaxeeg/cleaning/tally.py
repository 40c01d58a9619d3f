"""What cleaning removed and what it left, gathered block by block in little memory."""

from dataclasses import dataclass, field
from itertools import compress
from typing import Self

import numpy as np

from jaxeeg.artifacts.kinds import Kind
from jaxeeg.cleaning import amplitudes, powers
from jaxeeg.cleaning.corrections import CorrectionsSummary
from jaxeeg.cleaning.estimate import Estimate
from jaxeeg.cleaning.events import BAD_MANUAL, BLINK, Event, find_events, find_faults, merged
from jaxeeg.cleaning.grading import GOOD_FROM, MUCH_IS_LEFT, POOR
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.preprocessed import Preprocessed
from jaxeeg.cleaning.quality import Quality, QualitySummary, RecordingFacts, judge
from jaxeeg.cleaning.removal import ChannelSummary, Removal
from jaxeeg.cleaning.traces import Traces

_MUCH = 0.3  # the fraction of all channels' seconds that lost half their power, from which we warn
_WORTH_NAMING = 0.005  # a smaller fraction would read 0%
_NOTHING: ChannelSummary = {
    "removed": 0.0,
    "removed_by_kind": {},
    "time_affected": 0.0,
    "alpha_kept": 1.0,
}


class Summary(ChannelSummary):
    """Of all cleaned channels: `time_affected` is their mean, and `alpha_kept` their median."""

    seconds: float
    quality: QualitySummary
    corrections: CorrectionsSummary
    blinks_per_minute: float | None  # None unless the eyes were sought
    mains_hz: list[float]
    alpha_lost_to: Kind | None
    repaired_channels: list[str]
    swamped_channels: list[str]
    warnings: list[str]
    channels: dict[str, ChannelSummary]


@dataclass
class Tally:
    """`add` each block, and then `finish`. With `traces`, it also holds what a report shows."""

    names: list[str]
    sfreq: float
    options: Options = field(default_factory=Options)
    source: RecordingFacts = field(default_factory=RecordingFacts)
    notes: list[str] = field(default_factory=list)
    traces: Traces | None = None
    advice: str | None = None
    earlier: str | None = None  # what the file says of an earlier cleaning
    preprocessing: Preprocessed | None = None  # the steps that followed, as for JSON
    later_warnings: list[str] = field(default_factory=list)  # of those steps
    seconds: float = 0.0
    mains: set[float] = field(default_factory=set)
    by_kind: list[Kind] = field(default_factory=list)  # those that were sought
    events: list[Event] = field(default_factory=list)
    removal: Removal | None = None  # once finished, unless nothing could be cleaned
    # These have an entry for each block.
    times: list[np.ndarray] = field(default_factory=list)  # at which each second begins
    _powers: list[powers.Powers] = field(default_factory=list)
    _alpha: list[powers.AlphaPowers] = field(default_factory=list)
    _amplitudes: list[amplitudes.Amplitudes] = field(default_factory=list)
    _faults: list[tuple[int, Event]] = field(default_factory=list)  # each after its channel
    _unit: float = 0.0  # of the powers, so that they fit float32: the first block's scale
    _quality: Quality = field(init=False)

    def add(self, found: Estimate, start: float, seconds: float, strength: float) -> None:
        """Count the first `seconds` of each piece of a block that begins at `start`."""
        self._add_powers(found, start, seconds, strength)
        self._add_events(found, start, seconds, strength)
        output = _output(found, strength)
        self._amplitudes.append(amplitudes.measure(output, self.sfreq, found.scale, start, seconds))

    def _add_powers(self, found: Estimate, start: float, seconds: float, strength: float) -> None:
        self._unit = self._unit or found.scale
        block, alpha = powers.measure_powers(found, self.sfreq, seconds, strength, self._unit)
        total = len(found.signal) * seconds
        self._powers.append(block)
        self._alpha.append(alpha)
        self.times.append(start + np.linspace(0, total, block.before.shape[1], endpoint=False))
        self.seconds += total
        self.by_kind = list(found.by_kind)
        if found.fitted and block.line_noise.any() and strength:
            self.mains.update(found.fitted.line_frequencies)

    def _add_events(self, found: Estimate, start: float, seconds: float, strength: float) -> None:
        def placed(piece: int, event: Event) -> Event:
            offset = start + piece * seconds
            return Event(offset + event.start, offset + event.stop, event.description)

        for piece, event in find_events(found, self.sfreq, strength):
            # The next block has the rest, and a blink must count once.
            middle = (event.start + event.stop) / 2
            if (middle if event.description == BLINK else event.start) < seconds:
                self.events.append(placed(piece, event))
        for piece, channel, event in find_faults(found, self.sfreq):
            if event.start < seconds:
                self._faults.append((channel, placed(piece, event)))

    def finish(self) -> Self:
        """Judge what is left. From now on, `events` has the bad stretches too."""
        if self._powers:
            self.removal = Removal(powers.joined(self._powers), self._alpha)
            self._powers.clear()
        measured = amplitudes.joined(self._amplitudes) if self._amplitudes else None
        skipped = [event for event in self.events if event.bad]
        self._amplitudes.clear()
        much = bool(self.removal and self.removal.halved() > _MUCH)
        self._quality = judge(measured, self.names, self._faults, skipped, self.source, much)
        self.events = [event for event in self.events if not event.bad] + self._quality.events
        return self

    def quality(self) -> Quality:
        return self._quality

    def marks(self, *, annotate: bool, mark_bad: bool) -> list[Event]:
        """The annotations that the output gets. What the user called bad is always among them."""
        return [
            event
            for event in merged(self.events)
            if event.description == BAD_MANUAL or (mark_bad if event.bad else annotate)
        ]

    def channels_to_mark(self, *, mark_bad: bool) -> list[str]:
        """Those that the output calls bad."""
        found = self._quality.bad_channels if mark_bad else ()
        return list(dict.fromkeys([*found, *self.source.corrections.bad_channels()]))

    def numbers(self) -> Summary:
        """As plain data, ready for JSON."""
        removal, names = self.removal, self.names
        blinks = sum(event.description == BLINK for event in self.events)
        sought = "eye" in self.by_kind and self.seconds
        return {
            **(removal.of(slice(None)) if removal else _NOTHING),
            "seconds": float(self.seconds),
            "quality": self._quality.summary(),
            "corrections": self.source.corrections.summary(),
            "blinks_per_minute": float(60 * blinks / self.seconds) if sought else None,
            "mains_hz": sorted(self.mains),
            "alpha_lost_to": removal.alpha_lost_to() if removal else None,
            "repaired_channels": list(compress(names, removal.interpolated())) if removal else [],
            "swamped_channels": list(compress(names, removal.lost_alpha())) if removal else [],
            "warnings": self.warnings(),
            "channels": {
                name: (removal.each_channel[i] if removal else _NOTHING).copy()
                for i, name in enumerate(names)
            },
        }

    def summary(self) -> list[str]:
        """The main numbers, in sentences."""
        return [*self.what_was_removed(), self.what_is_left()]

    def what_is_left(self) -> str:
        quality = self._quality
        line = (
            f"Quality: {quality.grade} ({quality.usable_seconds:.1f} s "
            f"usable, amplitude {quality.level.in_words()})."
        )
        # The reason for a poor one is in a warning.
        return line if quality.grade == "poor" else f"{line} {quality.reason}"

    def what_was_removed(self) -> list[str]:
        if not (removal := self.removal) or not self.options.strength:
            return ["Nothing was changed."]
        numbers, wild = removal.of(slice(None)), np.sum(~removal.counted)
        lines = [f"Removed {numbers['removed']:.0%} of the EEG's power."]
        if numbers["time_affected"] >= _WORTH_NAMING:
            most = _listed([self.names[i] for i in np.argsort(-removal.powers.removed.sum(1))[:3]])
            lines = [
                f"Removed {numbers['removed']:.0%} of the EEG's power, most at {most}. The "
                f"average channel was changed in {numbers['time_affected']:.0%} of its seconds."
            ]
        if wild:
            lines[0] += f" The power leaves out {wild} s in which it is still far above the rest."
        shares = numbers["removed_by_kind"].items()
        if kinds := [f"{k} {s:.0%}" for k, s in shares if s >= _WORTH_NAMING and k != "mains"]:
            lines.append(f"By kind: {', '.join(kinds)}.")
        if names := list(compress(self.names, removal.interpolated())):
            lines.append(
                f"Interpolated from their neighbours, at least at times: {_listed(names)}."
            )
        lines += [f"Also removed line noise at {hz:g} Hz." for hz in sorted(self.mains)]
        return lines + self.source.corrections.sentences()

    def warnings(self) -> list[str]:
        earlier = f"It says that it was cleaned before ({self.earlier})."
        lines = [f"{earlier} Cleaning twice removes more EEG."] if self.earlier else []
        return [*lines, *self._much_is_left(), *self._much_was_removed(), *self.later_warnings]

    def _much_is_left(self) -> list[str]:
        quality = self._quality
        is_large = quality.large_seconds > (1 - GOOD_FROM) * quality.seconds
        if quality.grade != "poor" and not is_large:
            return []
        sentences = [f"{POOR} {quality.reason}"]
        if quality.grade != "poor":
            share = quality.large_seconds / quality.seconds
            sentences = [f"{MUCH_IS_LEFT} {share:.0%} of the time is still far from calm."]
        # Only the default cleaner has kinds, and any other model refuses --thorough.
        if is_large and self.by_kind and "other" not in self.by_kind:
            sentences.append("--thorough removes more, though large brain events may go too.")
        if quality.events and not self.options.mark_bad:
            sentences.append("--mark-bad marks what is left, so that analyses skip it.")
        return [" ".join(sentences)]

    def _much_was_removed(self) -> list[str]:
        if not (removal := self.removal):
            return []
        lines = []
        if (share := removal.halved()) > _MUCH:
            lines.append(
                f"Much was removed: {share:.0%} of the data lost over half its power. Look at the "
                "traces before you rely on it, or lower the strength."
            )
        if names := list(compress(self.names, removal.lost_alpha())):
            kind, (low, high) = removal.alpha_taker(removal.lost_alpha()), powers.ALPHA
            few = kind and len(names) < len(self.names) / 2
            lines.append(
                f"Alpha was lost at {_listed(names)}: over half of the power at {low} to {high} Hz "
                f"went there{f', mostly as {kind}' if kind else ''}, and what is left is "
                + ("largely interpolated from the other channels." if few else "uncertain.")
            )
        return lines


def _output(found: Estimate, strength: float) -> np.ndarray:
    """The cleaned block at its own rate, centred, with its gaps bridged."""
    output = found.repaired.signal - np.float32(strength) * found.artifact.astype(np.float32)
    return output if found.repaired.glitches is None else output + found.repaired.glitches


def _listed(names: list[str]) -> str:
    return ", ".join(name.rstrip(".") for name in names)
