"""An EDF or BDF as a recording, and a copy of it with new samples.

MNE reads only the header. For the samples it would trust the file's name, know few spellings of a
unit, and make slow channels ring.
"""

import io
from pathlib import Path

import mne
import numpy as np
import scipy.signal

from jaxeeg.errors import JaxeegError
from jaxeeg.recordings import limits, provenance
from jaxeeg.recordings.channels import eeg_channels
from jaxeeg.recordings.edf_annotations import add_annotations
from jaxeeg.recordings.edf_layout import RECORD_COUNT, EdfFile, Field
from jaxeeg.recordings.recording import Recording, as_raw, listed, samples_of, watch
from jaxeeg.recordings.scaling import apply_units
from jaxeeg.recordings.units import volts_in

CODE_MASK = 2**17 - 1  # as in MNE: BioSemi's higher bits tell the amplifier's state
_MOST_MISSING = 0.25  # of the records; a file that lacks more was cut in copying
_FREE_TEXTS = (Field.PREFILTER, Field.TRANSDUCER)


def read_edf(path: Path) -> Recording:
    edf = EdfFile(path)
    if not edf.signals:
        raise JaxeegError("It holds annotations and no signals. Give the file with the EEG.")
    notes = _check_length(edf)
    info = _read_info(edf)
    per_record = max(edf.samples[i] for i in edf.signals)
    sfreq, length = per_record / (edf.duration or 1), per_record * edf.records
    limits.check_size(1, length, sfreq)
    kinds = info.get_channel_types()
    raw = as_raw(_read_samples(edf, kinds, sfreq, length), sfreq, info.ch_names, kinds)
    raw.set_meas_date(info["meas_date"])
    with raw.info._unlock():  # MNE lets only its readers and filters set these
        raw.info.update({key: info[key] for key in ("subject_info", "highpass", "lowpass")})

    recording = Recording(raw, path, notes=notes)
    for name, i in zip(raw.ch_names, edf.signals, strict=True):
        recording.units[name] = edf.text(Field.UNIT, i)
        if edf.samples[i] < per_record:
            recording.rates[name] = sfreq * edf.samples[i] / per_record
    if recording.rates:
        slow = listed([f"{name} ({rate:g} Hz)" for name, rate in recording.rates.items()])
        recording.conversion_notes.append(f"Resampled to {sfreq:g} Hz: {slow}.")
    if edf.width == 3 and "stim" in kinds:
        recording.conversion_notes.append("Trigger codes keep their lower 17 bits, as in MNE.")
    recording.provenance = provenance.find(
        *(edf.text(field, i) for field in _FREE_TEXTS for i in edf.signals)
    )
    add_annotations(edf, recording)
    factors, changed = apply_units(recording), watch(raw)

    def rewrite(target: Path, line: str | None) -> list[str]:
        _copy(edf, samples_of(raw), factors, channels := changed(), target)
        return stamp(target, line, channels or eeg_channels(raw.info).tolist())

    recording.rewrite = rewrite
    return recording


def stamp(path: Path, line: str | None, channels: list[int]) -> list[str]:
    """Add `line` to a free text of `channels`, over an older such line if it must."""
    if not line:
        return []
    edf, stamped = EdfFile(path), False
    with path.open("r+b") as file:
        for signal in (edf.signals[channel] for channel in channels):
            texts = [(field, edf.text(field, signal)) for field in _FREE_TEXTS]
            texts += [(field, provenance.removed(text)) for field, text in reversed(texts)]
            for field, text in texts:
                width, longer = field.value[1], provenance.added(text, line, "; ")
                if len(longer) <= width:
                    file.seek(edf.place(field, signal).start)
                    file.write(longer.ljust(width).encode("latin-1"))
                    stamped = True
                    break
    return [] if stamped else [f"The header has no room for this line: {line}"]


def _check_length(edf: EdfFile) -> list[str]:
    """Refuse a file that lacks much, and warn of one that lacks a little."""
    stated = edf.stated_records if edf.stated_records > 0 else edf.records + bool(edf.spare_bytes)
    missing = stated - edf.records
    if not edf.records or missing > max(1, _MOST_MISSING * stated):
        raise JaxeegError(
            f"It is truncated: it holds {edf.records} of its {stated} data records. "
            "Copy or export the file again."
        )
    if missing <= 0:
        return []
    return [
        f"Warning: the file ends early. The last {missing * edf.duration:g} s ({missing} of "
        f"{stated} data records) are missing or incomplete; the whole records were kept."
    ]


def _read_info(edf: EdfFile) -> mne.Info:
    """What MNE makes of the header, given one empty record."""
    read = mne.io.read_raw_bdf if edf.width == 3 else mne.io.read_raw_edf
    header = bytearray(edf.header)
    header[184:192] = f"{len(header):<8}".encode()  # some programs misstate the header's size
    header[-32 * edf.count :] = b" " * 32 * edf.count  # MNE wants these reserved bytes in UTF-8
    return read(io.BytesIO(header + bytes(int(edf.starts[-1]))), preload=True, verbose="error").info


def _read_samples(edf: EdfFile, kinds: list[str], sfreq: float, length: int) -> np.ndarray:
    """(channels, time) in the stated units, all at the highest rate."""
    data = np.zeros((len(edf.signals), length))
    for first, chunk in edf.chunks():
        for row, i, kind in zip(data, edf.signals, kinds, strict=True):
            if kind != "stim":
                values = edf.physical(chunk, i)
            elif edf.width == 3:
                values = edf.digital(chunk, i) & CODE_MASK
            else:
                values = np.round(edf.physical(chunk, i))
            row[first * edf.samples[i] :][: len(values)] = values
    for row, i, kind in zip(data, edf.signals, kinds, strict=True):
        if 0 < (own := edf.records * edf.samples[i]) < length:
            is_fast = sfreq * own / length >= limits.MIN_SFREQ
            if is_fast and kind != "stim" and volts_in(edf.text(Field.UNIT, i) or "V"):
                row[:] = _resample(row[:own], length)
            else:  # a reading holds until the next
                row[:] = row[np.arange(length) * own // length]
    return data


def _resample(x: np.ndarray, length: int) -> np.ndarray:
    """The line from end to end is taken out meanwhile, since a jump there would ring."""
    rise = (x[-1] - x[0]) * len(x) / max(len(x) - 1, 1)
    level = x - rise * np.arange(len(x)) / len(x)
    return scipy.signal.resample(level, length) + rise * np.arange(length) / length


def _copy(
    edf: EdfFile, data: np.ndarray, factors: np.ndarray, changed: list[int], target: Path
) -> None:
    """All but the `changed` channels keep their bytes. A physical range widens only if it must."""
    header, plans = bytearray(edf.header), []
    if edf.records != edf.stated_records:
        header[RECORD_COUNT] = f"{edf.records:<8}".encode()
    for channel in changed:
        i, x, factor = edf.signals[channel], data[channel], factors[channel]
        if len(x) != edf.records * edf.samples[i]:
            old = np.concatenate([edf.physical(chunk, i) for _, chunk in edf.chunks()]) * factor
            x = old + _resample(x - _resample(old, len(x)), len(old))
        physical, digital = edf.ranges(i)
        half = abs((physical[1] - physical[0]) / (digital[1] - digital[0])) / 2
        low, high = x.min() / factor, x.max() / factor
        if low < min(physical) - half or high > max(physical) + half:
            texts = [_field(value) for value in (low - (high - low) / 20, high + (high - low) / 20)]
            for field, text in zip((Field.PHYSICAL_MIN, Field.PHYSICAL_MAX), texts, strict=True):
                header[edf.place(field, i)] = text.encode()
            physical = list(map(float, texts))
        plans.append((i, x.reshape(edf.records, -1), np.array(physical) * factor, digital))
    limit = 1 << (8 * edf.width - 1)
    with target.open("wb") as file:
        file.write(header)
        for first, chunk in edf.chunks():
            for i, x, (low, high), (bottom, top) in plans:
                steps = (x[first : first + len(chunk)] - low) * ((top - bottom) / (high - low))
                digits = np.clip(np.round(steps + bottom), -limit, limit - 1).astype("<i4")
                parts = digits[..., None].view(np.uint8)[..., : edf.width]
                edf.bytes_of(chunk, i)[:] = parts.reshape(len(chunk), -1)
            file.write(chunk.data)


def _field(value: float) -> str:
    texts = (f"{value:.{digits}g}".ljust(8) for digits in range(8, 0, -1))
    return next(text for text in texts if len(text) == 8)
