"""An EDF or BDF as a recording, and a copy of it with new samples.

MNE reads only the header. For the samples it would trust the file's name, know few spellings of a
unit, and make slow channels ring.
"""

import io
import re
from pathlib import Path

import mne
import numpy as np

from jaxeeg.channels.names import eeg_channels
from jaxeeg.errors import JaxeegError
from jaxeeg.io import provenance
from jaxeeg.io.formats.edf.annotation_writer import AnnotationWriter
from jaxeeg.io.formats.edf.annotations import read_annotations
from jaxeeg.io.formats.edf.layout import HEADER_SIZE, EdfFile, Field
from jaxeeg.io.formats.edf.samples import Samples, write_copy
from jaxeeg.io.marks import marks_of
from jaxeeg.io.recording import Mark, Recording
from jaxeeg.io.scaling import apply_units
from jaxeeg.signals import limits
from jaxeeg.signals.info import state_reference
from jaxeeg.signals.raw import as_raw, listed, samples_of, watch
from jaxeeg.signals.streamed import Stream, StreamedRaw, is_too_long

REFERENCE_SIGN = "Ref:"  # in the prefilter field
_MOST_MISSING = 0.25  # of the records; a file that lacks more was cut in copying
_FREE_TEXTS = (Field.PREFILTER, Field.TRANSDUCER)


def read_edf(path: Path, scratch: Path | None = None) -> Recording:
    """With a `scratch` folder, a long file is streamed and not loaded."""
    edf = EdfFile(path)
    if not edf.signals:
        raise JaxeegError("It holds annotations and no signals. Give the file with the EEG.")
    notes = _check_length(edf)
    info = _read_info(edf)
    kinds, per_record = info.get_channel_types(), max(edf.samples[i] for i in edf.signals)
    samples = Samples(edf, kinds)
    sfreq, length = samples.sfreq, samples.length
    limits.check_size(1, length, sfreq)
    if scratch and is_too_long(len(kinds), length):
        plain = as_raw(np.zeros((len(kinds), 1)), sfreq, info.ch_names, kinds).info
        raw = StreamedRaw(plain, Stream(samples.read, len(kinds), length, scratch))
    else:
        raw = as_raw(samples.read(0, length), sfreq, info.ch_names, kinds)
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
    prefilters = "\n".join(edf.text(Field.PREFILTER, i) for i in edf.signals)
    if len(references := set(re.findall(rf"{REFERENCE_SIGN}([^;\n]+)", prefilters))) == 1:
        state_reference(raw.info, references.pop())
    earlier_notes = len(recording.conversion_notes)
    timeline = read_annotations(edf, recording)
    notes_on_events = recording.conversion_notes[earlier_notes:]
    factors, changed = apply_units(recording), watch(raw)

    def rewrite(target: Path, line: str | None, marks: list[Mark]) -> list[str]:
        channels = changed()
        if isinstance(raw, StreamedRaw):
            values = samples.from_stream(raw.stream, channels)
        else:
            values = samples.from_array(samples_of(raw), factors, channels)
        # MNE overlooks the pauses of an EDF+D, and would reject other samples than we mark.
        close_up, writer = bool(marks) and timeline.has_pauses, None
        if marks:
            marks = marks_of(raw) if close_up else marks
            writer = AnnotationWriter(edf, edf.records, marks, timeline.start, close_up)
        write_copy(edf, channels, values, target, writer)
        notes = stamp(target, line, channels or eeg_channels(raw.info).tolist())
        return notes + notes_on_events * close_up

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
    header[HEADER_SIZE] = f"{len(header):<8}".encode()  # some programs misstate the header's size
    header[-32 * edf.count :] = b" " * 32 * edf.count  # MNE wants these reserved bytes in UTF-8
    return read(io.BytesIO(header + bytes(int(edf.starts[-1]))), preload=True, verbose="error").info
