"""`jaxeeg.Cleaner`."""

import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self, overload

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError

from jaxeeg.api.cleaning import advise_once
from jaxeeg.artifacts.kinds import Kind, choose_kinds
from jaxeeg.channels.selection import Channels, select_channels
from jaxeeg.cleaning import cleaner_file, fitted
from jaxeeg.cleaning.by_stages import ByStages
from jaxeeg.cleaning.methods import check_kinds
from jaxeeg.cleaning.options import check_strength
from jaxeeg.errors import JaxeegError
from jaxeeg.io.sidecars import metadata_from_source
from jaxeeg.models.model import Model
from jaxeeg.models.own import ModuleSource
from jaxeeg.models.storage import ModelSource, as_model
from jaxeeg.signals.inputs import AnySignal, Signal, as_signal, like

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from sklearn.utils import Tags

_log = logging.getLogger("jaxeeg")


class _NotFitted(JaxeegError, NotFittedError):
    pass


class Cleaner(TransformerMixin, BaseEstimator):
    """A scikit-learn transformer that learns one person's artifacts, and then removes them.

    After `fit`, a trial's output depends on that trial alone, so nothing leaks between the folds
    of a cross-validation.

    Args:
        sfreq: The sampling rate of arrays, in Hz.
        ch_names: The channel names of arrays.
        model: As for `jaxeeg.clean`.
        strength: As for `jaxeeg.clean`. Changing it needs no new fit.
        remove: As for `jaxeeg.clean`. Changing it needs no new fit.
        picks: As for `jaxeeg.clean`. The choice is made in `fit`.
        exclude: As for `jaxeeg.clean`.
        thorough: As for `jaxeeg.clean`. Changing it needs no new fit.

    Attributes:
        ch_names_: The channels that it cleans, once it is fitted.
        topographies_: What it learned, by name, such as "blinks" or "heartbeat". Each has a value
            for each of `ch_names_`, and the largest is 1 or -1.
        line_frequencies_: The frequencies of the line noise that it found, in Hz.

    >>> trials = np.random.default_rng(0).normal(size=(6, 2, 500))
    >>> Cleaner(250.0, ch_names=["Fp1", "Cz"]).fit(trials[:4]).transform(trials[4:]).shape
    (2, 2, 500)
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        ch_names: Sequence[str] | None = None,
        model: ModelSource | None = None,
        strength: float = 1.0,
        remove: str | Iterable[str] | None = None,
        picks: Channels | None = None,
        exclude: Channels | None = None,
        thorough: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.model = model
        self.strength = strength
        self.remove = remove
        self.picks = picks
        self.exclude = exclude
        self.thorough = thorough

    def fit(self, X: Signal | ArrayLike, y: object = None) -> Self:
        """Learn the artifacts' patterns, from up to ten minutes spread over the data.

        Args:
            X: Raw, Epochs, or an array (trials, channels, time) or (channels, time).
            y: Ignored.
        """
        data, model = _joined(X), as_model(self.model)
        self._kinds(model)
        names = self.ch_names
        if isinstance(data, Signal) and names is not None and list(names) == data.ch_names:
            names = None
        signal = as_signal(data, self.sfreq, names, trials=True)
        selection = select_channels(signal, self.picks, self.exclude, metadata_from_source(signal))
        self._keep(fitted.fit(signal, selection, model))
        for note in selection.notes() + self._fitted.method.notes(self.ch_names_):
            _log.info(note)
        if advice := self._fitted.method.advice:
            advise_once(advice)
        return self

    @overload
    def transform(self, X: AnySignal) -> AnySignal: ...
    @overload
    def transform(self, X: ArrayLike) -> np.ndarray: ...
    def transform(self, X: Signal | ArrayLike) -> Signal | np.ndarray:
        """Return a cleaned copy, of the same type.

        Args:
            X: As for `fit`, in the same unit and at the same rate. Raw and Epochs must have the
                channels in `ch_names_`, and an array the same rows as the data that was fitted.
        """
        known, data = self._checked(), _joined(X)
        kinds = self._kinds(known.method.model)
        if isinstance(data, Signal):
            signal = as_signal(data, None, None)
        else:
            if np.ndim(data) > 1 and (rows := np.shape(data)[-2]) != len(known.channels):
                raise JaxeegError(
                    f"The array has {rows} channels, and this Cleaner was fitted on "
                    f"{len(known.channels)}. Give the same ones, as (trials, channels, time)."
                )
            signal = as_signal(data, known.sfreq, known.channels, trials=True)
        for note in fitted.apply(known, signal, kinds, self.strength):
            _log.info(note)
        return like(data, signal)

    def plot_topographies(self) -> "Figure":
        """Draw `topographies_`, as scalp maps or, without enough electrode positions, as bars."""
        from jaxeeg.reports.topographies import draw  # Matplotlib is slow to import

        method = self._checked().method
        if not (self.topographies_ and isinstance(method, ByStages)):
            raise JaxeegError("This Cleaner found no artifact with a topography. There is no plot.")
        return draw(self.topographies_, self.ch_names_, method.montage)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Do nothing, so that a `Pipeline` can set its other steps' output. Trials are no table.

        Args:
            transform: Ignored.
        """
        return self

    def __sklearn_tags__(self) -> "Tags":
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        return tags

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write what was learned, with the model, to one file. Nothing is pickled.

        Args:
            path: The file, which is replaced if it exists. By convention it ends in .safetensors.
        """
        known = self._checked()
        kinds = self._kinds(known.method.model)
        cleaner_file.write(Path(path).expanduser(), known, kinds, self.strength)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, module: ModuleSource | None = None) -> Self:
        """Reopen a fitted Cleaner.

        Args:
            path: A file that `save` wrote.
            module: For a model of your own, as for `jaxeeg.load`.
        """
        known, kinds, strength = cleaner_file.read(Path(path).expanduser(), module)
        cleaner = cls(
            known.sfreq,
            ch_names=known.channels,
            model=known.method.model,
            strength=strength,
            remove=sorted(kinds),
            picks=known.names,
        )
        cleaner._keep(known)
        return cleaner

    def _keep(self, known: fitted.FittedCleaner) -> None:
        self._fitted, self.ch_names_ = known, list(known.names)
        stages = known.method.fitted if isinstance(known.method, ByStages) else None
        self.line_frequencies_ = stages.line_frequencies if stages else []
        self.topographies_ = {
            name: values / np.abs(values).max()
            for stage in (stages.stages.values() if stages else ())
            for name, values in stage.topographies().items()
        }

    def _checked(self) -> fitted.FittedCleaner:
        if not hasattr(self, "_fitted"):
            raise _NotFitted("This Cleaner is not fitted yet. Call fit first, or use jaxeeg.clean.")
        return self._fitted

    def _kinds(self, model: Model) -> tuple[Kind, ...]:
        """Also checks the settings that may change between calls."""
        check_strength(self.strength)
        check_kinds(kinds := choose_kinds(self.remove, self.thorough), model)
        return kinds


def _joined(data: Signal | ArrayLike) -> Signal | ArrayLike:
    """scikit-learn's splitters turn Epochs into a list of single ones."""
    if isinstance(data, list) and data and all(isinstance(one, mne.BaseEpochs) for one in data):
        return mne.concatenate_epochs(data, verbose="error")
    return data
