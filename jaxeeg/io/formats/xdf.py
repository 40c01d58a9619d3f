"""One stream of an XDF file from LabRecorder, with the file's markers as annotations."""

import logging
import logging.handlers
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyxdf

from jaxeeg.errors import JaxeegError
from jaxeeg.io.marks import annotate
from jaxeeg.io.recording import Mark, Recording
from jaxeeg.io.scaling import apply_units
from jaxeeg.signals import limits
from jaxeeg.signals.raw import as_raw, listed

_PAUSE_SECONDS = 0.25  # a shorter delay between samples is the jitter of their delivery
_RATE_TOLERANCE = 0.01
_MARKER_TYPE = re.compile("mark|event|trig|stim", re.IGNORECASE)
_KINDS = {"": "eeg", "eeg": "eeg", "exg": "eeg", "eog": "eog", "ecg": "ecg", "emg": "emg"}
_KINDS |= dict.fromkeys(("stim", "trigger", "trg", "marker", "markers"), "stim")


@dataclass(frozen=True)
class _Stream:
    """`channels` has each one's label, type and unit. `values` is (time, channels)."""

    number: int
    name: str
    kind: str
    rate: float
    channels: list[tuple[str, str, str]]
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
    steps = np.diff(eeg.times)
    is_pause = np.abs(steps) > max(_PAUSE_SECONDS, 2 / eeg.rate)
    sfreq, usual = eeg.rate, steps[~is_pause]
    if usual.sum() > 0 and abs((found := 1 / usual.mean()) / sfreq - 1) > _RATE_TOLERANCE:
        notes.append(f"The stream claims {sfreq:g} Hz. Took {found:.6g} Hz from its time stamps.")
        sfreq = found
    names, types, units = zip(*eeg.channels, strict=True)
    usual_kind = "misc" if any(_KINDS.get(kind.lower()) == "eeg" for kind in types) else "eeg"
    raw = as_raw(eeg.values.T, sfreq, names, [_KINDS.get(t.lower(), usual_kind) for t in types])
    limits.check_signal(raw)
    recording = Recording(raw, path, notes=notes, units=dict(zip(raw.ch_names, units, strict=True)))
    apply_units(recording)

    # An event belongs to the sample with its time stamp, whatever the amplifier's clock drifts.
    times = np.maximum.accumulate(
        [eeg.times[0] - 0.5 / sfreq, *eeg.times, eeg.times[-1] + 1 / sfreq]
    )
    seconds = np.array([0, *range(len(eeg.times) + 1)]) / sfreq
    marks, left = [], []
    for stream in streams:
        is_sparse = len(stream.times) < len(eeg.times) / 10
        if stream.values.dtype == object or (is_sparse and _MARKER_TYPE.search(stream.kind)):
            onsets = np.interp(stream.times, times, seconds, left=-1, right=seconds[-1] + 1)
            texts = (" ".join(map(_text, row)).strip() for row in stream.values.tolist())
            marks += [Mark(at, 0.0, text) for at, text in zip(onsets, texts, strict=True) if text]
        elif stream is not eeg:
            left.append(str(stream))
    annotate(recording, marks, ((np.flatnonzero(is_pause) + 1) / sfreq).tolist())
    if left:
        notes.append(f"Took stream {eeg}. The output lacks the other streams: {listed(left)}.")
    return recording


def _load(path: Path) -> tuple[list[_Stream], list[str]]:
    """The streams that have samples. pyxdf only logs it when it skips a part of the file."""
    log, errors = logging.getLogger("pyxdf"), logging.handlers.BufferingHandler(capacity=10**6)
    log.addHandler(errors)
    try:
        loaded, _ = pyxdf.load_xdf(
            path, jitter_break_threshold_seconds=_PAUSE_SECONDS, jitter_break_threshold_samples=2
        )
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
    channels = [
        (_value(c, "label") or _value(c, "name") or f"Ch{n}", _value(c, "type"), _value(c, "unit"))
        for n, c in enumerate(described, 1)
    ]
    name, kind, rate = (_value(info, key) for key in ("name", "type", "nominal_srate"))
    times = loaded["time_stamps"]
    if not float(rate) and kind.lower() == "eeg" and np.ptp(times):  # it was sent as irregular
        rate = f"{(len(times) - 1) / np.ptp(times):.4g}"
    return _Stream(info["stream_id"], name, kind, float(rate), channels, times, values)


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
