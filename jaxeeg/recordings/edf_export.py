"""A new EDF or BDF from any recording."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import edfio
import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.recordings.recording import samples_of


def write(raw: mne.io.BaseRaw, target: Path) -> list[str]:
    """A new file from any recording. Returns what the format forced on it."""
    data, sfreq, notes = samples_of(raw), raw.info["sfreq"], []
    if not all(np.isfinite(row).all() for row in data):
        raise JaxeegError("EDF and BDF cannot hold its NaN gaps. Write .fif instead.")
    record = _record_length(raw.n_times, sfreq)
    spans = zip(raw.annotations.onset, raw.annotations.duration, strict=True)
    annotations = [
        edfio.EdfAnnotation(onset - raw.first_time, duration, text)
        for (onset, duration), text in zip(spans, raw.annotations.description, strict=True)
    ]
    if padding := -raw.n_times % record:
        annotations.append(
            edfio.EdfAnnotation(raw.n_times / sfreq, padding / sfreq, "BAD_ACQ_SKIP")
        )
        notes.append(f"Padded by {padding} samples, marked BAD_ACQ_SKIP, to fill the last record.")
    labels = [name.encode("ascii", "replace").decode()[:16].strip() for name in raw.ch_names]
    if labels != raw.ch_names:
        notes.append("Channel names were cut to the format's 16 ASCII characters.")

    is_bdf = target.suffix.lower() == ".bdf"
    signal_type, top = (edfio.BdfSignal, 2**23) if is_bdf else (edfio.EdfSignal, 2**15)
    signals: list[Any] = []
    for label, row, kind in zip(labels, data, raw.get_channel_types(), strict=True):
        in_volts = kind in ("eeg", "eog", "ecg", "emg", "seeg", "ecog") and np.abs(row).max() < 9
        x = np.pad(row * (1e6 if in_volts else 1), (0, padding), "edge")
        exact = {}
        if not in_volts and (x == np.round(x)).all() and np.ptp(x) < 2 * top and abs(x).max() < 1e7:
            span = max(int(np.ptp(x)), 1)  # one step per integer keeps event codes exact
            first = 0 if span < top else -top
            exact = {
                "physical_range": (x.min(), x.min() + span),
                "digital_range": (first, first + span),
            }
        elif kind == "stim":
            raise JaxeegError(f"The event codes of {label} do not fit {target.suffix}. Write .fif.")
        unit = "uV" if in_volts else ""
        signals.append(signal_type(x, sfreq, label=label, physical_dimension=unit, **exact))  # type: ignore[arg-type]
    date = raw.info["meas_date"]
    start = date and date + timedelta(seconds=raw.first_time)
    (edfio.Bdf if is_bdf else edfio.Edf)(
        signals,
        recording=edfio.Recording(startdate=start.date() if start and start.year >= 1985 else None),
        starttime=start.time() if start else None,
        data_record_duration=round(record / sfreq, 6),
        annotations=annotations,
    ).write(target)
    return notes


def _record_length(samples: int, sfreq: float) -> int:
    """Samples per data record, with the least padding. Its duration must fit 8 characters."""
    lengths = np.arange(1, max(int(9 * sfreq), 2))
    lengths = lengths[lengths / sfreq >= 1e-3]
    error = np.abs(lengths / np.round(lengths / sfreq, 6) / sfreq - 1)
    usable, exact = lengths[error < 1e-12], set(lengths[error == 0].tolist())
    if not len(usable):
        raise JaxeegError(f"EDF and BDF cannot hold a rate of {sfreq} Hz. Write .fif instead.")
    return int(
        min(
            usable, key=lambda length: (-samples % length, length not in exact, abs(length - sfreq))
        )
    )
