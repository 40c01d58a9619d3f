"""What cleaning removed, gathered block by block in little memory."""

from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
from scipy import fft

from jaxeeg.artifacts.kinds import KINDS, Kind
from jaxeeg.cleaning.estimate import Estimate
from jaxeeg.cleaning.events import BLINK, Event, find_events
from jaxeeg.cleaning.excerpts import Detail
from jaxeeg.dsp.spectra import power

_TOUCHED = 0.1  # a second of a channel counts as changed when this share of its power went
_MUCH = 0.3  # the share of all channel-seconds that lost half their power, from which we warn
_ALPHA = (8, 13)  # in Hz: no artifact has most of its power here, so a loss is the brain's
_NARROW = ("eye", "heart")  # the kinds that are removed along a few patterns only
_SWAMPED = 0.3  # the share of a channel's seconds that lost half of that, from which we name it
_REPAIRED = 0.1  # the share of a channel's seconds, mostly electrode fault, from which we name it
_WORTH_NAMING = 0.005  # a smaller share would read 0%


class ChannelSummary(TypedDict):
    """Shares are from 0 to 1, and of the power in the model's band."""

    removed: float  # hum and glitches aside, since they would dwarf the rest
    removed_by_kind: dict[Kind, float]  # of the kinds that were sought
    time_affected: float  # the share of a channel's seconds that lost over a tenth
    alpha_kept: float  # the power at 8 to 13 Hz, after over before


class Summary(ChannelSummary):
    """Of all cleaned channels: `time_affected` is their mean, and `alpha_kept` their median."""

    seconds: float
    blinks_per_minute: float | None  # None unless the eyes were sought
    mains_hz: list[int]
    repaired_channels: list[str]
    swamped_channels: list[str]
    warnings: list[str]
    channels: dict[str, ChannelSummary]


@dataclass
class Tally:
    """With a `detail`, it also holds the spectra and the excerpts that a report shows.

    Lists have an entry for each block. Powers are in the square of the recording's unit.
    """

    names: list[str]
    sfreq: float
    notes: list[str] = field(default_factory=list)
    detail: Detail | None = None
    advice: str | None = None
    earlier: str | None = None  # what the file says of an earlier cleaning
    seconds: float = 0.0
    mains: set[int] = field(default_factory=set)
    events: list[Event] = field(default_factory=list)
    times: list[np.ndarray] = field(default_factory=list)  # at which each second begins
    powers: list[np.ndarray] = field(default_factory=list)  # (signal or removed, channels, seconds)
    by_kind: dict[Kind, list[np.ndarray]] = field(default_factory=dict)  # (channels, seconds)
    # These are (channels,), summed over the seconds.
    halved: np.ndarray = field(init=False)  # counts those that lost half their alpha
    rebuilt: np.ndarray = field(init=False)  # counts those that were mostly an electrode's fault
    alpha: np.ndarray = field(init=False)  # (before or after, channels)

    def __post_init__(self) -> None:
        self.halved, self.rebuilt = np.zeros((2, len(self.names)))
        self.alpha = np.zeros((2, len(self.names)))

    def add(self, found: Estimate, start: float, seconds: float, strength: float) -> None:
        """Count the first `seconds` of each piece of a block that begins at `start`."""
        pieces, channels, length = found.signal.shape
        cells = max(1, round(seconds))
        size = int(length * seconds / (found.artifact.shape[-1] / self.sfreq)) // cells

        def in_cells(x: np.ndarray) -> np.ndarray:
            """(channels, pieces, cells, time)."""
            return x[..., : cells * size].reshape(pieces, channels, cells, size).swapaxes(0, 1)

        def powers(x: np.ndarray, share: float = 1.0) -> np.ndarray:
            unit = np.float64(share * found.scale) ** 2
            return power(in_cells(x)).reshape(channels, -1) * unit

        signal = powers(found.signal)
        self.powers.append(np.array([signal, powers(found.removed, strength)]))
        self.times.append(start + np.arange(pieces * cells) * seconds / cells)
        self.seconds += pieces * seconds
        parts = {kind: powers(part, strength) for kind, part in found.by_kind.items()}
        if found.learned and np.any(parts.get("mains", 0)):
            self.mains.update(found.learned.mains)
        for kind, part in parts.items():
            self.by_kind.setdefault(kind, []).append(part)
        self.rebuilt += np.sum(parts.get("electrode", 0) > signal / 2, 1)

        f = fft.rfftfreq(size, seconds / cells / size)
        window, alpha = np.hanning(size).astype(np.float32), (f >= _ALPHA[0]) & (f <= _ALPHA[1])
        # Blinks and beats have power of their own there, and take little of the brain's along.
        narrow = np.zeros_like(found.signal)
        for kind in found.by_kind.keys() & _NARROW:
            narrow += found.by_kind[kind]
        before, taken, spared = (
            fft.rfft(in_cells(x) * window)[..., alpha]
            for x in (found.signal, found.removed, narrow)
        )
        before, after, spared = (
            np.sum(abs(before - strength * x) ** 2, -1) for x in (0, taken, spared)
        )
        self.halved += np.sum(after < spared / 2, (1, 2))
        self.alpha += np.sum([before, after], (2, 3), float) * found.scale**2

        for piece, (first, last, description) in find_events(found, self.sfreq, strength):
            # The next block has the rest, and a blink must count once.
            if ((first + last) / 2 if description == BLINK else first) < seconds:
                offset = start + piece * seconds
                self.events.append(Event(offset + first, offset + last, description))

    def shares(self) -> np.ndarray:
        """The removed power over the signal's, (channels, seconds)."""
        signal, removed = np.concatenate(self.powers, -1)
        return _share(removed, signal)

    def kinds(self) -> dict[Kind, np.ndarray]:
        """The power of each kind that was sought, (channels, seconds)."""
        return {kind: np.hstack(self.by_kind[kind]) for kind in KINDS if kind in self.by_kind}

    def numbers(self) -> Summary:
        """As plain data, ready for JSON."""
        counted = self.powers or [np.zeros((2, len(self.names), 1))]
        signal, removed = np.concatenate(counted, -1)
        affected = np.mean(_share(removed, signal) > _TOUCHED, 1)
        kinds, (before, after) = self.kinds(), self.alpha
        kept = np.divide(after, before, np.ones_like(before), where=before > 0)

        def of(rows: slice) -> ChannelSummary:
            total = signal[rows].sum()
            powers = {kind: part[rows].sum() for kind, part in kinds.items()}
            return {
                "removed": float(_share(removed[rows].sum(), total)),
                "removed_by_kind": {
                    # The signal was counted without its hum.
                    kind: float(_share(part, total + part * (kind == "mains")))
                    for kind, part in powers.items()
                },
                "time_affected": float(affected[rows].mean()) if self.names else 0.0,
                "alpha_kept": float(np.median(kept[rows])) if self.names else 1.0,
            }

        blinks = sum(event.description == BLINK for event in self.events)
        sought = "eye" in self.by_kind and self.seconds
        return {
            **of(slice(None)),
            "seconds": float(self.seconds),
            "blinks_per_minute": float(60 * blinks / self.seconds) if sought else None,
            "mains_hz": sorted(self.mains),
            "repaired_channels": self._often(self.rebuilt, _REPAIRED),
            "swamped_channels": self._often(self.halved, _SWAMPED),
            "warnings": self.warnings(),
            "channels": {name: of(slice(i, i + 1)) for i, name in enumerate(self.names)},
        }

    def summary(self) -> list[str]:
        """The main numbers, in sentences."""
        if not self.powers:
            return ["Nothing was changed."]
        numbers = self.numbers()
        lines = [f"Removed {numbers['removed']:.0%} of the EEG's power."]
        if numbers["time_affected"] >= _WORTH_NAMING:
            removed = np.concatenate(self.powers, -1)[1].sum(-1)
            most = _listed([self.names[i] for i in np.argsort(-removed)[:3]])
            lines = [
                f"Removed {numbers['removed']:.0%} of the EEG's power, most at {most}. The "
                f"average channel was changed in {numbers['time_affected']:.0%} of its seconds."
            ]
        shares = numbers["removed_by_kind"].items()
        if kinds := [f"{k} {s:.0%}" for k, s in shares if s >= _WORTH_NAMING and k != "mains"]:
            lines.append(f"By kind: {', '.join(kinds)}.")
        if repaired := numbers["repaired_channels"]:
            lines.append(f"Repaired from their neighbours, at least at times: {_listed(repaired)}.")
        return lines + [f"Also removed mains hum at {mains} Hz." for mains in sorted(self.mains)]

    def warnings(self) -> list[str]:
        lines = []
        if self.earlier:
            lines.append(
                f"It says that it was cleaned before ({self.earlier}). "
                "Cleaning twice removes more EEG."
            )
        if self.powers and (share := (self.shares() > 0.5).mean()) > _MUCH:
            lines.append(
                f"Much was removed: {share:.0%} of the data lost over half its power. Look at the "
                "traces before you rely on it, or lower the strength."
            )
        if names := self._often(self.halved, _SWAMPED):
            rebuilt = self.by_kind and len(names) < len(self.names) / 2
            lines.append(
                f"Swamped by artifacts: {_listed(names)}. Over half of the power at "
                f"{_ALPHA[0]} to {_ALPHA[1]} Hz went there, and what is left is "
                + ("largely rebuilt from the other channels." if rebuilt else "uncertain.")
            )
        return lines

    def _often(self, counts: np.ndarray, share: float) -> list[str]:
        """The channels whose `counts` exceed a `share` of all seconds."""
        return [self.names[i] for i in np.flatnonzero(counts > share * sum(map(len, self.times)))]


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.minimum(part / np.where(whole > 0, whole, np.inf), 1)


def _listed(names: list[str]) -> str:
    return ", ".join(name.rstrip(".") for name in names)
