"""A new BrainVision recording from any other."""

import warnings
from datetime import timedelta
from pathlib import Path

import mne
import numpy as np

from jaxeeg.io.formats.brainvision.header import (
    CHANNELS,
    DATA_FILE,
    HEADER_FILE,
    MARKER_FILE,
    Sections,
    escaped,
)
from jaxeeg.io.formats.brainvision.markers import (
    BRAINVISION_BOUNDARY,
    MARKERS,
    NEW_SEGMENT,
    add_markers,
)
from jaxeeg.io.formats.brainvision.reader import add_provenance
from jaxeeg.io.marks import marks_of
from jaxeeg.io.recording import Recording
from jaxeeg.signals import units
from jaxeeg.signals.info import filters_of, reference_of, stored_positions
from jaxeeg.signals.raw import current_samples, fits_float32, listed, spans

_CHANNEL_TABLE = """Channels
--------
#     Name      Phys. Chn.    Resolution / Unit   Low Cutoff [Hz]   High Cutoff [Hz]
"""


def write_brainvision(recording: Recording, path: Path) -> list[str]:
    """pybv begins the files. It knows three marker types and no positions, and takes no parts."""
    import pybv

    raw, date = recording.signal, recording.signal.info["meas_date"]
    names, kinds = [name.strip() for name in raw.ch_names], np.array(raw.get_channel_types())
    unit_names, factors = units.for_export(raw.info, recording.units)
    unit_names = [unit or "n/a" for unit in unit_names]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the channels that are not voltages
        pybv.write_brainvision(
            data=np.zeros((len(names), 1)),
            sfreq=raw.info["sfreq"],
            ch_names=names,
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=1.0,
            unit=unit_names,
            meas_date=date and date + timedelta(seconds=raw.first_time),
        )
    notes, are_codes_exact = [], True
    with path.with_suffix(DATA_FILE).open("wb") as file:
        for span in spans(raw):
            x = current_samples(raw, *span) * factors[:, None]
            are_codes_exact &= fits_float32(x[kinds == "stim"])
            file.write(x.T.astype("<f4", order="C").data)
    if not are_codes_exact:
        notes.append("The format rounds trigger codes beyond 24 bits. FIF would not.")

    markers = Sections(path.with_suffix(MARKER_FILE))
    if not date:  # readers take the first new segment for the start, and not for a boundary
        markers.extend(MARKERS, [f"Mk1={NEW_SEGMENT},,1,1,0"])
    add_markers(markers, marks_of(raw, BRAINVISION_BOUNDARY), raw)
    markers.save(path.with_suffix(MARKER_FILE))

    header = Sections(written := path.with_suffix(HEADER_FILE))
    reference = escaped(reference_of(raw.info) or "")
    for c in np.flatnonzero(kinds == "eeg") if reference else ():
        header.set(CHANNELS, f"Ch{c + 1}", f"{escaped(names[c])},{reference},1,{unit_names[c]}")
    notes += _add_positions(header, raw.info)
    header.comment += _settings(raw.info, names, unit_names)
    add_provenance(header, recording.provenance)
    written.unlink()  # `path` may end in capitals
    header.save(path)
    return notes


def _add_positions(header: Sections, info: mne.Info) -> list[str]:
    if not (positions := stored_positions(info)).any():
        return []
    header.lines.append("[Coordinates]")
    for number, (x, y, z) in enumerate(positions * 1000, 1):
        theta, phi = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
        header.lines.append(f"Ch{number}={np.linalg.norm([x, y, z]):.4f},{theta:.4f},{phi:.4f}")
    without = [c for c in mne.pick_types(info, eeg=True, exclude=()) if not positions[c].any()]
    names = listed([info.ch_names[c] for c in without])
    return [f"MNE will read the EEG channels without a position as misc: {names}."] * bool(names)


def _settings(info: mne.Info, names: list[str], unit_names: list[str]) -> str:
    """For the comment. Readers look for the filters in a table like the amplifier's."""
    highpass, lowpass = filters_of(info)
    text = f"Line frequency: {info['line_freq']:g} Hz\n\n" if info["line_freq"] else ""
    if highpass or lowpass:
        text += _CHANNEL_TABLE
        for n, (name, unit) in enumerate(zip(names, unit_names, strict=True), 1):
            resolution, cutoffs = f"1 {unit.replace(' ', '')}", (highpass or "DC", lowpass or "Off")
            text += f"{n:<5} {name:<9} {n:<13} {resolution:<19} {cutoffs[0]:<17} {cutoffs[1]}\n"
        text += "\n"
    return text
