"""A new BrainVision recording from any other."""

import errno
import os
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np

from jaxeeg.io.formats.brainvision.header import DATA_FILE, HEADER_FILE, MARKER_FILE, Sections
from jaxeeg.io.formats.brainvision.reader import MARKERS, add_provenance
from jaxeeg.io.marks import marks_of
from jaxeeg.io.recording import Recording
from jaxeeg.signals import units
from jaxeeg.signals.info import stored_positions
from jaxeeg.signals.raw import fits_float32, samples_of


def write_brainvision(recording: Recording, path: Path) -> list[str]:
    import pybv

    raw = recording.signal
    data, sfreq, date = samples_of(raw), raw.info["sfreq"], raw.info["meas_date"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the channels that are not voltages
        pybv.write_brainvision(
            data=data,
            sfreq=sfreq,
            ch_names=raw.ch_names,
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=1.0,
            unit=[unit or "n/a" for unit in units.for_export(raw.info, recording.units)[0]],
            meas_date=date and date + timedelta(seconds=raw.first_time),
        )
    if path.with_suffix(DATA_FILE).stat().st_size < 4 * data.size:  # pybv overlooks a late failure
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    # pybv knows three marker types and no positions, so we add both.
    markers = Sections(path.with_suffix(MARKER_FILE))
    lines = []
    for onset, duration, text, channels in marks_of(raw):
        kind, label = text.split("/", 1) if "/" in text else ("Comment", text)
        texts = ",".join(part.replace(",", r"\1") for part in (kind, label))
        position = min(round(onset * sfreq) + 1, raw.n_times)
        for channel in [raw.ch_names.index(name) + 1 for name in channels] or [0]:
            lines.append(f"{texts},{position},{round(duration * sfreq)},{channel}")
    first = len(markers.entries(MARKERS)) + 1
    markers.lines += [f"Mk{number}={line}" for number, line in enumerate(lines, first)]
    markers.save(path.with_suffix(MARKER_FILE))
    header = Sections(written := path.with_suffix(HEADER_FILE))
    if (positions := stored_positions(raw.info)).any():
        header.lines.append("[Coordinates]")
        for number, (x, y, z) in enumerate(positions * 1000, 1):
            theta, phi = np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)])
            header.lines.append(f"Ch{number}={np.linalg.norm([x, y, z]):.4f},{theta:.4f},{phi:.4f}")
    add_provenance(header, recording.provenance)
    written.unlink()  # `path` may end in capitals
    header.save(path)
    if fits_float32(data[np.array(raw.get_channel_types()) == "stim"]):
        return []
    return ["The format rounds trigger codes beyond 24 bits. FIF would not."]
