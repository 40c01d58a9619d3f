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
from jaxeeg.io.format_table import (
    BRAINVISION,
    CURRY_PARTS,
    EEGLAB,
    FIF,
    GZIP,
    TEXT_TABLE,
    Request,
    format_for,
)
from jaxeeg.io.formats.brainvision.header import DATA_FILE, EXPORTED_DATA_FILE
from jaxeeg.io.recording import Recording
from jaxeeg.io.unpacking import unpack
from jaxeeg.system.files import is_disk_full

# MNE only warns, and goes on with what is left.
_TRUNCATION = re.compile(r"Invalid tag with only|FIF tag directory missing|Split raw file detected")
_HEADER_OF = {part: one.suffix for one in (BRAINVISION, EEGLAB) for part in one.companions}
_HEADER_OF[EXPORTED_DATA_FILE] = BRAINVISION.suffix
_SHARED_ENDINGS = (DATA_FILE, EXPORTED_DATA_FILE)  # other formats use them too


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
    recognised, named = detection.recognise(path), detection.suffix_of(path).removesuffix(GZIP)
    suffix = recognised or named
    _refuse_a_part(
        path, named if suffix == TEXT_TABLE.suffix else suffix
    )  # a data file may be text
    is_curry = suffix == EXPORTED_DATA_FILE and path.with_suffix(CURRY_PARTS.suffix).exists()
    found = CURRY_PARTS if is_curry else format_for(suffix)
    with contextlib.ExitStack() as cleanup:
        source, is_packed = path, detection.is_gzipped(path)
        # MNE unpacks a FIF if its name says so, and follows it to its further parts.
        if is_packed != (found is FIF and path.suffix == GZIP):
            folder = tempfile.mkdtemp(prefix="jaxeeg-")
            cleanup.callback(shutil.rmtree, folder)
            source = Path(folder) / f"unpacked{suffix}"
            (unpack if is_packed else shutil.copyfile)(path, source)
        with _explaining(suffix, is_sure=recognised is not None):
            recording = found.read(source, Request(sfreq, stream, scratch))
        # `rewrite` needs the unpacked file, so that stays as long as the samples do.
        weakref.finalize(recording.signal, cleanup.pop_all().close)
    recording.path, recording.suffix = path, suffix
    if format_for(named).write and format_for(named) is not found:
        recording.notes.append(f"Its content is that of a {suffix} file, whatever its name says.")
    if sfreq not in (None, own := recording.signal.info["sfreq"]):
        recording.notes.append(f"Used the file's own rate, {own:g} Hz, and not --sfreq.")
    return recording


def _refuse_a_part(path: Path, suffix: str) -> None:
    if suffix in _HEADER_OF:
        header = path.with_suffix(_HEADER_OF[suffix])
        if header.exists() or suffix not in _SHARED_ENDINGS:
            raise JaxeegError(f"It is one part of a recording. Give {header.name} instead.")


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
