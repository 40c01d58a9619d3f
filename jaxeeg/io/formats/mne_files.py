"""The formats whose samples MNE reads, and what its readers need to be told."""

import contextlib
import inspect
import io
import struct
from collections.abc import Callable, Sequence
from pathlib import Path

import mne
import numpy as np

from jaxeeg.errors import JaxeegError, require
from jaxeeg.io import provenance
from jaxeeg.io.recording import Recording
from jaxeeg.signals import limits
from jaxeeg.signals.annotations import BOUNDARY
from jaxeeg.signals.inputs import Signal

Opener = Callable[[Path], Signal]
GDF = ".gdf"
_GDF_NEW_SEGMENT = str(0x7FFE)  # the event that follows a break
# A Neuroscan file: its header, then a block per channel, the samples and the events.
_CNT_HEADER, _CNT_CHANNEL, _CNT_COUNT_AT, _CNT_EVENTS_AT = 900, 75, 370, 886
_CNT_OFFSETS_OVERFLOW = 2e9


def read_with_mne(
    path: Path, open_file: Opener | None = None, packages: Sequence[str] = ()
) -> Recording:
    """Without `open_file`, MNE chooses by the name. `packages` are those that its reader needs."""
    for package in packages:
        require(package, "formats")
    signal = (open_file or mne.io.read_raw)(path)
    limits.check_signal(signal)
    signal.load_data()
    return Recording(signal, path, provenance=provenance.find(signal.info["description"]))


def open_ant(path: Path) -> mne.io.BaseRaw:
    return mne.io.read_raw_ant(path)


def open_gdf(path: Path) -> mne.io.BaseRaw:
    if path.suffix.lower() == GDF:
        raw = mne.io.read_raw_gdf(path)
    else:
        raw = mne.io.read_raw_gdf(io.BytesIO(path.read_bytes()), preload=True)
    notes = raw.annotations
    for onset in notes.onset[(notes.description == _GDF_NEW_SEGMENT) & (notes.onset > 0)]:
        notes.append(onset, 0, BOUNDARY)
    return raw


def open_egi(path: Path) -> mne.io.BaseRaw:
    with path.open("rb") as file:
        if int.from_bytes(file.read(4), "big") in (3, 5, 7):
            raise JaxeegError("It is a segmented EGI file. Export the continuous recording.")
    return mne.io.read_raw_egi(path)


def open_neuroscan(path: Path) -> mne.io.BaseRaw:
    """The header has no field for the samples' width, and often miscounts them."""
    with contextlib.suppress(RuntimeError):  # MNE's word for a count that fits neither width
        return mne.io.read_raw_cnt(path)
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_CNT_HEADER)
        (channels,) = struct.unpack_from("<H", header, _CNT_COUNT_AT)
        (events,) = struct.unpack_from("<i", header, _CNT_EVENTS_AT)
        if events > size:
            raise EOFError("its end is missing")
        start = file.seek(_CNT_HEADER + _CNT_CHANNEL * channels)
        frames = min(10_000, ((events if events > start else size) - start) // (4 * channels))
        wide = np.frombuffer(file.read(frames * 4 * channels), "<i4").reshape(-1, channels)
    # Two 16-bit samples taken for one of 32 bits would move in steps of 2**16.
    is_wide = (np.abs(np.diff(wide.astype(float), axis=0)) >= 2**15).mean() < 0.05
    options: dict[str, str | bool] = {"data_format": "int32" if is_wide else "int16"}
    if "recompute_n_samples" in inspect.signature(mne.io.read_raw_cnt).parameters:
        options["recompute_n_samples"] = size < _CNT_OFFSETS_OVERFLOW
    return mne.io.read_raw_cnt(path, **options)
