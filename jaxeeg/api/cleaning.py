"""`jaxeeg.clean`."""

import functools
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import overload

import mne
import numpy as np
from numpy.typing import ArrayLike

from jaxeeg.artifacts.kinds import Kind, choose_kinds
from jaxeeg.channels.selection import Channels, Selection
from jaxeeg.cleaning.assembly import clean_in_place
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.tally import Tally
from jaxeeg.io.origin import earlier_cleaning
from jaxeeg.io.sidecars import metadata_from_source
from jaxeeg.models.storage import ModelSource
from jaxeeg.signals.inputs import AnySignal, Signal, as_signal, like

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
    thorough: bool = False,
    corrections: str | os.PathLike[str] | None = None,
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
    thorough: bool = False,
    corrections: str | os.PathLike[str] | None = None,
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
    thorough: bool = False,
    corrections: str | os.PathLike[str] | None = None,
) -> Signal | np.ndarray:
    """Return a copy of `data`, of the same type, with artifacts removed from its EEG channels.

    The logger "jaxeeg" gets a summary at level INFO, and any warnings.

    Args:
        data: MNE's Raw or Epochs, or an array (time,) or (channels, time) in any unit.
        sfreq: An array's sampling rate in Hz.
        ch_names: An array's channel names. They spare channels such as EOG, and give the
            electrode positions by which brain events are told from blinks.
        model: A `Model`, what `jaxeeg.load` takes, or a function from noisy windows
            (batch, 512, 1) at 256 Hz to denoised ones. By default, the bundled cleaner.
        strength: The fraction of the artifact to subtract, from 0 to 1.
        remove: The kinds to remove, such as "eye" or ["muscle", "mains"]. By default: eye, muscle,
            heart, mains (line noise), electrode and movement.
        picks: The channels to clean, by name, type or index. By default, those that the evidence
            shows to be EEG and that are not marked bad.
        exclude: Channels to leave as they are, in the same form.
        thorough: Whether to also remove the kind "other": whatever lies far outside the
            recording's calm EEG. It is for awake, healthy people, since it can remove seizures and
            the slow waves of sleep.
        corrections: A table, as the report saves it, of stretches and channels to keep as they
            were recorded or to mark as bad.

    >>> clean(np.random.default_rng(0).normal(size=(2, 1000)), sfreq=250.0).shape
    (2, 1000)
    """
    options = Options(
        model=model,
        strength=strength,
        remove=choose_kinds(remove, thorough),
        channels=picks,
        exclude=exclude,
        thorough=thorough,
        corrections=corrections,
    )
    signal = as_signal(data, sfreq, ch_names)
    tally, _ = clean_and_mark(signal, options, is_array=not isinstance(data, Signal))
    log(tally)
    return like(data, signal)


def clean_and_mark(
    signal: Signal,
    options: Options,
    detailed: bool = False,
    parts: Mapping[Kind, np.ndarray] | None = None,
    is_array: bool = False,
) -> tuple[Tally, Selection]:
    """`clean_in_place`, with what the signal's own file adds, if any. It also adds the marks."""
    metadata = metadata_from_source(signal)
    tally, selection = clean_in_place(
        signal, options, metadata, detailed=detailed, parts=parts, is_array=is_array
    )
    tally.earlier = earlier_cleaning(signal)
    _mark(signal, tally, is_array)
    return tally, selection


def log(tally: Tally) -> None:
    for line in (*tally.notes, *tally.summary()):
        _log.info(line)
    for warning in tally.warnings():
        _log.warning(warning)
    if tally.advice:
        advise_once(tally.advice)


def _mark(signal: Signal, tally: Tally, is_array: bool) -> None:
    options, bads = tally.options, signal.info["bads"]
    marks = tally.marks(annotate=options.annotate, mark_bad=options.mark_bad)
    channels = [n for n in tally.channels_to_mark(mark_bad=options.mark_bad) if n not in bads]
    signal.info["bads"] = [*bads, *channels]
    if isinstance(signal, mne.io.BaseRaw) and not is_array:
        for start, stop, description in marks:
            signal.annotations.append(start + signal.first_time, stop - start, description)
    elif marks or (channels and is_array):
        tally.later_warnings.append(
            "Only a Raw can carry what the corrections call bad. `jaxeeg.separate` lists it in "
            "`unrepaired` and in the summary."
        )


@functools.cache
def advise_once(advice: str) -> None:
    """A loop over many arrays need not hear it each time."""
    _log.warning(advice)
