"""What a caller passes, as a loaded Raw or Epochs of our own, and back."""

import os
from collections.abc import Sequence
from typing import TypeAlias, TypeVar

import mne
import numpy as np
from numpy.typing import ArrayLike

from jaxeeg.errors import JaxeegError
from jaxeeg.signals import limits
from jaxeeg.signals.raw import as_raw, samples_of

Signal: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs
AnySignal = TypeVar("AnySignal", bound=Signal)

_AXES = "An array must be (channels, time)."


def as_signal(
    data: Signal | ArrayLike,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    trials: bool = False,
) -> Signal:
    """A copy. With `trials`, an array may also be (trials, channels, time)."""
    if not isinstance(data, Signal):
        return _from_array(data, sfreq, ch_names, trials)
    if ch_names is not None or sfreq not in (None, data.info["sfreq"]):
        raise JaxeegError("Raw and Epochs carry their rate and names. Omit sfreq and ch_names.")
    limits.check_signal(data)
    with mne.use_log_level("error"):
        signal = data.copy().load_data()
    if not samples_of(signal).size or np.iscomplexobj(samples_of(signal)):
        raise JaxeegError("The data is empty or complex. Clean it before any such step.")
    return signal


def like(data: Signal | ArrayLike, signal: Signal) -> Signal | np.ndarray:
    """`signal` in the type and shape of the `data` that it came from. Integers become floats."""
    if isinstance(data, Signal):
        return signal
    given = np.asarray(data)
    samples = samples_of(signal).reshape(*given.shape[:-1], -1)  # it may have been resampled
    return samples.astype(given.dtype, copy=False) if given.dtype.kind == "f" else samples


def _from_array(
    data: ArrayLike, sfreq: float | None, ch_names: Sequence[str] | None, trials: bool
) -> Signal:
    if isinstance(data, str | os.PathLike):
        raise JaxeegError("Read the file first, as with mne.io.read_raw, or run `jaxeeg clean`.")
    array = np.asarray(data)
    if not 1 <= array.ndim <= 2 + trials or array.dtype.kind not in "fiu":
        shapes = "(trials, channels, time)" if trials else "(time,)"
        raise JaxeegError(
            f"Expected Raw, Epochs, or real numbers of shape {shapes} or (channels, time); "
            f"got {type(data).__name__} of {array.dtype} {array.shape}."
            + " For trials, use jaxeeg.Cleaner."
            * (array.ndim == 3 and not trials)
        )
    if sfreq is None:
        raise JaxeegError("An array needs its sampling rate, as in sfreq=250.0.")
    samples = np.array(array, np.float64, order="C", ndmin=2)
    channels, length = samples.shape[-2:]
    limits.check_size(channels, length, sfreq, _AXES)
    names = None if ch_names is None else list(ch_names)
    if names is not None and len(names) != channels:
        raise JaxeegError(f"Got {len(names)} ch_names for {channels} channels. Give one for each.")
    if samples.ndim == 2:
        return as_raw(samples, sfreq, names)
    if not len(samples):
        raise JaxeegError("The array holds no trials. Give at least one.")
    return mne.EpochsArray(samples, as_raw(samples[0], sfreq, names).info, verbose="error")
