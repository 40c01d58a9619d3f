"""`jaxeeg.clean`."""

import functools
import logging
import os
from collections.abc import Iterable, Sequence
from typing import TypeVar, overload

import mne
import numpy as np
from numpy.typing import ArrayLike

from jaxeeg.cleaning.kinds import choose_kinds
from jaxeeg.cleaning.recording import check_strength, clean_in_place
from jaxeeg.errors import JaxeegError
from jaxeeg.recordings import limits
from jaxeeg.recordings.recording import as_raw, samples_of
from jaxeeg.recordings.selection import Channels, select_channels
from jaxeeg.storage import ModelSource, as_model

_log = logging.getLogger("jaxeeg")
_Signal = TypeVar("_Signal", bound=mne.io.BaseRaw | mne.BaseEpochs)
_AXES = "An array must be (channels, time)."


@overload
def clean(
    data: _Signal,
    sfreq: float | None = None,
    *,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
) -> _Signal: ...
@overload
def clean(
    data: ArrayLike,
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
) -> np.ndarray: ...
def clean(
    data: mne.io.BaseRaw | mne.BaseEpochs | ArrayLike,
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
) -> mne.io.BaseRaw | mne.BaseEpochs | np.ndarray:
    """Return a copy of `data`, of the same type, with artifacts removed from its EEG channels.

    The logger "jaxeeg" gets a summary at level INFO, and any warnings.

    Args:
        data: MNE's Raw or Epochs, or an array (time,) or (channels, time) in any unit.
        sfreq: An array's sampling rate in Hz.
        ch_names: An array's channel names. They spare channels such as EOG, and give the places
            on the scalp by which brain events are told from blinks.
        model: A `Model`, what `jaxeeg.load` takes, or a function from noisy windows
            (batch, 512, 1) at 256 Hz to denoised ones. By default, the bundled cleaner.
        strength: The share of the artifact to subtract, from 0 to 1.
        remove: Any of "eye", "muscle", "heart", "mains" and "electrode". By default, all.
        picks: The channels to clean, by name, type or index. By default, those that the evidence
            shows to be EEG and that are not marked bad.
        exclude: Channels to leave as they are, in the same form.

    >>> clean(np.random.default_rng(0).normal(size=(2, 1000)), sfreq=250.0).shape
    (2, 1000)
    """
    check_strength(strength)
    kinds = choose_kinds(remove)
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        if ch_names is not None or sfreq not in (None, data.info["sfreq"]):
            raise JaxeegError("Raw and Epochs carry their rate and names. Omit sfreq and ch_names.")
        limits.check_signal(data)
        with mne.use_log_level("error"):
            signal = data.copy().load_data()
        if not samples_of(signal).size or np.iscomplexobj(samples_of(signal)):
            raise JaxeegError("The data is empty or complex. Clean it before any such step.")
    else:
        signal = _as_raw(data, sfreq, ch_names)
    selection = select_channels(signal, picks, exclude)
    tally = clean_in_place(signal, as_model(model), strength, kinds=kinds, selection=selection)
    for line in (*tally.notes, *tally.summary()):
        _log.info(line)
    for warning in tally.warnings():
        _log.warning(warning)
    if tally.advice:
        _advise_once(tally.advice)
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        return signal
    given = np.asarray(data)
    cleaned = samples_of(signal).reshape(given.shape)
    return cleaned.astype(given.dtype, copy=False) if given.dtype.kind == "f" else cleaned


@functools.cache
def _advise_once(advice: str) -> None:
    """A loop over many arrays need not hear it each time."""
    _log.warning(advice)


def _as_raw(
    data: ArrayLike, sfreq: float | None, ch_names: Sequence[str] | None
) -> mne.io.RawArray:
    if isinstance(data, str | os.PathLike):
        raise JaxeegError("Read the file first, as with mne.io.read_raw, or run `jaxeeg clean`.")
    array = np.asarray(data)
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiu":
        raise JaxeegError(
            "Expected Raw, Epochs, or real numbers of shape (time,) or (channels, time); "
            f"got {type(data).__name__} of {array.dtype} {array.shape}."
        )
    if sfreq is None:
        raise JaxeegError("An array needs its sampling rate, as in clean(array, sfreq=250.0).")
    rows = np.atleast_2d(array)
    limits.check_size(len(rows), rows.shape[1], sfreq, _AXES)
    names = None if ch_names is None else list(ch_names)
    if names is not None and len(names) != len(rows):
        raise JaxeegError(f"Got {len(names)} ch_names for {len(rows)} channels. Give one for each.")
    return as_raw(np.array(rows, np.float64, order="C"), sfreq, names)
