"""The artifact in a stream of EEG, one hop at a time and one hop late."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from jaxeeg.artifacts.electrode import on_midmean
from jaxeeg.artifacts.kinds import Kind
from jaxeeg.live.grid import LEVEL_HZ, Grid
from jaxeeg.live.knowledge import Knowledge, Learner
from jaxeeg.live.trackers import EyeTracker, HeartTracker, LiveSettings, MuscleTracker

Tracker = Callable[[np.ndarray], np.ndarray | None]

_HUM_WIDTH_HZ = 1.5  # wide enough for a grid's drift
_JUMP = 200  # usual amplitudes: a channel that moves so far has a new level
# The level follows the cleaned signal, so that a blink does not drag it along. It follows the
# artifact at this share of that pace, or a drift along the eyes' pattern would be removed for ever.
_ARTIFACT_PACE = 0.15
_SHARE_SECONDS = 5  # over which `shares` are averaged


class Engine:
    def __init__(
        self, channels: int, grid: Grid, learner: Learner, kinds: tuple[Kind, ...]
    ) -> None:
        self._grid, self._learner, self._kinds = grid, learner, kinds
        self._known: Knowledge | None = None
        self._trackers: list[tuple[Kind, Tracker]] = []
        self._resonators: dict[int, _Resonator] = {}
        self._level = np.full((channels, 1), np.nan)
        # Of the hop before: its signal without hum, its hum, which channels it lacked, and the
        # part of its artifact that is known already.
        self._last, self._hum, self._tail = np.zeros((3, channels, grid.hop))
        self._lacked = np.ones(channels, bool)
        self._power, self._removed = 0.0, dict.fromkeys(sorted(kinds), 0.0)  # of the last seconds

    @property
    def shares(self) -> dict[Kind, float] | None:
        """The recent share of the power removed, by kind. None until something is known."""
        if self._known is None:
            return None
        whole = self._power or np.inf
        return {kind: min(power / whole, 1) for kind, power in self._removed.items()}

    def adopt(self, known: Knowledge) -> None:
        fits, grid, settings = known.learned.fits, self._grid, LiveSettings()
        self._known = known
        self._trackers = [("eye", EyeTracker(source, grid, settings)) for source in fits.eye]
        if grid.frequencies[-1] > settings.fast_band[0]:
            self._trackers.append(
                ("muscle", MuscleTracker(fits.muscle, known.sfreq, grid, settings))
            )
        for beat in fits.heart[:1]:
            self._trackers.append(
                ("heart", HeartTracker(beat, fits.muscle, known.sfreq, grid, settings))
            )
        self._resonators = {
            f: self._resonators.get(f) or _Resonator(f, grid.sfreq, np.nan_to_num(self._level))
            for mains in known.learned.mains
            for f in (mains, 2 * mains)
            if f + _HUM_WIDTH_HZ < grid.sfreq / 2
        }

    def step(self, x: np.ndarray) -> np.ndarray:
        """Take a hop (channels, time), and return the artifact of the hop before it."""
        # A channel that is flat, or sits at its limit, says as little as one without values.
        x = np.where(np.isfinite(x) & (x != x[:, :1]).any(1, keepdims=True), x, np.nan)
        if learned := self._learner.add(x):
            self.adopt(learned)
        lacks = np.isnan(x).any(1)
        x = self._with_level(x, lacks)
        hum = sum((resonator(x) for resonator in self._resonators.values()), np.zeros_like(x))
        level, absent = np.nan_to_num(self._level), lacks | self._lacked
        frame = (np.hstack([self._last, x - hum]) - level) * ~absent[:, None]

        parts = self._artifacts(frame, absent)
        found = sum(parts.values(), np.zeros_like(frame))
        chosen = sum((parts[kind] for kind in parts if kind in self._kinds), np.zeros_like(frame))
        artifact = self._tail + chosen[:, : self._grid.hop]
        if "mains" in self._kinds:
            artifact += self._hum
        artifact[self._lacked] = 0

        self._count_powers(frame, hum, parts)
        # Each frame's artifact is faded at both ends, which halves its mean.
        kept = frame.mean(1) - 2 * (1 - _ARTIFACT_PACE) * found.mean(1)
        self._level += 2 * np.pi * LEVEL_HZ * self._grid.hop / self._grid.sfreq * kept[:, None]
        self._last, self._hum, self._lacked = x - hum, hum, lacks
        self._tail = chosen[:, self._grid.hop :]
        return artifact

    def _with_level(self, x: np.ndarray, lacks: np.ndarray) -> np.ndarray:
        """`x` with each channel's level for its missing samples. A jump sets a new level."""
        mean = x.mean(1, keepdims=True)
        limit = _JUMP * self._known.learned.scale if self._known else np.inf
        jumped = ~lacks & ~(np.abs(mean - self._level) < limit)[:, 0]
        if jumped.any():
            self._level[jumped], self._lacked = mean[jumped], self._lacked | jumped
            for resonator in self._resonators.values():
                resonator.restart(jumped, self._level)
        return np.where(np.isnan(x), np.nan_to_num(self._level), x)

    def _artifacts(self, frame: np.ndarray, absent: np.ndarray) -> dict[Kind, np.ndarray]:
        """Each kind's part of a frame (channels, time), faded at both ends."""
        known, grid = self._known, self._grid
        if known is None or absent[known.rows].mean() > 0.5:
            return {}
        x, absent = (frame[known.rows] / known.learned.scale).astype(np.float32), absent[known.rows]
        electrodes = known.learned.fits.electrode
        found: dict[Kind, np.ndarray] = {}
        if absent.any() or electrodes.loose.any():
            x[absent] = x[~absent].mean(0)
            centred = on_midmean(x)
            departure = centred - electrodes.predictor @ centred
            x[absent] -= departure[absent]  # the others stand in for it
            found["electrode"] = grid.of(departure * (electrodes.loose * ~absent)[:, None])
        rest = grid.of(x) - found.get("electrode", 0)
        for kind, tracker in self._trackers:
            if (part := tracker(rest)) is not None:
                rest, found[kind] = rest - part, found.get(kind, 0) + part
        parts = {kind: np.zeros_like(frame) for kind in found}
        for kind, part in found.items():
            parts[kind][known.rows] = known.learned.scale * grid.signal(part) * ~absent[:, None]
        return parts

    def _count_powers(
        self, frame: np.ndarray, hum: np.ndarray, parts: dict[Kind, np.ndarray]
    ) -> None:
        pace = self._grid.hop / self._grid.sfreq / _SHARE_SECONDS
        # A fade at both ends leaves three eighths of a frame's power.
        powers = {kind: float(np.mean(part**2)) * 8 / 3 for kind, part in parts.items()}
        powers["mains"] = float(np.mean(hum**2))
        self._power += pace * (float(np.mean(frame**2)) + powers["mains"] - self._power)
        for kind, power in self._removed.items():
            self._removed[kind] += pace * (powers.get(kind, 0) - power)


class _Resonator:
    """A narrow band-pass at one frequency, which keeps its state from hop to hop."""

    def __init__(self, frequency: float, sfreq: float, level: np.ndarray) -> None:
        self._filter = signal.iirpeak(frequency, frequency / _HUM_WIDTH_HZ, sfreq)
        self._state = level * signal.lfilter_zi(*self._filter)

    def restart(self, channels: np.ndarray, level: np.ndarray) -> None:
        self._state[channels] = level[channels] * signal.lfilter_zi(*self._filter)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        hum, self._state = signal.lfilter(*self._filter, x, zi=self._state)
        return hum
