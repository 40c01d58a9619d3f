"""MNE's own format, for raw data and epochs."""

import copy
from pathlib import Path

import mne

from jaxeeg.errors import JaxeegError
from jaxeeg.io import provenance
from jaxeeg.io.formats.mne_files import read_with_mne
from jaxeeg.io.recording import Recording
from jaxeeg.io.text import as_ascii
from jaxeeg.signals import units
from jaxeeg.signals.raw import listed, samples_of

_FIF_SECONDS = 2**31  # before or after 1970


def read_fif(path: Path, scratch: Path | None = None) -> Recording:
    return read_with_mne(path, _open)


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
    data, notes = samples_of(recording.signal), []
    signal = copy.deepcopy(recording.signal, {id(data): data})  # all but the samples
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
