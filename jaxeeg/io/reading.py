"""Any supported file as a `Recording`."""

import contextlib
import io
import re
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from pathlib import Path

import mne

from jaxeeg.errors import JaxeegError, cannot_write
from jaxeeg.io import detection
from jaxeeg.io.detection import TABLE_SUFFIXES
from jaxeeg.io.formats import arrays
from jaxeeg.io.formats.brainvision.reader import read_brainvision
from jaxeeg.io.formats.edf.reader import read_edf
from jaxeeg.io.formats.eeglab import read_eeglab
from jaxeeg.io.formats.mne_files import read_with_mne
from jaxeeg.io.formats.tables.table import read_table
from jaxeeg.io.formats.xdf import read_xdf
from jaxeeg.io.recording import Recording
from jaxeeg.io.unpacking import unpack
from jaxeeg.system.files import is_disk_full

# The endings that mark a file as a recording, and not as a table or a part of something else.
RECORDING_SUFFIXES = (
    *(".edf", ".bdf", ".rec", ".edf.gz", ".bdf.gz", ".gdf", ".fif", ".fif.gz", ".vhdr", ".set"),
    *(".xdf", ".xdfz", ".xdf.gz", ".cnt", ".raw", ".mff", ".cdt", ".easy", ".nedf"),
)
# MNE only warns, and goes on with what is left.
_TRUNCATION = re.compile(r"Invalid tag with only|FIF tag directory missing|Split raw file detected")
_HEADER_OF = {".vmrk": ".vhdr", ".eeg": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def read_recording(
    path: Path, sfreq: float | None = None, stream: str | None = None, scratch: Path | None = None
) -> Recording:
    """`sfreq` is for files that do not give their rate, and `stream` for those with several.

    With a `scratch` folder for its changes, a long EDF or BDF is read only as it is needed.
    """
    if not path.exists():
        raise JaxeegError("No such file. Check the path.")
    if path.is_dir() and not path.suffix:
        raise JaxeegError("It is a folder. Name the recordings in it, as in folder/*.edf.")
    if path.is_file() and path.stat().st_size == 0:
        raise JaxeegError("The file is empty. Copy or export it again.")
    recognised, named = detection.recognise(path), detection.suffix_of(path).removesuffix(".gz")
    suffix = recognised or named
    _refuse_a_part(path, named if suffix == ".txt" else suffix)  # a data file may be text
    with contextlib.ExitStack() as cleanup:
        source, is_packed = path, detection.is_gzipped(path)
        # MNE unpacks a FIF if its name says so, and follows it to its further parts.
        if is_packed != (suffix == ".fif" and path.suffix == ".gz"):
            folder = tempfile.mkdtemp(prefix="jaxeeg-")
            cleanup.callback(shutil.rmtree, folder)
            source = Path(folder) / f"unpacked{suffix}"
            (unpack if is_packed else shutil.copyfile)(path, source)
        with _explaining(suffix, is_sure=recognised is not None):
            recording = _read(source, suffix, sfreq, stream, scratch)
        # `rewrite` needs the unpacked file, so that stays as long as the samples do.
        weakref.finalize(recording.signal, cleanup.pop_all().close)
    recording.path, recording.suffix = path, suffix
    if named in (".edf", ".bdf", ".fif", ".set", ".gdf", *TABLE_SUFFIXES) and named != suffix:
        recording.notes.append(f"Its content is that of a {suffix} file, whatever its name says.")
    if sfreq not in (None, found := recording.signal.info["sfreq"]):
        recording.notes.append(f"Used the file's own rate, {found:g} Hz, and not --sfreq.")
    return recording


def _refuse_a_part(path: Path, suffix: str) -> None:
    if suffix in _HEADER_OF:
        header = path.with_suffix(_HEADER_OF[suffix])
        if header.exists() or suffix in (".vmrk", ".fdt"):
            raise JaxeegError(f"It is one part of a recording. Give {header.name} instead.")


def _read(
    path: Path, suffix: str, sfreq: float | None, stream: str | None, scratch: Path | None
) -> Recording:
    match suffix:
        case ".csv" | ".tsv" | ".txt" | ".easy" | ".xlsx":
            return read_table(path, sfreq)
        case ".edf" | ".bdf" | ".rec":
            return read_edf(path, scratch)
        case ".vhdr":
            return read_brainvision(path)
        case ".set":
            return read_eeglab(path)
        case ".xdf":
            return read_xdf(path, stream)
        case ".npy":
            return arrays.read_npy(path, sfreq)
        case ".mat":
            return arrays.read_mat(path, sfreq, stream)
    return read_with_mne(path, suffix)


@contextlib.contextmanager
def _explaining(suffix: str, is_sure: bool) -> Iterator[None]:
    """Silence other packages' readers, and turn their many ways to fail into one line."""
    with (
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
        contextlib.redirect_stdout(io.StringIO()),  # MNE may log each warning too
    ):
        warnings.simplefilter("always")
        try:
            try:
                yield
            finally:
                if any(_TRUNCATION.search(str(warning.message)) for warning in caught):
                    raise EOFError("its end is missing")
        except (JaxeegError, MemoryError, PermissionError):
            raise
        except Exception as error:
            if is_disk_full(error):
                raise cannot_write(f"a working file in {tempfile.gettempdir()}", error) from error
            raise JaxeegError(_explain(error, suffix, is_sure)) from error


def _explain(error: Exception, suffix: str, is_sure: bool) -> str:
    reason = " ".join(str(error).split())[:160] or type(error).__name__
    if "Unsupported file type" in reason:
        return (
            "Unknown file type. Give a format that MNE reads, XDF, a table, or a .npy or .mat "
            "matrix."
        )
    if isinstance(error, FileNotFoundError):
        return f"A file that belongs to it is missing ({reason}). Keep its parts together."
    if isinstance(error, ImportError) or "to work, the module" in reason:
        return f"MNE needs another package for this format ({reason}). Install it."
    if isinstance(error, NotImplementedError):
        return f"This kind of {suffix} file is not supported ({reason}). Export it as EDF."
    if not is_sure:
        return (
            f"It is not a kind of {suffix} file that jaxeeg reads, or is incomplete ({reason}). "
            "Export it again, as EDF if you can."
        )
    return f"It is truncated or damaged ({reason}). Copy or export it again."
