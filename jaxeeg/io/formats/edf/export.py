"""A new EDF or BDF from any recording. edfio makes the header, and the records follow in parts."""

import math
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np

from jaxeeg.channels.names import eeg_channels
from jaxeeg.errors import JaxeegError
from jaxeeg.io.formats.edf.annotation_writer import AnnotationWriter
from jaxeeg.io.formats.edf.layout import RECORD_COUNT, EdfFile, Field
from jaxeeg.io.formats.edf.reader import REFERENCE_SIGN, stamp
from jaxeeg.io.formats.edf.samples import CODE_MASK
from jaxeeg.io.marks import marks_of
from jaxeeg.io.recording import Mark, Recording
from jaxeeg.io.text import as_ascii
from jaxeeg.signals import units
from jaxeeg.signals.info import filters_of, reference_of
from jaxeeg.signals.raw import current_samples, listed, overview_of, spans

_YEARS = range(1985, 2085)
_USUAL_RECORD_SECONDS, _LONGEST_RECORD_SECONDS = (0.2, 2.0), 9
_LARGEST = 9_999_999  # a range's ends have 8 characters, with the sign
_COARSE = 0.01  # a rounding error of this fraction of a channel's spread gets a note
_SMALLER = {"m": 1e3, "u": 1e6, "n": 1e9, "p": 1e12, "f": 1e15}


def write_edf(recording: Recording, target: Path, is_bdf: bool = False) -> list[str]:
    """Returns what the format forced on the recording."""
    import edfio

    raw, notes = recording.signal, []
    record, duration = _record(raw.n_times, raw.info["sfreq"])
    sfreq, records = record / duration, math.ceil(raw.n_times / record)
    if abs((stretch := raw.info["sfreq"] / sfreq) - 1) > 1e-12:
        notes.append(f"The sampling rate became {sfreq:.12g} Hz, the nearest that the format has.")
    marks = [
        Mark(onset * stretch, length * stretch, text, tuple(map(_label, channels)))
        for onset, length, text, channels in marks_of(raw)
    ]
    if padding := -raw.n_times % record:
        marks.append(Mark(raw.n_times / sfreq, padding / sfreq, "BAD_ACQ_SKIP"))
        notes.append(f"Padded by {padding} samples, marked BAD_ACQ_SKIP, to fill the last record.")
    date = raw.info["meas_date"]
    start = date and date + timedelta(seconds=raw.first_time)
    day = start.date() if start and start.year in _YEARS else None
    if start and not day:
        notes.append(f"The date {start.date()} is lost: the format holds 1985 to 2084.")

    signal_type = edfio.BdfSignal if is_bdf else edfio.EdfSignal
    factors, channels = _channels(recording, 3 if is_bdf else 2, notes)
    one_record = (edfio.Bdf if is_bdf else edfio.Edf)(
        [signal_type(np.resize(ends, record), sfreq, **fields) for ends, fields in channels],  # type: ignore[arg-type, misc]
        recording=edfio.Recording(startdate=day),
        starttime=start.time() if start else None,
        data_record_duration=duration,
        annotations=[],
    )
    target.write_bytes(one_record.to_bytes())
    edf = EdfFile(target)
    writer = AnnotationWriter(edf, records, marks, start.microsecond / 1e6 if start else 0, True)
    header = bytearray(writer.header(edf.header))
    header[RECORD_COUNT] = b"%-8d" % records
    with target.open("wb") as file:
        file.write(header)
        for first, last in spans(raw, multiple_of=record):
            x = current_samples(raw, first, last) * factors[:, None]
            x = np.pad(x, [(0, 0), (0, -(last - first) % record)], "edge")
            chunk = np.zeros((x.shape[1] // record, edf.starts[-1]), np.uint8)
            for signal, row in zip(edf.signals, x, strict=True):
                edf.store(chunk, signal, row, edf.ranges(signal)[0])
            file.write(writer.records(first // record, chunk).data)
    exact = ["digital_range" in fields for _, fields in channels]
    if coarse := _coarsely_rounded(raw, edf, factors, exact):
        notes.append(f"The format rounds {listed(coarse)} coarsely. FIF would not.")
    return notes + stamp(target, recording.provenance, eeg_channels(raw.info).tolist())


def _channels(
    recording: Recording, width: int, notes: list[str]
) -> tuple[np.ndarray, list[tuple[np.ndarray, dict[str, object]]]]:
    """The factors to the file's units; and each channel's extremes in those, and header fields."""
    raw, channels = recording.signal, list[tuple[np.ndarray, dict[str, object]]]()
    labels = [_label(name) for name in raw.ch_names]
    if labels != raw.ch_names:
        notes.append("Channel names were cut to the format's 16 ASCII characters.")
    names, factors = units.for_export(raw.info, recording.units)
    extremes, are_whole = _survey(raw)
    for c, (label, kind) in enumerate(zip(labels, raw.get_channel_types(), strict=True)):
        scale, unit = _within_reach(np.abs(extremes[c]).max() * factors[c], as_ascii(names[c]))
        factors[c] *= scale
        low, high = ends = extremes[c] * factors[c]
        is_code = names[c] != "µV" and are_whole[c]
        exact = _exact_ranges(int(low), int(high), 1 << (8 * width - 1)) if is_code else {}
        if kind == "stim" and not exact:
            raise JaxeegError(
                f"The event codes of {label} do not fit {8 * width} bits. Write .fif."
            )
        if max(-low, high) > _LARGEST:
            raise JaxeegError(f"The values of {label} are too large for EDF and BDF. Write .fif.")
        if kind == "stim" and not 0 <= low <= high <= CODE_MASK:
            notes.append(f"{label} has codes beyond the 17 bits that MNE reads of a trigger.")
        if len(unit) > 8:
            notes.append(f"The unit of {label}, {unit}, was cut to the format's 8 characters.")
        prefilter = _settings(raw.info, is_eeg=kind == "eeg")
        texts = {"label": label, "physical_dimension": unit[:8], "prefiltering": prefilter}
        channels.append((ends, {**texts, **exact}))
    return factors, channels


def _survey(raw: mne.io.BaseRaw) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's least and greatest value as (channels, 2), and whether all are whole."""
    parts = (current_samples(raw, *span) for span in spans(raw))
    lows, highs, whole = zip(
        *((x.min(1), x.max(1), (x == np.round(x)).all(1)) for x in parts), strict=True
    )
    extremes = np.column_stack([np.min(lows, 0), np.max(highs, 0)])
    if not np.isfinite(extremes).all():
        raise JaxeegError("EDF and BDF cannot hold its NaN gaps. Write .fif instead.")
    return extremes, np.all(whole, 0)


def _settings(info: mne.Info, is_eeg: bool) -> str:
    """For the prefilter field. The filters are as EDF+ spells them, and the rest is free text."""
    frequencies = zip(("HP", "LP", "Line"), (*filters_of(info), info["line_freq"]), strict=True)
    words = [f"{n}:{np.format_float_positional(hz, 6, trim='-')}Hz" for n, hz in frequencies if hz]
    if is_eeg and (reference := reference_of(info)):
        words.append(REFERENCE_SIGN + as_ascii(reference))
    return " ".join(words)[: Field.PREFILTER.value[1]]


def _coarsely_rounded(
    raw: mne.io.BaseRaw, edf: EdfFile, factors: np.ndarray, exact: list[bool]
) -> list[str]:
    names = []
    for signal, row, factor in zip(edf.signals, overview_of(raw), factors, strict=True):
        (low, high), (bottom, top) = edf.ranges(signal)
        spread = factor * (np.median(np.abs(row - np.median(row))) or np.ptp(row))
        if not exact[signal] and spread and (high - low) / (top - bottom) / 2 > _COARSE * spread:
            names.append(edf.text(Field.LABEL, signal))
    return names


def _label(name: str) -> str:
    return as_ascii(name)[:16].strip()


def _within_reach(peak: float, unit: str) -> tuple[float, str]:
    """A factor and its unit with another prefix, if 8 characters could not state the `peak`."""
    if unit == "uV" and peak > _LARGEST:
        return units.MICROVOLT, "V"
    if unit in units.SI_NAMES.values() and 0 < peak < 1e-2:
        prefix = next((p for p, factor in _SMALLER.items() if peak * factor >= 1), "f")
        return _SMALLER[prefix], prefix + unit
    return 1.0, unit


def _exact_ranges(low: int, high: int, top: int) -> dict[str, tuple[int, int]]:
    """One step per integer, if those from `low` to `high` fit.

    Where they can, the stored numbers are the codes: readers do not scale a BDF's Status.
    """
    high = max(high, low + 1)
    if high - low >= 2 * top or max(-low, high) > _LARGEST:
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
