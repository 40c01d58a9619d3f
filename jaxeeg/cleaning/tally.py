"""What cleaning removed, gathered block by block in little memory."""

from dataclasses import dataclass, field

import numpy as np

from jaxeeg.cleaning.estimate import Estimate

_EXCERPT_SECONDS = 10
_TOUCHED = 0.1  # a second of a channel counts as changed when this share of its power went
_MUCH = 0.3  # the share of all channel-seconds that lost half their power, from which we warn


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
        both = [
            x[..., : cells * size].reshape(pieces, channels, cells, size)
            for x in (found.signal, found.removed)
        ]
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
        return [line, *(f"Also removed mains hum at {mains} Hz." for mains in sorted(self.mains))]

    def warning(self) -> str | None:
        share = (self.shares() > 0.5).mean() if self.powers else 0
        if share <= _MUCH:
            return None
        return (
            f"Much was removed: {share:.0%} of the data lost over half its power. Look at the "
            "traces before you rely on it, or lower the strength."
        )
