"""The artifact in a stream of EEG, one hop at a time and one hop late."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from jaxeeg.artifacts.electrode.prediction import at_electrodes
from jaxeeg.artifacts.electrode.stage import BadElectrodes
from jaxeeg.artifacts.eye.stage import Eyes
from jaxeeg.artifacts.heart.stage import Heart
from jaxeeg.artifacts.kinds import Kind
from jaxeeg.artifacts.muscle.baseline import FAST_BAND
from jaxeeg.artifacts.muscle.stage import Muscle
from jaxeeg.artifacts.other import Other
from jaxeeg.live.learning import FittedChannels, Learner
from jaxeeg.live.stft import LEVEL_HZ, LiveSTFT
from jaxeeg.live.trackers import EyeTracker, HeartTracker, MuscleTracker, OtherTracker

Tracker = Callable[[np.ndarray], np.ndarray | None]

_LINE_WIDTH_HZ = 1.5  # wide enough for a grid's drift
_JUMP = 200  # usual amplitudes: a channel that moves so far has a new level
# The level follows the cleaned signal, so that a blink does not drag it along. It follows the
# artifact at this share of that pace, or a drift along the eyes' pattern would be removed for ever.
_ARTIFACT_PACE = 0.15
_SHARE_SECONDS = 5  # over which `shares` are averaged


class Engine:
    def __init__(
        self, channels: int, stft: LiveSTFT, learner: Learner, kinds: tuple[Kind, ...]
    ) -> None:
        self._stft, self._learner, self._kinds = stft, learner, kinds
        self._known: FittedChannels | None = None
        self._trackers: list[tuple[Kind, Tracker]] = []
        self._resonators: dict[float, _Resonator] = {}
        self._level = np.full((channels, 1), np.nan)
        # Of the hop before: its signal without line noise, that noise, which channels it lacked,
        # and the part of its artifact that is known already.
        self._last, self._line, self._tail = np.zeros((3, channels, stft.hop))
        self._lacked = np.ones(channels, bool)
        self._power, self._removed = 0.0, dict.fromkeys(sorted(kinds), 0.0)  # of the last seconds

    @property
    def shares(self) -> dict[Kind, float] | None:
        """The recent share of the power removed, by kind. None until something is known."""
        if self._known is None:
            return None
        whole = self._power or np.inf
        return {kind: min(power / whole, 1) for kind, power in self._removed.items()}

    def adopt(self, known: FittedChannels) -> None:
        self._known, stft = known, self._stft
        muscle, sources = known.fitted.stage(Muscle), known.fitted.stage(Eyes).sources
        self._trackers = [("eye", EyeTracker(source, stft)) for source in sources]
        if stft.frequencies[-1] > FAST_BAND[0]:
            self._trackers.append(("muscle", MuscleTracker(muscle, known.sfreq, stft)))
        for beat in known.fitted.stage(Heart).beats[:1]:
            self._trackers.append(("heart", HeartTracker(beat, muscle, known.sfreq, stft)))
        if "other" in self._kinds and "other" in known.fitted.stages:
            calm = known.fitted.stage(Other).calm
            self._trackers.append(("other", OtherTracker(calm, known.sfreq, stft)))
        self._resonators = {
            f: self._resonators.get(f) or _Resonator(f, stft.sfreq, np.nan_to_num(self._level))
            for mains in known.fitted.line_frequencies
            for f in (mains, 2 * mains)
            if f + _LINE_WIDTH_HZ < stft.sfreq / 2
        }

    def step(self, x: np.ndarray) -> np.ndarray:
        """Take a hop (channels, time), and return the artifact of the hop before it."""
        # A channel that is flat, or sits at its limit, says as little as one without values.
        x = np.where(np.isfinite(x) & (x != x[:, :1]).any(1, keepdims=True), x, np.nan)
        if learned := self._learner.add(x):
            self.adopt(learned)
        lacks = np.isnan(x).any(1)
        x = self._with_level(x, lacks)
        line = sum((resonator(x) for resonator in self._resonators.values()), np.zeros_like(x))
        level, absent = np.nan_to_num(self._level), lacks | self._lacked
        frame = (np.hstack([self._last, x - line]) - level) * ~absent[:, None]

        parts = self._artifacts(frame, absent)
        found = sum(parts.values(), np.zeros_like(frame))
        chosen = sum((parts[kind] for kind in parts if kind in self._kinds), np.zeros_like(frame))
        artifact = self._tail + chosen[:, : self._stft.hop]
        if "mains" in self._kinds:
            artifact += self._line
        artifact[self._lacked] = 0

        self._count_powers(frame, line, parts)
        # Each frame's artifact is faded at both ends, which halves its mean.
        kept = frame.mean(1) - 2 * (1 - _ARTIFACT_PACE) * found.mean(1)
        self._level += 2 * np.pi * LEVEL_HZ * self._stft.hop / self._stft.sfreq * kept[:, None]
        self._last, self._line, self._lacked = x - line, line, lacks
        self._tail = chosen[:, self._stft.hop :]
        return artifact

    def _with_level(self, x: np.ndarray, lacks: np.ndarray) -> np.ndarray:
        """`x` with each channel's level for its missing samples. A jump sets a new level."""
        mean = x.mean(1, keepdims=True)
        limit = _JUMP * self._known.fitted.scale if self._known else np.inf
        jumped = ~lacks & ~(np.abs(mean - self._level) < limit)[:, 0]
        if jumped.any():
            self._level[jumped], self._lacked = mean[jumped], self._lacked | jumped
            for resonator in self._resonators.values():
                resonator.restart(jumped, self._level)
        return np.where(np.isnan(x), np.nan_to_num(self._level), x)

    def _artifacts(self, frame: np.ndarray, absent: np.ndarray) -> dict[Kind, np.ndarray]:
        """Each kind's part of a frame (channels, time), faded at both ends."""
        known, stft = self._known, self._stft
        if known is None or absent[known.rows].mean() > 0.5:
            return {}
        x, absent = (frame[known.rows] / known.fitted.scale).astype(np.float32), absent[known.rows]
        electrodes = known.fitted.stage(BadElectrodes)
        found: dict[Kind, np.ndarray] = {}
        if absent.any() or electrodes.loose.any():
            x[absent] = x[~absent].mean(0)
            own = at_electrodes(x, electrodes.derivations)
            departure = own - electrodes.predictor @ own
            faults = electrodes.at_channels(departure * electrodes.loose[:, None])
            x[absent] -= electrodes.at_channels(departure)[absent]  # the others stand in for it
            found["electrode"] = stft.forward(faults * ~absent[:, None])
        rest = stft.forward(x) - found.get("electrode", 0)
        for kind, tracker in self._trackers:
            if (part := tracker(rest)) is not None:
                rest, found[kind] = rest - part, found.get(kind, 0) + part
        parts = {kind: np.zeros_like(frame) for kind in found}
        for kind, part in found.items():
            parts[kind][known.rows] = known.fitted.scale * stft.inverse(part) * ~absent[:, None]
        return parts

    def _count_powers(
        self, frame: np.ndarray, line: np.ndarray, parts: dict[Kind, np.ndarray]
    ) -> None:
        pace = self._stft.hop / self._stft.sfreq / _SHARE_SECONDS
        # A fade at both ends leaves three eighths of a frame's power.
        powers = {kind: float(np.mean(part**2)) * 8 / 3 for kind, part in parts.items()}
        powers["mains"] = float(np.mean(line**2))
        self._power += pace * (float(np.mean(frame**2)) + powers["mains"] - self._power)
        for kind, power in self._removed.items():
            self._removed[kind] += pace * (powers.get(kind, 0) - power)


class _Resonator:
    """A narrow band-pass at one frequency, which keeps its state from hop to hop."""

    def __init__(self, frequency: float, sfreq: float, level: np.ndarray) -> None:
        self._filter = signal.iirpeak(frequency, frequency / _LINE_WIDTH_HZ, sfreq)
        self._state = level * signal.lfilter_zi(*self._filter)

    def restart(self, channels: np.ndarray, level: np.ndarray) -> None:
        self._state[channels] = level[channels] * signal.lfilter_zi(*self._filter)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        line, self._state = signal.lfilter(*self._filter, x, zi=self._state)
        return line
