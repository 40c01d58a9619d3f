"""What a cleaner's output is scored by. Signals are (channels, time)."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from data_builders import evoked
from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.names import electrode
from jaxeeg.channels.positions import derivations
from jaxeeg.dsp.spatial import orthonormal_basis, project_out

_BLINK_SECONDS = 0.3  # to either side of its top
_LEAST_BLINKS = 5


@dataclass(frozen=True)
class Signal:
    data: np.ndarray  # (channels, time) or (trials, channels, time), in volts
    names: list[str]
    sfreq: float
    sensors: dict[str, np.ndarray] = field(default_factory=dict)  # such as gyroscopes, by name

    @classmethod
    def from_raw(cls, raw: mne.io.BaseRaw) -> "Signal":
        """Its 10-05 electrodes under their standard names, or all channels if it has none."""
        names = {i: name for i, label in enumerate(raw.ch_names) if (name := electrode(label))}
        names = names or dict(enumerate(raw.ch_names))
        gyroscopes = {name: raw.get_data([name])[0] for name in raw.ch_names if "GYRO" in name}
        return cls(raw.get_data(list(names)), list(names.values()), raw.info["sfreq"], gyroscopes)

    @classmethod
    def read(cls, file: Path) -> "Signal":
        return cls.from_raw(mne.io.read_raw(file, verbose="error"))

    def plus(self, extra: np.ndarray) -> "Signal":
        return replace(self, data=self.data + extra)

    def pick(self, names: list[str]) -> "Signal":
        return Signal(self.data[[self.names.index(name) for name in names]], names, self.sfreq)

    @property
    def montage(self) -> Montage:
        info = mne.create_info(self.names, self.sfreq, "eeg")
        return Montage(*derivations(info, range(len(self.names))))


def in_band(x: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    return signal.sosfiltfilt(signal.butter(4, (low, high), "bandpass", fs=sfreq, output="sos"), x)


def scored(x: np.ndarray, sfreq: float) -> np.ndarray:
    """1 to 40 Hz on the average reference. A single channel keeps its own reference."""
    return in_band(x - x.mean(0) * (len(x) > 1), sfreq, 1, 40)


def relative(x: np.ndarray, reference: np.ndarray) -> float:
    return float(np.linalg.norm(x - reference) / np.linalg.norm(reference))


def error(output: np.ndarray, clean: Signal) -> float:
    return relative(scored(output, clean.sfreq), scored(clean.data, clean.sfreq))


def share_of(part: np.ndarray, output: np.ndarray) -> float:
    """How much of `part` is in `output`, as a regression: added noise does not count as kept."""
    return float(np.sum(part * output) / np.sum(part * part))


def event_kept(output: np.ndarray, background: Signal, event: np.ndarray) -> float:
    return share_of(*(scored(x, background.sfreq) for x in (event, output - background.data)))


def band_kept(output: np.ndarray, recording: Signal, low: float, high: float) -> float:
    """The share of a band's power that stays."""
    before, after = (in_band(x, recording.sfreq, low, high) for x in (recording.data, output))
    return share_of(before, after) ** 2


def seizure_kept(output: np.ndarray, recording: Signal, onset: int) -> float:
    """In 2 to 12 Hz. Seizures hold real eye activity, so on a whole head its field is left out."""
    montage, parts = recording.montage, (recording.data, output)
    before, after = (in_band(x, recording.sfreq, 2, 12)[:, onset:] for x in parts)
    if len(before) > 4:
        eyes = orthonormal_basis(montage.eye_topographies(), montage.reference_topographies())
        before, after = project_out(eyes, before), project_out(eyes, after)
    return share_of(before, after)


def blink_left(output: np.ndarray, recording: Signal, lead: np.ndarray) -> float | None:
    """The mean blink in a `lead` (channels,), peak to peak, after over before.

    Blinks are peaks of over five robust standard deviations whose map is roughly the eyes'.
    A recording with only a few has no score.
    """
    sfreq, reach = recording.sfreq, round(_BLINK_SECONDS * recording.sfreq)
    slow = in_band(recording.data - recording.data.mean(0), sfreq, 1, 10)[:, reach:-reach]
    wave = lead @ slow
    peaks = signal.find_peaks(wave, 5 * np.median(abs(wave)) / 0.675, distance=0.5 * sfreq)[0]
    blink = recording.montage.blink_topography()
    peaks = [peak for peak in peaks if np.corrcoef(slow[:, peak], blink)[0, 1] > 0.8]
    if len(peaks) < _LEAST_BLINKS:
        return None
    around = np.add.outer(peaks, np.arange(2 * reach))
    before, after = ((lead @ scored(x, sfreq))[around].mean(0) for x in (recording.data, output))
    return float(np.ptp(after) / np.ptp(before))


def erp_change(output: np.ndarray, truth: Signal) -> float:
    """The error of the average over all seconds."""
    second = round(truth.sfreq)
    after, before = (
        scored(x, second).reshape(len(x), -1, second).mean(1) for x in (output, truth.data)
    )
    return relative(after, before)


def ssvep_kept(output: np.ndarray, recording: Signal, onsets: dict[float, np.ndarray]) -> float:
    """The amplitude at the flicker rate, over trials and channels, after over before."""

    def amplitude(x: np.ndarray) -> float:
        x = scored(x, recording.sfreq)
        parts = [_at_rate(x, recording.sfreq, rate, starts) for rate, starts in onsets.items()]
        return float(np.concatenate(parts).mean())

    return amplitude(output) / amplitude(recording.data)


def ssvep_excess_kept(
    output: np.ndarray, recording: Signal, onsets: dict[float, np.ndarray]
) -> float:
    """The same for the power by which a rate's own trials exceed the others, as an amplitude."""

    def excess(x: np.ndarray) -> float:
        x, total = scored(x, recording.sfreq), 0.0
        for rate, starts in onsets.items():
            others = np.concatenate([at for other, at in onsets.items() if other != rate])
            own, noise = (_at_rate(x, recording.sfreq, rate, at) ** 2 for at in (starts, others))
            total += own.mean() - noise.mean()
        return max(total, 0)

    return (excess(output) / excess(recording.data)) ** 0.5


def _at_rate(x: np.ndarray, sfreq: float, rate: float, starts: np.ndarray) -> np.ndarray:
    """(trials, channels): the amplitude at `rate`, from 1 to 5 s after each start."""
    trials = evoked.cut(x, starts, sfreq, 1, 5)
    return np.abs(trials @ np.exp(2j * np.pi * rate * np.arange(trials.shape[-1]) / sfreq))


def difference_wave(
    before: np.ndarray, after: np.ndarray, is_target: np.ndarray, sfreq: float
) -> tuple[float, float]:
    """The amplitude of targets less others, and its standardised measurement error, as ratios.

    Trials are (trials, time) from the stimulus on. The amplitude is the mean within 25 ms of the
    wave's peak, over the trials that had under 100 µV peak to peak: blinks may follow targets, and
    would count as response. The error is over all trials, as in a study that rejects none.
    """
    quiet = np.ptp(before, axis=1) < 100e-6

    def difference(trials: np.ndarray) -> np.ndarray:
        return trials[quiet & is_target].mean(0) - trials[quiet & ~is_target].mean(0)

    first, last, reach = (round(seconds * sfreq) for seconds in (0.1, 0.55, 0.025))
    peak = first + np.abs(difference(before)[first:last]).argmax()
    old, new = (x[:, peak - reach : peak + reach + 1].mean(1) for x in (before, after))

    def uncertainty(sizes: np.ndarray) -> float:
        return sum(sizes[rows].var(ddof=1) / rows.sum() for rows in (is_target, ~is_target)) ** 0.5

    return float(difference(new) / difference(old)), uncertainty(new) / uncertainty(old)


def epoch_sizes(x: np.ndarray, sfreq: float, seconds: float = 2) -> np.ndarray:
    """(epochs,): the RMS in 1 to 40 Hz, in the recording's own reference."""
    return np.sqrt(np.mean(in_epochs(in_band(x, sfreq, 1, 40), sfreq, seconds) ** 2, (0, 2)))


def in_epochs(x: np.ndarray, sfreq: float, seconds: float = 2) -> np.ndarray:
    """(channels, epochs, time)."""
    length = round(seconds * sfreq)
    return x[:, : x.shape[1] // length * length].reshape(len(x), -1, length)


def calm_size(sizes: np.ndarray) -> float:
    return float(np.quantile(sizes, 0.25))


def moving_seconds(recording: Signal) -> np.ndarray:
    """(seconds,): whether the gyroscopes vary over five times as much as in their median second."""
    turning = in_epochs(np.array(list(recording.sensors.values())), recording.sfreq, 1)
    sizes = np.sqrt(turning.var(2).sum(0))
    return sizes > 5 * np.median(sizes)
