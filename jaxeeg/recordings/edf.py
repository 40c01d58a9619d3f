"""EDF and BDF: what MNE's reader overlooks, and writing without losing a sample."""

import math
from datetime import timedelta
from pathlib import Path
from typing import Any

import edfio
import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.recordings.channels import eeg_channels
from jaxeeg.recordings.recording import samples_of


def inspect(path: Path) -> list[float]:
    """Refuse a truncated file. Returns the seconds of data after which an EDF+D pauses."""
    width, size = (3 if path.suffix.lower() == ".bdf" else 2), path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        try:
            records, duration, count = int(fixed[236:244]), float(fixed[244:252]), int(fixed[252:])
            fields = file.read(256 * max(count, 0))
            lengths = [int(fields[216 * count + 8 * i :][:8]) * width for i in range(count)]
        except ValueError:
            raise JaxeegError(
                "Its header is truncated or is not EDF or BDF. Copy or export the file again."
            ) from None
        start = 256 * (count + 1)
        if size < start + records * sum(lengths):
            raise JaxeegError(
                f"It is truncated: it holds {(size - start) // sum(lengths)} of its {records} "
                "data records. Copy or export the file again."
            )
        labels = [fields[16 * i + 4 : 16 * i + 15] for i in range(count)]
        if fixed[195:197] != b"+D" or b"Annotations" not in labels:
            return []
        onsets = []
        for record in range(records):
            file.seek(start + record * sum(lengths) + sum(lengths[: labels.index(b"Annotations")]))
            onsets.append(float(file.read(32).split(b"\x14")[0]))
    return list((np.flatnonzero(np.abs(np.diff(onsets) - duration) > 1e-4) + 1) * duration)


def rewrite(source: Path, raw: mne.io.BaseRaw, ranges: np.ndarray, target: Path) -> None:
    """Copy `source` with the EEG of `raw`, whose channels spanned `ranges` when they were read.

    The header, annotations and all other signals keep their bytes and their own rates.
    """
    read = edfio.read_bdf if source.suffix.lower() == ".bdf" else edfio.read_edf
    file = read(source, header_encoding="latin-1")
    for channel in eeg_channels(raw.info):
        signal, old = file.signals[channel], file.signals[channel].data
        if np.ptp(old) == 0 or ranges[channel] == 0:
            continue
        # Whatever MNE made of the stated unit, it scaled by a power of a thousand.
        new = samples_of(raw)[channel] * 1000.0 ** round(
            math.log(np.ptp(old) / ranges[channel], 1000)
        )
        if len(new) != len(old):  # MNE raised this signal to the file's highest rate
            new = old + mne.filter.resample(
                new - mne.filter.resample(old, len(new), len(old), npad=0),
                len(old),
                len(new),
                npad=0,
            )
        low, high = signal.physical_range
        step = abs(high - low) / (signal.digital_max - signal.digital_min)
        if min(low, high) - step / 2 <= new.min() and new.max() <= max(low, high) + step / 2:
            digital = np.round((new - low) / math.copysign(step, high - low)) + signal.digital_min
            signal.digital[:] = np.clip(digital, *signal.digital_range)
        else:
            signal.update_data(new)
    file.write(target)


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
