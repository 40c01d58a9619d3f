"""What cleaning removed, gathered block by block in little memory."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from jaxeeg.cleaning.estimate import Estimate
from jaxeeg.cleaning.kinds import Kind

_EXCERPT_SECONDS = 10
_TOUCHED = 0.1  # a second of a channel counts as changed when this share of its power went
_MUCH = 0.3  # the share of all channel-seconds that lost half their power, from which we warn
_ALPHA = (8, 13)  # in Hz: no artifact has most of its power here, so a loss is the brain's
_NARROW = ("eye", "heart")  # the kinds that are removed along a few patterns only
_SWAMPED = 0.3  # the share of a channel's seconds that lost half of that, from which we name it
_WORTH_NAMING = 0.005  # the share of the EEG's power from which a kind is in the summary


@dataclass
class Excerpt:
    """The stretch from which most was removed, as (channels, time)."""

    start: float
    before: np.ndarray
    after: np.ndarray
    weight: float


@dataclass
class Tally:
    """With `detailed`, it also gathers the spectra and the excerpt that a report shows."""

    names: list[str]
    sfreq: float
    detailed: bool = False
    notes: list[str] = field(default_factory=list)
    mains: set[int] = field(default_factory=set)
    by_kind: dict[Kind, float] = field(default_factory=dict)  # on the scale of `powers`' sum
    halved: list[np.ndarray] = field(
        default_factory=list
    )  # (channels, seconds): lost half its alpha
    advice: str | None = None
    times: list[np.ndarray] = field(default_factory=list)
    powers: list[np.ndarray] = field(default_factory=list)  # (signal or removed, channels, seconds)
    spectra: np.ndarray | float = 0.0  # (before or after, frequencies), summed over seconds
    excerpt: Excerpt | None = None

    def add(self, found: Estimate, start: float, seconds: float, strength: float) -> None:
        """Count the first `seconds` of a block that begins at `start`."""
        self.mains |= found.mains if strength else set()
        pieces, channels, length = found.signal.shape
        duration = found.artifact.shape[-1] / self.sfreq
        cells = max(1, round(seconds))
        size = int(length * seconds / duration) // cells

        def in_cells(x: np.ndarray) -> np.ndarray:
            return x[..., : cells * size].reshape(pieces, channels, cells, size)

        both = [in_cells(x) for x in (found.signal, found.removed)]
        for kind, part in found.by_kind.items():
            total = np.einsum("pcst,pcst->pcs", *[in_cells(part)] * 2).sum(dtype=float)
            total *= (strength * found.scale) ** 2 / size
            self.by_kind[kind] = self.by_kind.get(kind, 0) + total
        f = fft.rfftfreq(size, seconds / cells / size)
        window, alpha = np.hanning(size).astype(np.float32), (f >= _ALPHA[0]) & (f <= _ALPHA[1])
        # Blinks and beats have power of their own there, and take little of the brain's along.
        spared = (in_cells(part) for kind, part in found.by_kind.items() if kind in _NARROW)
        before = both[0] - strength * (narrow := sum(spared))
        before, taken = (fft.rfft(x * window)[..., alpha] for x in (before, both[1] - narrow))
        halved = np.sum(abs(before - strength * taken) ** 2, -1) < np.sum(abs(before) ** 2, -1) / 2
        self.halved.append(halved.transpose(1, 0, 2).reshape(channels, -1))
        power = np.array(
            [np.einsum("pcst,pcst->cps", x, x).reshape(channels, -1) for x in both], float
        )
        self.powers.append(
            power * np.array([1, strength**2])[:, None, None] * found.scale**2 / size
        )
        self.times.append(start + np.arange(pieces * cells) * seconds / cells)

    def add_detail(self, before: np.ndarray, after: np.ndarray, start: float) -> None:
        """`before` and `after` are the block just added, as (pieces, channels, time)."""
        both = np.array([np.concatenate(x, -1) for x in (before, after)])
        second = round(self.sfreq)
        for channel in range(both.shape[1]) if both.shape[-1] >= second else ():
            parts = both[:, channel, : both.shape[-1] // second * second].reshape(2, -1, second)
            parts = parts[:, np.isfinite(parts).all((0, 2))]
            parts = (parts - parts.mean(-1, keepdims=True)) * np.hanning(second)
            self.spectra = self.spectra + (np.abs(np.fft.rfft(parts)) ** 2).sum(1)
        # Roots, so that one huge transient does not outweigh ten seconds of blinks.
        removed = self.powers[-1][1].mean(0) ** 0.5
        sums = np.convolve(removed, np.ones(min(_EXCERPT_SECONDS, len(removed))), "valid")
        if self.excerpt is None or sums.max() > self.excerpt.weight:
            first = round((self.times[-1][sums.argmax()] - start) * self.sfreq)
            part = both[..., first : first + _EXCERPT_SECONDS * second].copy()
            self.excerpt = Excerpt(start + first / self.sfreq, part[0], part[1], sums.max())

    def shares(self) -> np.ndarray:
        """The removed power over the signal's, (channels, seconds)."""
        signal, removed = np.concatenate(self.powers, -1)
        return np.minimum(removed / np.where(signal > 0, signal, np.inf), 1)

    def summary(self) -> list[str]:
        if not self.powers:
            return ["Nothing was changed."]
        signal, removed = np.concatenate(self.powers, -1).sum(-1)
        touched = (self.shares() > _TOUCHED).any(0).mean()
        most = [self.names[i].rstrip(".") for i in np.argsort(-removed)[:3]]
        line = f"Removed {min(removed.sum() / max(signal.sum(), 1e-300), 1):.0%} of the EEG's power"
        line += f", in {touched:.0%} of the seconds, most at {', '.join(most)}." if touched else "."
        shares = {kind: power / max(signal.sum(), 1e-300) for kind, power in self.by_kind.items()}
        kinds = [f"{kind} {min(s, 1):.0%}" for kind, s in shares.items() if s >= _WORTH_NAMING]
        lines = [line, f"By kind: {', '.join(kinds)}."] if kinds else [line]
        return lines + [f"Also removed mains hum at {mains} Hz." for mains in sorted(self.mains)]

    def swamped(self) -> list[str]:
        """The channels that often lost over half of their alpha power."""
        shares = np.concatenate(self.halved, -1).mean(-1) if self.halved else np.zeros(0)
        return [self.names[i].rstrip(".") for i in np.flatnonzero(shares > _SWAMPED)]

    def warnings(self) -> list[str]:
        lines = []
        if self.powers and (share := (self.shares() > 0.5).mean()) > _MUCH:
            lines.append(
                f"Much was removed: {share:.0%} of the data lost over half its power. Look at the "
                "traces before you rely on it, or lower the strength."
            )
        if names := self.swamped():
            rebuilt = self.by_kind and len(names) < len(self.names) / 2
            lines.append(
                f"Swamped by artifacts: {', '.join(names)}. Over half of the power at "
                f"{_ALPHA[0]} to {_ALPHA[1]} Hz went there, and what is left is "
                + ("largely rebuilt from the other channels." if rebuilt else "uncertain.")
            )
        return lines
