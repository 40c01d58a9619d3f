"""The spectra and the few stretches of a recording that its report shows."""

from dataclasses import dataclass, field

import numpy as np

_EXCERPT_SECONDS, _REMOVAL_SECONDS = 10, 4
_REMOVALS = 6
_TAMED = 0.95
_CANDIDATES = 32  # bounds the memory for a recording of any length


def tamed(powers: np.ndarray) -> np.ndarray:
    """Weights that bring the loudest of some seconds down, so that no one transient rules a sum."""
    if not powers.any():
        return np.ones_like(powers)
    most = np.quantile(powers[powers > 0], _TAMED, method="lower")
    return most / np.maximum(powers, most)


@dataclass(frozen=True)
class Excerpt:
    """`before` and `after` are (channels, time), and `weight` says how much was removed."""

    start: float
    before: np.ndarray
    after: np.ndarray
    weight: float


@dataclass
class Detail:
    sfreq: float
    places: np.ndarray  # (channels, 3), as from `positions`
    epochs: bool
    spectra: np.ndarray | float = 0.0  # (before or after, frequencies), summed over seconds
    removals: list[Excerpt] = field(default_factory=list)  # the largest first
    _candidates: list[Excerpt] = field(default_factory=list)  # in order of weight
    _weights: list[np.ndarray] = field(default_factory=list)  # of all that could have been one

    def add(
        self, before: np.ndarray, after: np.ndarray, times: np.ndarray, removed: np.ndarray
    ) -> None:
        """Of one block: (pieces, channels, time) twice, each second's start, and what it lost."""
        both = np.array([np.concatenate(x, -1) for x in (before, after)])
        second = round(self.sfreq)
        for channel in range(both.shape[1]) if both.shape[-1] >= second else ():
            parts = both[:, channel, : both.shape[-1] // second * second].reshape(2, -1, second)
            parts = parts[:, np.isfinite(parts).all((0, 2))]
            parts = (parts - parts.mean(-1, keepdims=True)) * np.hanning(second)
            spectra = np.abs(np.fft.rfft(parts)) ** 2
            self.spectra = self.spectra + tamed(spectra[0].sum(1)) @ spectra

        def excerpt(cell: int, seconds: int, weight: float) -> Excerpt:
            first = round((times[cell] - times[0]) * self.sfreq)
            part = both[..., first : first + seconds * second].copy()
            return Excerpt(times[cell], part[0], part[1], weight)

        # Roots, so that one huge transient does not outweigh ten seconds of blinks.
        sizes = np.sqrt(removed)
        span = min(_EXCERPT_SECONDS, len(sizes))
        weights = np.convolve(sizes, np.ones(span) / span, "valid")
        self._weights.append(weights)
        for cell in np.argsort(weights)[[0, len(weights) // 2, -1]]:
            self._candidates.append(excerpt(cell, _EXCERPT_SECONDS, weights[cell]))
        self._candidates.sort(key=lambda candidate: candidate.weight)
        while len(self._candidates) > _CANDIDATES:
            ranked = np.array([candidate.weight for candidate in self._candidates])
            del self._candidates[1 + np.argmin(ranked[2:] - ranked[:-2])]  # the most crowded

        for _ in range(_REMOVALS):
            if sizes[peak := int(sizes.argmax())] > 0:
                first = max(min(peak - 1, len(sizes) - _REMOVAL_SECONDS), 0)
                self.removals.append(excerpt(first, _REMOVAL_SECONDS, sizes[peak]))
                # So far that no later one overlaps it.
                sizes[max(first - _REMOVAL_SECONDS + 2, 0) : first + _REMOVAL_SECONDS + 1] = 0
        self.removals = sorted(self.removals, key=lambda removal: -removal.weight)[:_REMOVALS]

    def excerpts(self) -> dict[str, Excerpt]:
        """Where most was removed, a usual amount, and least. Fewer if they are the same stretch."""
        if not self._candidates:
            return {}
        usual = np.median(np.concatenate(self._weights))
        typical = min(self._candidates, key=lambda candidate: abs(candidate.weight - usual))
        chosen = {"worst": self._candidates[-1], "typical": typical, "quiet": self._candidates[0]}
        starts = [excerpt.start for excerpt in chosen.values()]
        return {
            name: excerpt
            for i, (name, excerpt) in enumerate(chosen.items())
            if excerpt.start not in starts[:i]
        }
