"""MNE's own format, for raw data and epochs."""

import copy
from pathlib import Path

import mne
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.io import provenance
from jaxeeg.io.marks import MNE_BOUNDARY, annotations_in
from jaxeeg.io.recording import Recording
from jaxeeg.io.text import as_ascii
from jaxeeg.signals import limits, units
from jaxeeg.signals.raw import listed, samples_of
from jaxeeg.signals.streamed import Stream, StreamedRaw, is_too_long

SUFFIX = ".fif"
_FIF_SECONDS = 2**31  # before or after 1970


def read_fif(path: Path, scratch: Path | None = None) -> Recording:
    """With a `scratch` folder, a long file is streamed. A gzipped one cannot be read in parts."""
    signal = _open(path)
    limits.check_signal(signal)
    is_long = isinstance(signal, mne.io.BaseRaw) and is_too_long(
        len(signal.ch_names), signal.n_times
    )
    if scratch and is_long and path.suffix != ".gz":
        signal = _streamed(signal, scratch)
    else:
        signal.load_data()
    return Recording(signal, path, provenance=provenance.find(signal.info["description"]))


def _streamed(source: mne.io.BaseRaw, scratch: Path) -> StreamedRaw:
    def read(start: int, stop: int) -> np.ndarray:
        return source.get_data(start=start, stop=stop, verbose="error")

    stream = Stream(read, len(source.ch_names), source.n_times, scratch, can_hold_nan=True)
    raw = StreamedRaw(source.info.copy(), stream, source.first_samp)
    raw.orig_format, raw.buffer_size_sec = source.orig_format, source.buffer_size_sec
    raw.filenames, raw._annotations = source.filenames, source.annotations
    return raw


def _open(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    try:
        # Shielding concerns only MEG, which is passed on as it is.
        return mne.io.read_raw_fif(path, allow_maxshield="yes")
    except ValueError as error:
        if "No raw data" not in str(error) and "measurement data" not in str(error):
            raise
        if (content := mne.what(path)) == "epochs":
            return mne.read_epochs(path, proj=False)
        if content == "unknown":
            raise
    raise JaxeegError(f"It holds MNE's {content}, not a recording. Give raw data or epochs.")


def write_fif(recording: Recording, path: Path) -> list[str]:
    source, notes = recording.signal, []
    data = source.stream if isinstance(source, StreamedRaw) else samples_of(source)
    signal = copy.deepcopy(source, {id(data): data})  # all but the samples
    if isinstance(signal, mne.io.BaseRaw):
        if recording.suffix != SUFFIX:
            signal._annotations = annotations_in(MNE_BOUNDARY, signal)
        onsets = signal.annotations.onset
        if (error := np.abs(onsets.astype(np.float32) - onsets).max(initial=0)) > 0.5 / signal.info[
            "sfreq"
        ]:
            notes.append(f"FIF rounds the times of late events, by up to {1000 * error:.1f} ms.")
    if (date := signal.info["meas_date"]) and abs(date.timestamp()) >= _FIF_SECONDS:
        signal.set_meas_date(None)
        signal.info["description"] = f"Recorded {date.isoformat()}"
        notes.append(f"FIF holds dates from 1902 to 2037, so {date.date()} is in its description.")
    if names := {name: as_ascii(name) for name in signal.ch_names if not name.isascii()}:
        signal.rename_channels(names, allow_duplicates=True)
        notes.append(f"FIF holds only ASCII names, so these changed: {listed(list(names))}.")
    if signal.annotations and max("".join(signal.annotations.description), default="") > "\xff":
        notes.append("MNE writes an annotation's letters beyond Latin-1 as codes, such as &#1046;.")
    signal.info["description"] = (
        provenance.added(signal.info["description"], recording.provenance) or None
    )
    if (in_volts := units.voltages(signal.info)).any():  # readers call EEG what they do not know
        kinds = zip(signal.ch_names, signal.get_channel_types(), in_volts, strict=True)
        others = {name: "misc" for name, kind, volts in kinds if kind == "eeg" and not volts}
        signal.set_channel_types(others)
    single = getattr(signal, "orig_format", "double") in ("single", "short")
    signal.save(path, fmt="single" if single else "double")
    return notes
