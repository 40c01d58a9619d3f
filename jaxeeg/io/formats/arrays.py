"""Files that hold a bare matrix: NumPy's and MATLAB's."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.io.formats.matlab import file as matlab
from jaxeeg.io.recording import Recording
from jaxeeg.io.scaling import apply_units
from jaxeeg.signals import limits
from jaxeeg.signals.raw import as_raw, current_samples, listed, samples_of, watch

_RATE_NAME = re.compile(r"fs|sr|srate|sfreq|fsample|sampl(e|ing)_?(rate|freq(uency)?)", re.I)
_FEWEST_SAMPLES = 25  # half a second at the lowest rate


def read_npy(path: Path, sfreq: float | None) -> Recording:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise JaxeegError("It is truncated, or not an array of numbers. Save it again.") from error
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiu":
        raise JaxeegError(f"Expected real numbers in 1 or 2 axes, got {array.dtype} {array.shape}.")
    recording, cleaned = _from_matrix(path, array, sfreq)
    recording.rewrite = lambda target, *_: save_npy(cleaned(), target)
    return recording


def write_npy(recording: Recording, path: Path) -> list[str]:
    save_npy(current_samples(recording.signal, 0, recording.signal.n_times), path)
    return [f"The array is (channels, time) at {recording.signal.info['sfreq']:g} Hz, in volts."]


def save_npy(array: np.ndarray, path: Path) -> None:
    """`np.save` would overlook a disk that fills within its last block."""
    array = np.ascontiguousarray(array)
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
        file.write(array.data)


def read_mat(path: Path, sfreq: float | None, wanted: str | None) -> Recording:
    """The file's one matrix, or the `wanted` one. It may be a struct's field, as in FieldTrip."""
    variables: dict[str, object] = {}
    for name, value in matlab.read(path).items():
        inner = value.items() if isinstance(value, dict) else ()
        variables |= {name: value} | {f"{name}.{key}": field for key, field in inner}
    name, matrix = _choose_matrix(variables, wanted)
    rates = (v for key, v in variables.items() if _RATE_NAME.fullmatch(key.rpartition(".")[2]))
    stated = next((float(rate) for rate in rates if isinstance(rate, int | float)), None)
    count = min(np.atleast_2d(matrix).shape)
    texts = (v for v in variables.values() if isinstance(v, list) and len(v) == count)
    names = next((v for v in texts if all(isinstance(text, str) for text in v)), None)
    recording, cleaned = _from_matrix(path, matrix, stated or sfreq, names)
    if len(variables) > 1:
        recording.conversion_notes.append(f"Of the file's variables, only {name} is kept.")
    within, _, field = name.rpartition(".")

    def rewrite(target: Path, *_: object) -> None:
        stored = matlab.like_stored(path, field, within or None, cleaned())
        matlab.copy_with(path, target, {field: stored}, within or None)

    recording.rewrite = rewrite if matlab.can_edit(path) else None
    return recording


def _choose_matrix(variables: dict[str, object], wanted: str | None) -> tuple[str, np.ndarray]:
    """A matrix goes before vectors, such as the times or labels of its samples."""
    found = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray)
        and value.dtype.kind in "fiu"
        and value.ndim in (1, 2)
        and max(value.shape) >= _FEWEST_SAMPLES
    }
    if wanted is not None and wanted not in found:
        raise unknown("matrix", wanted, found)
    longest = max((max(value.shape) for value in found.values()), default=0)
    if any(name.endswith(".trial") and isinstance(x, list) for name, x in variables.items()):
        raise JaxeegError("It holds FieldTrip trials. Give the continuous recording instead.")
    wide = [name for name, x in found.items() if x.ndim == 2 and max(x.shape) > longest / 10]
    names = [wanted] if wanted else wide or list(found)
    if not names:
        raise JaxeegError(
            "It holds no matrix of channels and samples. Save the continuous recording as one."
        )
    if len(names) > 1:
        raise JaxeegError(f"It holds several matrices: {listed(names)}. Choose one with --stream.")
    return names[0], found[names[0]]


def _from_matrix(
    path: Path, array: np.ndarray, sfreq: float | None, names: Sequence[str] | None = None
) -> tuple[Recording, Callable[[], np.ndarray]]:
    """The longer axis is time. The function gives the samples in the array's shape and unit."""
    if sfreq is None:
        raise JaxeegError("An array states no sampling rate. Give it with --sfreq.")
    upright = array.ndim == 2 and array.shape[0] > array.shape[1]
    rows = array.T if upright else np.atleast_2d(array)
    limits.check_size(len(rows), rows.shape[1], sfreq)
    raw = as_raw(np.array(rows, np.float64, order="C"), sfreq, names and [n.strip() for n in names])
    recording = Recording(raw, path)
    factors, changed = apply_units(recording), watch(raw)

    def cleaned() -> np.ndarray:
        result = np.array(rows, array.dtype if array.dtype.kind == "f" else np.float64)
        for channel in changed():
            result[channel] = samples_of(raw)[channel] / factors[channel]
        return result.T if upright else result.reshape(array.shape)

    return recording, cleaned
