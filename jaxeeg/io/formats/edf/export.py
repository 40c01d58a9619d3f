"""A new EDF or BDF from any recording."""

from datetime import timedelta
from pathlib import Path

import edfio
import numpy as np

from jaxeeg.channels.names import eeg_channels
from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.edf.annotations import CHANNEL_SIGN, round_record_times
from jaxeeg.io.formats.edf.layout import EdfFile
from jaxeeg.io.formats.edf.reader import stamp
from jaxeeg.io.formats.edf.samples import CODE_MASK
from jaxeeg.io.marks import marks_of
from jaxeeg.io.recording import Recording
from jaxeeg.io.text import as_ascii
from jaxeeg.signals import units
from jaxeeg.signals.raw import listed, samples_of

_YEARS = range(1985, 2085)
_USUAL_RECORD_SECONDS, _LONGEST_RECORD_SECONDS = (0.2, 2.0), 9
_LARGEST = 9_999_999  # a range's ends have 8 characters, with the sign
_COARSE = 0.01  # a rounding error of this share of a channel's spread gets a note
_SMALLER = {"m": 1e3, "u": 1e6, "n": 1e9, "p": 1e12, "f": 1e15}


def write_edf(recording: Recording, target: Path, is_bdf: bool = False) -> list[str]:
    """Returns what the format forced on the recording."""
    raw, notes = recording.signal, []
    if not all(np.isfinite(row).all() for row in samples_of(raw)):
        raise JaxeegError("EDF and BDF cannot hold its NaN gaps. Write .fif instead.")
    record, duration = _record(raw.n_times, raw.info["sfreq"])
    sfreq = record / duration
    if abs((stretch := raw.info["sfreq"] / sfreq) - 1) > 1e-12:
        notes.append(f"The rate became {sfreq:.12g} Hz, the nearest that the format can state.")
    annotations = [
        edfio.EdfAnnotation(round(onset * stretch, 7), round(length * stretch, 7), text)
        for onset, length, label, channels in marks_of(raw)
        for text in [label + CHANNEL_SIGN + _label(name) for name in channels] or [label]
    ]
    if padding := -raw.n_times % record:
        annotations.append(
            edfio.EdfAnnotation(raw.n_times / sfreq, padding / sfreq, "BAD_ACQ_SKIP")
        )
        notes.append(f"Padded by {padding} samples, marked BAD_ACQ_SKIP, to fill the last record.")
    date = raw.info["meas_date"]
    start = date and date + timedelta(seconds=raw.first_time)
    day = start.date() if start and start.year in _YEARS else None
    if start and not day:
        notes.append(f"The date {start.date()} is lost: the format holds 1985 to 2084.")

    content = (edfio.Bdf if is_bdf else edfio.Edf)(
        _signals(recording, is_bdf, sfreq, padding, notes),  # type: ignore[arg-type]
        recording=edfio.Recording(startdate=day),
        starttime=start.time() if start else None,
        data_record_duration=duration,
        annotations=annotations,
    )
    target.write_bytes(content.to_bytes())  # edfio's own `write` overlooks a disk that fills late
    round_record_times(EdfFile(target))
    return notes + stamp(target, recording.provenance, eeg_channels(raw.info).tolist())


def _signals(
    recording: Recording, is_bdf: bool, sfreq: float, padding: int, notes: list[str]
) -> list[edfio.EdfSignal | edfio.BdfSignal]:
    raw, signals, coarse = recording.signal, [], []
    signal_type, top = (edfio.BdfSignal, 2**23) if is_bdf else (edfio.EdfSignal, 2**15)
    labels = [_label(name) for name in raw.ch_names]
    if labels != raw.ch_names:
        notes.append("Channel names were cut to the format's 16 ASCII characters.")
    channels = zip(
        labels,
        samples_of(raw),
        raw.get_channel_types(),
        *units.for_export(raw.info, recording.units),
        strict=True,
    )
    for label, row, kind, stated, factor in channels:
        x, unit = _within_reach(np.pad(row * factor, (0, padding), "edge"), as_ascii(stated))
        exact = {} if stated == "µV" else _exact_ranges(x, top)
        if kind == "stim" and not exact:
            raise JaxeegError(
                f"The event codes of {label} do not fit {8 * (2 + is_bdf)} bits. Write .fif."
            )
        if np.abs(x).max() > _LARGEST:
            raise JaxeegError(f"The values of {label} are too large for EDF and BDF. Write .fif.")
        if kind == "stim" and not 0 <= x.min() <= x.max() <= CODE_MASK:
            notes.append(f"{label} has codes beyond the 17 bits that MNE reads of a trigger.")
        if len(unit) > 8:
            notes.append(f"The unit of {label}, {unit}, was cut to the format's 8 characters.")
        signal = signal_type(x, sfreq, label=label, physical_dimension=unit[:8], **exact)  # type: ignore[arg-type]
        spread = np.median(np.abs(x - np.median(x))) or np.ptp(x)
        if not exact and spread and np.abs(signal.data - x).max() > _COARSE * spread:
            coarse.append(label)
        signals.append(signal)
    if coarse:
        notes.append(f"The format rounds {listed(coarse)} coarsely. FIF would not.")
    return signals


def _label(name: str) -> str:
    return as_ascii(name)[:16].strip()


def _within_reach(x: np.ndarray, unit: str) -> tuple[np.ndarray, str]:
    """The same values with another prefix, if 8 characters could not state their range."""
    peak = np.abs(x).max()
    if unit == "uV" and peak > _LARGEST:
        return x / 1e6, "V"
    if unit in units.SI_NAMES.values() and 0 < peak < 1e-2:
        prefix = next((p for p, factor in _SMALLER.items() if peak * factor >= 1), "f")
        return x * _SMALLER[prefix], prefix + unit
    return x, unit


def _exact_ranges(x: np.ndarray, top: int) -> dict[str, tuple[int, int]]:
    """One step per integer, if `x` holds only integers that fit.

    Where they can, the stored numbers are the codes: readers do not scale a BDF's Status.
    """
    low, high = int(x.min()), max(int(x.max()), int(x.min()) + 1)
    if (x != np.round(x)).any() or high - low >= 2 * top or max(-low, high) > _LARGEST:
        return {}
    shift = 0 if -top <= low and high < top else -top - low
    return {"physical_range": (low, high), "digital_range": (low + shift, high + shift)}


def _record(samples: int, sfreq: float) -> tuple[int, float]:
    """A data record's samples and seconds: about one second, and without padding if that can be."""
    shortest, longest = _USUAL_RECORD_SECONDS
    lengths = np.arange(np.ceil(shortest * sfreq), _LONGEST_RECORD_SECONDS * sfreq).astype(int)
    seconds = np.round(lengths / sfreq, 6)  # 8 characters
    error = np.abs(lengths / seconds / sfreq - 1)
    fits = (samples % lengths == 0) & (seconds <= longest)
    best = np.lexsort((np.abs(seconds - 1), error > 0, ~fits, np.maximum(error, 1e-12)))[0]
    return int(lengths[best]), float(seconds[best])
