"""`jaxeeg.clean`."""

import logging
import os
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from jaxeeg.cleaning.recording import check_strength, clean_in_place
from jaxeeg.errors import JaxeegError
from jaxeeg.model import Model
from jaxeeg.recordings import limits
from jaxeeg.recordings.recording import samples_of
from jaxeeg.storage import load

_log = logging.getLogger("jaxeeg")


def clean(
    data: Any,
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    strength: float = 1.0,
) -> Any:
    """Return a copy of `data`, of the same type, with artifacts removed from its EEG channels.

    `data` is MNE's Raw or Epochs, or an array (time,) or (channels, time) in any unit, with its
    `sfreq` in Hz. An array's `ch_names` spare channels such as EOG, and place it on the template
    of a multichannel model. `model` is a `Model` or what `jaxeeg.load` takes. `strength` is the
    share of the artifact to subtract. The logger "jaxeeg" gets a summary at level INFO.

    >>> clean(np.random.default_rng(0).normal(size=(2, 1000)), sfreq=250.0).shape
    (2, 1000)
    """
    check_strength(strength)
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
    if not isinstance(model, Model):
        model = load("default" if model is None else model)
    tally = clean_in_place(signal, model, strength)
    for line in (*tally.notes, *tally.summary()):
        _log.info(line)
    if warning := tally.warning():
        _log.warning(warning)
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        return signal
    given = np.asarray(data)
    cleaned = samples_of(signal).reshape(given.shape)
    return cleaned.astype(given.dtype, copy=False) if given.dtype.kind == "f" else cleaned


def _as_raw(data: Any, sfreq: float | None, ch_names: Sequence[str] | None) -> mne.io.RawArray:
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
    limits.check_size(len(rows), rows.shape[1], sfreq)
    names = [f"Ch{i + 1}" for i in range(len(rows))] if ch_names is None else list(ch_names)
    if len(names) != len(rows):
        raise JaxeegError(f"Got {len(names)} ch_names for {len(rows)} channels. Give one for each.")
    info = mne.create_info([str(name) for name in names], float(sfreq), "eeg", verbose="error")
    return mne.io.RawArray(np.array(rows, np.float64, order="C"), info, verbose="error")
