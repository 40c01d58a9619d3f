"""`jaxeeg.clean`."""

import functools
import logging
from collections.abc import Iterable, Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from jaxeeg.cleaning.inputs import AnySignal, Signal, as_signal, like
from jaxeeg.cleaning.kinds import choose_kinds
from jaxeeg.cleaning.provenance import earlier_cleaning
from jaxeeg.cleaning.recording import check_strength, clean_in_place
from jaxeeg.cleaning.tally import Tally
from jaxeeg.recordings.selection import Channels, select_channels
from jaxeeg.storage import ModelSource, as_model

_log = logging.getLogger("jaxeeg")


@overload
def clean(
    data: AnySignal,
    sfreq: float | None = None,
    *,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
) -> AnySignal: ...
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
    data: Signal | ArrayLike,
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
) -> Signal | np.ndarray:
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
    signal = as_signal(data, sfreq, ch_names)
    selection = select_channels(signal, picks, exclude)
    tally = clean_in_place(signal, as_model(model), strength, kinds=kinds, selection=selection)
    tally.earlier = earlier_cleaning(signal)
    log(tally)
    return like(data, signal)


def log(tally: Tally) -> None:
    for line in (*tally.notes, *tally.summary()):
        _log.info(line)
    for warning in tally.warnings():
        _log.warning(warning)
    if tally.advice:
        advise_once(tally.advice)


@functools.cache
def advise_once(advice: str) -> None:
    """A loop over many arrays need not hear it each time."""
    _log.warning(advice)
