"""The formats whose samples MNE reads, and what its readers need to be told."""

import contextlib
import inspect
import io
import struct
from pathlib import Path

import mne
import numpy as np

from jaxeeg.errors import JaxeegError, require
from jaxeeg.io import provenance
from jaxeeg.io.detection import ANT, suffix_of
from jaxeeg.io.recording import Recording
from jaxeeg.signals import limits

_PACKAGES = {
    ANT: ("antio",),
    ".mff": ("mffpy", "defusedxml"),
    ".nedf": ("defusedxml",),
    **dict.fromkeys((".cdt", ".dap", ".rs3", ".dpa", ".cef"), ("curryreader",)),
}
# A Neuroscan file: its header, then a block per channel, the samples and the events.
_CNT_HEADER, _CNT_CHANNEL, _CNT_COUNT_AT, _CNT_EVENTS_AT = 900, 75, 370, 886
_CNT_OFFSETS_OVERFLOW = 2e9


def read_with_mne(path: Path, suffix: str) -> Recording:
    """`suffix` is the usual ending of the file's format."""
    is_curry = suffix == ".dat" and path.with_suffix(".dap").exists()
    for package in _PACKAGES.get(".dap" if is_curry else suffix, ()):
        require(package, "formats")
    readers = {
        ".fif": _open_fif,
        ".gdf": _open_gdf,
        ".cnt": _open_neuroscan,
        ".raw": _open_egi,
        ANT: mne.io.read_raw_ant,
    }
    signal = readers.get(suffix, mne.io.read_raw)(path)
    limits.check_signal(signal)
    signal.load_data()
    return Recording(signal, path, provenance=provenance.find(signal.info["description"]))


def _open_fif(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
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


def _open_gdf(path: Path) -> mne.io.BaseRaw:
    if suffix_of(path) == ".gdf":
        return mne.io.read_raw_gdf(path)
    return mne.io.read_raw_gdf(io.BytesIO(path.read_bytes()), preload=True)


def _open_egi(path: Path) -> mne.io.BaseRaw:
    with path.open("rb") as file:
        if int.from_bytes(file.read(4), "big") in (3, 5, 7):
            raise JaxeegError("It is a segmented EGI file. Export the continuous recording.")
    return mne.io.read_raw_egi(path)


def _open_neuroscan(path: Path) -> mne.io.BaseRaw:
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
