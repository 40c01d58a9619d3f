"""`jaxeeg.separate`, and the result that it gives."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Generic, NotRequired, TypeVar, overload

import mne
import numpy as np
from numpy.typing import ArrayLike

from jaxeeg.api.cleaning import clean_and_mark, log
from jaxeeg.artifacts.kinds import KINDS, choose_kinds
from jaxeeg.channels.selection import Channels
from jaxeeg.cleaning.events import as_annotations
from jaxeeg.cleaning.methods import tells_kinds_apart
from jaxeeg.cleaning.options import Options
from jaxeeg.cleaning.preprocessed import Preprocessed
from jaxeeg.cleaning.tally import Summary, Tally
from jaxeeg.cleaning.traces import UNSORTED
from jaxeeg.errors import JaxeegError, cannot_write
from jaxeeg.io.origin import file_of
from jaxeeg.io.recording import Recording
from jaxeeg.models.identity import identify
from jaxeeg.models.model import Model
from jaxeeg.models.storage import ModelSource, as_model
from jaxeeg.preprocessing.steps import check_possible, preprocess_cleaned
from jaxeeg.reports.cleaning import write_report
from jaxeeg.signals.inputs import AnySignal, Signal, as_signal, like
from jaxeeg.signals.raw import samples_of
from jaxeeg.version import __version__

_Data = TypeVar("_Data", covariant=True)


class ResultSummary(Summary):
    notes: list[str]
    version: str
    model: str
    model_hash: str
    strength: float
    remove: list[str]
    preprocessing: NotRequired[Preprocessed]


class Result(Generic[_Data]):
    """What `jaxeeg.separate` found.

    Attributes:
        cleaned: What `jaxeeg.clean` returns.
        removed: For each kind that was asked for, its signal in the type of `cleaned`. With
            `cleaned` they add up to the input. A model that does not tell the kinds apart has
            the one key "artifact".
        annotations: MNE's Annotations of when each kind occurred. Each description is a kind,
            or "eye/blink".
        unrepaired: Annotations that MNE rejects: "BAD_gap" for missing data, "BAD_clipped",
            "BAD_residual" for what is still far larger than calm EEG, as a seizure is too, and
            "BAD_manual" for what the corrections call bad.
    """

    def __init__(
        self,
        cleaned: _Data,
        removed: dict[str, _Data],
        signal: Signal,
        tally: Tally,
        model: Model,
        strength: float,
    ) -> None:
        self.cleaned, self.removed = cleaned, removed
        self.annotations = as_annotations([e for e in tally.events if not e.bad], signal)
        self.unrepaired = as_annotations([e for e in tally.events if e.bad], signal)
        self._tally, self._model, self._strength = tally, model, strength
        self._recording = Recording(signal, file_of(signal) or Path("a recording"))

    def __repr__(self) -> str:
        return f"<Result: {' '.join(self._tally.summary())}>"

    def summary(self) -> ResultSummary:
        """What was removed, what is left, and the settings, as plain numbers and text for JSON."""
        identity, tally = identify(self._model), self._tally
        summary: ResultSummary = {
            **tally.numbers(),
            "notes": [*tally.notes, *filter(None, [tally.advice])],
            "version": __version__,
            "model": identity.name,
            "model_hash": identity.hash,
            "strength": float(self._strength),
            "remove": list(self.removed),
        }
        if tally.preprocessing:
            summary["preprocessing"] = tally.preprocessing
        return summary

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one page in which to scroll through the recording, with a methods paragraph.

        Args:
            path: A name that ends in .html. The file is replaced if it exists.
        """
        target = Path(path).expanduser()
        if target.suffix.lower() not in (".html", ".htm"):
            raise JaxeegError(f"The report's name must end in .html, unlike {target}.")
        try:
            write_report(target, self._recording, self._tally, self._model, self._strength)
        except OSError as error:
            raise cannot_write(target, error) from error


@overload
def separate(
    data: AnySignal,
    sfreq: float | None = None,
    *,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
    annotate: bool = False,
    mark_bad: bool = False,
    thorough: bool = False,
    corrections: str | os.PathLike[str] | None = None,
) -> Result[AnySignal]: ...
@overload
def separate(
    data: ArrayLike,
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
) -> Result[np.ndarray]: ...
def separate(
    data: Signal | ArrayLike,
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
    annotate: bool = False,
    mark_bad: bool = False,
    thorough: bool = False,
    corrections: str | os.PathLike[str] | None = None,
) -> Result[Signal | np.ndarray]:
    """Clean as `jaxeeg.clean` does, and keep what was removed, when, and how much.

    The result holds one copy of the data for each kind, besides the cleaned one.

    Args:
        data: As for `jaxeeg.clean`.
        sfreq: As for `jaxeeg.clean`.
        ch_names: As for `jaxeeg.clean`.
        model: As for `jaxeeg.clean`.
        strength: As for `jaxeeg.clean`.
        remove: As for `jaxeeg.clean`.
        picks: As for `jaxeeg.clean`.
        exclude: As for `jaxeeg.clean`.
        annotate: Whether a cleaned Raw gets the result's `annotations`, besides its own.
        mark_bad: Whether it gets the `unrepaired` ones, so that MNE rejects those stretches,
            and the bad channels in `info["bads"]`.
        thorough: As for `jaxeeg.clean`.
        corrections: As for `jaxeeg.clean`.

    >>> result = separate(np.random.default_rng(0).normal(size=(2, 1000)), sfreq=250.0)
    >>> list(result.removed)[:3]
    ['eye', 'muscle', 'heart']
    """
    options = Options(
        model=model,
        strength=strength,
        remove=choose_kinds(remove, thorough),
        channels=picks,
        exclude=exclude,
        annotate=annotate,
        mark_bad=mark_bad,
        thorough=thorough,
        corrections=corrections,
    )
    return separate_with(data, sfreq, ch_names, options)


def separate_with(
    data: Signal | ArrayLike,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    options: Options,
    preprocess: bool = False,
) -> Result[Signal | np.ndarray]:
    """With `preprocess`, the later steps of the `options` follow."""
    cleaner = as_model(options.model)
    options = replace(options, model=cleaner)
    if (options.annotate or options.mark_bad) and not isinstance(data, mne.io.BaseRaw):
        raise JaxeegError(
            "annotate and mark_bad are for Raw. Leave them out, and read the result's "
            "annotations and unrepaired."
        )
    signal, by_kind = as_signal(data, sfreq, ch_names), tells_kinds_apart(cleaner)
    names = options.remove if by_kind else [UNSORTED]
    removed = {name: signal.copy() for name in names}
    parts = {kind: samples_of(removed[kind]) for kind in KINDS if kind in removed}
    for part in parts.values():
        part[:] = 0
    is_array = not isinstance(data, Signal)
    if preprocess:
        check_possible(signal, options)
    tally, selection = clean_and_mark(signal, options, True, parts, is_array)
    if not by_kind:
        before, after = samples_of(removed[UNSORTED]), samples_of(signal)
        before[:] = np.subtract(before, after, np.zeros_like(after), where=np.isfinite(after))
    if preprocess:
        signal = preprocess_cleaned(signal, selection, tally, options)
    log(tally)
    outputs = {name: like(data, part) for name, part in removed.items()}
    return Result(like(data, signal), outputs, signal, tally, cleaner, options.strength)
