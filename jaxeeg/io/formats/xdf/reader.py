"""One stream of an XDF file from LabRecorder, with the file's markers as annotations."""

import contextlib
import logging
import logging.handlers
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.xdf.clock import read_clock
from jaxeeg.io.marks import annotate
from jaxeeg.io.recording import Mark, Recording
from jaxeeg.io.scaling import apply_units
from jaxeeg.signals import limits
from jaxeeg.signals.raw import as_raw, listed, samples_of

_RATE_TOLERANCE = 0.01
_HEAD_RADII = (0.03, 0.2)  # metres
_MARKER_TYPE = re.compile("mark|event|trig|stim", re.IGNORECASE)
_KINDS = {"": "eeg", "eeg": "eeg", "exg": "eeg", "eog": "eog", "ecg": "ecg", "emg": "emg"}
_KINDS |= dict.fromkeys(("stim", "trigger", "trg", "marker", "markers"), "stim")


class _Channel(NamedTuple):
    label: str
    kind: str
    unit: str
    factor: float  # from its numbers to its unit
    position: np.ndarray  # in metres to the right, the front and the top, or NaN


@dataclass(frozen=True)
class _Stream:
    """`values` is (time, channels)."""

    number: int
    name: str
    kind: str
    rate: float
    channels: list[_Channel]
    times: np.ndarray
    values: np.ndarray

    @property
    def is_signal(self) -> bool:
        return self.rate > 0 and self.values.dtype.kind in "fiu"

    def __str__(self) -> str:
        return f"{self.number} ({self.name})"


def read_xdf(path: Path, wanted: str | None) -> Recording:
    streams, notes = _load(path)
    eeg = _choose([s for s in streams if s.is_signal], wanted)
    clock, sfreq = read_clock(eeg.times, eeg.rate), eeg.rate
    if abs(clock.sfreq / sfreq - 1) > _RATE_TOLERANCE:
        sfreq = clock.sfreq
        notes.append(
            f"The stream claims {eeg.rate:g} Hz. Took {sfreq:.6g} Hz from its time stamps."
        )
    if len(clock.dropouts):
        notes.append(
            f"The time stamps show {len(clock.dropouts)} dropout(s), in which "
            f"{clock.lost_seconds:.3g} s of samples were lost. Each is closed up and marked "
            "BAD_gap, and events keep their samples."
        )
    names, types, units, factors, positions = zip(*eeg.channels, strict=True)
    usual_kind = "misc" if any(_KINDS.get(kind.lower()) == "eeg" for kind in types) else "eeg"
    raw = as_raw(eeg.values.T, sfreq, names, [_KINDS.get(t.lower(), usual_kind) for t in types])
    limits.check_signal(raw)
    samples_of(raw)[:] *= np.array(factors)[:, None]
    _set_positions(raw, np.array(positions))
    recording = Recording(raw, path, notes=notes, units=dict(zip(raw.ch_names, units, strict=True)))
    apply_units(recording)

    # An event belongs to the sample with its time stamp, whatever the amplifier's clock drifts.
    # One within a pause or a dropout lies between the samples on either side.
    times = np.maximum.accumulate(
        np.r_[clock.times[0] - 0.5 / sfreq, clock.times, clock.times[-1] + 1 / sfreq]
    )
    seconds = np.r_[0, np.arange(len(eeg.times) + 1)] / sfreq
    marks, left = [Mark(sample / sfreq, 0.0, "BAD_gap") for sample in clock.dropouts], []
    for stream in streams:
        is_sparse = len(stream.times) < len(eeg.times) / 10
        if stream.values.dtype == object or (is_sparse and _MARKER_TYPE.search(stream.kind)):
            onsets = np.interp(stream.times, times, seconds, left=-1, right=seconds[-1] + 1)
            texts = (" ".join(map(_text, row)).strip() for row in stream.values.tolist())
            marks += [Mark(at, 0.0, text) for at, text in zip(onsets, texts, strict=True) if text]
        elif stream is not eeg:
            left.append(str(stream))
    annotate(recording, marks, (clock.pauses / sfreq).tolist())
    if left:
        notes.append(f"Took stream {eeg}. The output lacks the other streams: {listed(left)}.")
    return recording


def _load(path: Path) -> tuple[list[_Stream], list[str]]:
    """The streams that have samples. pyxdf only logs it when it skips a part of the file."""
    import pyxdf

    log, errors = logging.getLogger("pyxdf"), logging.handlers.BufferingHandler(capacity=10**6)
    log.addHandler(errors)
    try:
        loaded, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    finally:
        log.removeHandler(errors)
    is_cut = any(record.levelno >= logging.ERROR for record in errors.buffer)
    notes = ["Warning: a part of the file is truncated or damaged, and was skipped."] * is_cut
    return [_stream(one) for one in loaded if len(one["time_stamps"])], notes


def _stream(loaded: dict) -> _Stream:
    info, series = loaded["info"], loaded["time_series"]
    values = np.array(series, object) if isinstance(series, list) else series
    described = _child(_child(info, "desc"), "channels").get("channel", [])
    if len(described) != values.shape[1]:
        described = [{}] * values.shape[1]
    channels = [_channel(one or {}, number) for number, one in enumerate(described, 1)]
    name, kind, rate = (_value(info, key) for key in ("name", "type", "nominal_srate"))
    times = loaded["time_stamps"]
    if not float(rate) and kind.lower() == "eeg" and np.ptp(times):  # it was sent as irregular
        rate = f"{(len(times) - 1) / np.ptp(times):.4g}"
    return _Stream(info["stream_id"], name, kind, float(rate), channels, times, values)


def _channel(described: dict, number: int) -> _Channel:
    label = _value(described, "label") or _value(described, "name") or f"Ch{number}"
    factor = _number(described, "scaling_factor", 1.0) or 1.0
    millimetres = np.array([_number(_child(described, "location"), xyz, np.nan) for xyz in "XYZ"])
    kind, unit = _value(described, "type"), _value(described, "unit")
    return _Channel(label, kind, unit, factor, millimetres / 1000)


def _set_positions(raw: mne.io.BaseRaw, positions: np.ndarray) -> None:
    """Only those that fit on a head: programs also write zeros, or other units."""
    radii = np.linalg.norm(positions, axis=1)
    fitting = np.flatnonzero((radii > _HEAD_RADII[0]) & (radii < _HEAD_RADII[1]))
    eeg = np.intersect1d(fitting, mne.pick_types(raw.info, eeg=True))
    if named := {raw.ch_names[channel]: positions[channel] for channel in eeg}:
        montage = mne.channels.make_dig_montage(named, coord_frame="head")
        raw.set_montage(montage, on_missing="ignore")


def _number(element: dict, tag: str, default: float) -> float:
    with contextlib.suppress(ValueError):
        return float(_value(element, tag).replace(",", "."))
    return default


def _child(element: dict, tag: str) -> dict:
    """pyxdf gives the XML as a list per tag, with None for an empty element."""
    first = (element.get(tag) or [None])[0]
    return first if isinstance(first, dict) else {}


def _value(element: dict | None, tag: str) -> str:
    return str(((element or {}).get(tag) or [None])[0] or "").strip()


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _choose(signals: list[_Stream], wanted: str | None) -> _Stream:
    if not signals:
        raise JaxeegError("It holds no samples at a regular rate. Record the EEG stream too.")
    if wanted is None:
        found = [s for s in signals if s.kind.lower() in ("eeg", "exg")] or signals
    else:
        found = [s for s in signals if wanted == str(s.number)]
        found = found or [s for s in signals if wanted.lower() == s.name.lower()]
    if len(found) != 1:
        cause = "Several streams could be the EEG" if found else f"It has no stream {wanted!r}"
        raise JaxeegError(
            f"{cause}. Give --stream a number or name: {', '.join(map(str, found or signals))}."
        )
    return found[0]
