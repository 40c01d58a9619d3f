"""Learning from some data once, to clean other data by it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxeeg.artifacts.kinds import DEFAULT_KINDS, Kind
from jaxeeg.channels.metadata import metadata_of
from jaxeeg.channels.selection import Selection, find_sensors
from jaxeeg.cleaning.by_stages import ByStages
from jaxeeg.cleaning.constraints import constraints_of, empty_directions
from jaxeeg.cleaning.estimate import Pieces
from jaxeeg.cleaning.methods import Method, method_for
from jaxeeg.cleaning.recording import Setup, marked, most_seconds, stretches, subtract
from jaxeeg.dsp.band import PADDING_SECONDS
from jaxeeg.errors import JaxeegError
from jaxeeg.models.model import Model
from jaxeeg.signals.annotations import bad_stretches
from jaxeeg.signals.inputs import Signal
from jaxeeg.signals.raw import listed, samples_of

_log = logging.getLogger("jaxeeg")

_MOST_SECONDS = 600  # to learn from; the fits gain little from more
_PIECE_SECONDS = 30  # a longer recording is sampled in such pieces
_OTHER_UNIT = 200  # amplitudes that differ by this factor are not in one unit
_STEPS = 200  # differences between samples, in each channel and trial, by which to tell the unit


@dataclass(frozen=True)
class FittedCleaner:
    """A method with what it learned, and what other data must have in common with its own."""

    sfreq: float
    channels: list[str]  # all that the data had
    names: list[str]  # those to clean, in the order of every array here
    method: Method
    empty: np.ndarray  # as in `Constraints`
    step: float  # see `_usual_step`


def fit(signal: Signal, selection: Selection, model: Model) -> FittedCleaner:
    sfreq, picks = signal.info["sfreq"], selection.picks
    if not len(picks):
        raise JaxeegError("Every EEG channel is flat. Fit on data that holds a signal.")
    method = method_for(signal.info, picks, model, DEFAULT_KINDS)
    if isinstance(method, ByStages):
        x, bad = _sample(signal, picks, most_seconds(len(picks), sfreq, model))
        # Not the EOG: a beamformer that leans on it could not clean data that lacks it.
        sensors = {name: x[:, rows] for name, rows in selection.sensors.items()}
        sensors.pop("eog", None)
        method = method.fit(Pieces(x[:, picks], sfreq, sensors, bad))
    names = [signal.ch_names[i] for i in picks]
    data = samples_of(signal)
    empty, step = empty_directions(data, picks), _usual_step(data, picks)
    return FittedCleaner(sfreq, list(signal.ch_names), names, method, empty, step)


def apply(
    fitted: FittedCleaner, signal: Signal, kinds: tuple[Kind, ...], strength: float
) -> list[str]:
    """Clean a loaded Raw or Epochs in place. Returns notes for the user."""
    picks = find_channels(fitted, signal.info["sfreq"], signal.ch_names, signal.info["bads"])
    method, notes = fitted.method, []
    if isinstance(method, ByStages):
        check_unit(fitted, samples_of(signal), picks)
        method = replace(method, kinds=kinds)
        assert method.fitted
        stages = {kind: stage for kind, stage in method.fitted.stages.items() if kind in kinds}
        if lacking := [kind for kind in kinds if kind not in stages]:
            older = f"This Cleaner was fitted before there was the kind {lacking[-1]!r}."
            if lacking[-1] not in DEFAULT_KINDS:
                raise JaxeegError(f"{older} Fit it again.")
            _log.warning(f"{older} Fit it again to remove that too.")
        notes += replace(method.fitted, stages=stages).notes()
    constraints = constraints_of(signal, picks, fitted.empty)
    others = np.setdiff1d(range(len(signal.ch_names)), picks).tolist()
    motion = find_sensors(metadata_of(signal), others).get("motion")
    subtract(
        signal,
        Setup(
            method, picks, {"motion": motion} if motion else {}, constraints, strength, alone=True
        ),
    )
    return notes + constraints.notes()


def _sample(signal: Signal, picks: np.ndarray, room: float) -> tuple[np.ndarray, np.ndarray | None]:
    """(pieces, all channels, time), spread evenly over the data within `room` padded seconds.

    With them comes (pieces, time), which says what is marked bad.
    """
    data, sfreq = samples_of(signal), signal.info["sfreq"]

    def spread(count: int, samples: int) -> np.ndarray:
        seconds = samples / sfreq
        most = min(_MOST_SECONDS / seconds, room / (seconds + PADDING_SECONDS), count)
        return np.linspace(0, count - 1, max(int(most), 1), dtype=int)

    if data.ndim == 3:
        return data[spread(len(data), data.shape[-1])], None
    parts = stretches(signal, picks)
    if not parts:
        raise JaxeegError("No continuous stretch is long enough to fit on. Give more data.")
    length = max(last - first for first, last in parts)
    if len(parts) > 1 or length > min(room, _MOST_SECONDS) * sfreq:
        # Half of the data lies in stretches at least this long.
        lengths = np.sort(np.diff(parts).ravel())
        usual = lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)]
        length = min(usual, round(_PIECE_SECONDS * sfreq))
    starts = [start for first, last in parts for start in range(first, last - length + 1, length)]
    starts, bad = [starts[i] for i in spread(len(starts), length)], bad_stretches(signal)
    return (
        np.array([data[:, start : start + length] for start in starts]),
        np.vstack([marked(bad, start, length) for start in starts]),
    )


def find_channels(
    fitted: FittedCleaner, sfreq: float, names: list[str], bads: Sequence[str] = ()
) -> np.ndarray:
    """Where the fitted channels lie among the `names` of other data."""
    if not np.isclose(sfreq, fitted.sfreq, rtol=1e-6):
        raise JaxeegError(
            f"This Cleaner was fitted at {fitted.sfreq:g} Hz, and the data is at "
            f"{sfreq:g} Hz. Resample it, or fit again."
        )
    if absent := [name for name in fitted.names if name not in names]:
        raise JaxeegError(
            f"The data lacks {listed(absent)}, which this Cleaner was fitted on. "
            "Fit again on the channels that all the data has."
        )
    if bad := [name for name in fitted.names if name in bads]:
        raise JaxeegError(
            f"{listed(bad)}: marked bad here, but not in the data that this Cleaner was fitted on. "
            "Interpolate, or fit again with the same channels marked or excluded."
        )
    return np.array([names.index(name) for name in fitted.names])


def _usual_step(data: np.ndarray, picks: np.ndarray) -> float:
    """The usual change between samples, which shows the unit whatever the drift; 0 if flat."""
    starts = np.linspace(0, data.shape[-1] - 2, min(data.shape[-1], _STEPS), dtype=int)
    before, after = (data[..., starts + lag][..., picks, :] for lag in (0, 1))
    known = np.isfinite(before) & np.isfinite(after) & (before != after)
    return float(np.median(np.abs(after[known] - before[known]))) if known.any() else 0.0


def check_unit(fitted: FittedCleaner, data: np.ndarray, picks: np.ndarray) -> None:
    """`data` is (..., all channels, time)."""
    step, fitted_step = _usual_step(data, picks), fitted.step
    if step and fitted_step and not 1 / _OTHER_UNIT < (ratio := step / fitted_step) < _OTHER_UNIT:
        raise JaxeegError(
            f"The data is {ratio:.1g} times as large as what this Cleaner was fitted on. "
            "Give both in one unit; MNE's is the volt."
        )
