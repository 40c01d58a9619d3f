"""`jaxeeg.preprocess`."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import mne
from numpy.typing import ArrayLike

from jaxeeg.api.result import Result, separate_with
from jaxeeg.artifacts.kinds import choose_kinds
from jaxeeg.channels.selection import Channels
from jaxeeg.cleaning.options import Options
from jaxeeg.models.storage import ModelSource
from jaxeeg.signals.inputs import Signal


def preprocess(
    data: Signal | ArrayLike,
    sfreq: float | None = None,
    *,
    highpass: float | None = None,
    lowpass: float | None = None,
    interpolate: bool = True,
    reference: Channels | None = None,
    resample: float | None = None,
    ch_names: Sequence[str] | None = None,
    model: ModelSource | None = None,
    strength: float = 1.0,
    remove: str | Iterable[str] | None = None,
    picks: Channels | None = None,
    exclude: Channels | None = None,
    annotate: bool = False,
    mark_bad: bool = True,
    thorough: bool = False,
    corrections: str | os.PathLike[str] | None = None,
) -> Result[Any]:
    """Clean as `jaxeeg.separate` does; then filter, interpolate, re-reference and resample.

    The result's `cleaned` has the type of `data`, with standard channel names and electrode
    positions. Its `removed` is what the cleaner took, at the input's sampling rate. Its summary
    says under "preprocessing" what was done.

    Args:
        data: As for `jaxeeg.clean`.
        sfreq: As for `jaxeeg.clean`.
        highpass: The lower edge of the passband in Hz. No filter runs across a boundary.
        lowpass: Its upper edge in Hz.
        interpolate: Whether flat and bad channels are interpolated with spherical splines. If
            not, or if they are too many or have no positions, they stay in `info["bads"]`.
        reference: "average", or the channels whose mean is the new reference.
        resample: The new sampling rate in Hz.
        ch_names: As for `jaxeeg.clean`.
        model: As for `jaxeeg.clean`.
        strength: As for `jaxeeg.clean`.
        remove: As for `jaxeeg.clean`.
        picks: As for `jaxeeg.clean`.
        exclude: As for `jaxeeg.clean`. An excluded electrode still takes part in the later steps.
        annotate: As for `jaxeeg.separate`.
        mark_bad: Whether a Raw gets annotations over what could not be repaired, so that MNE
            rejects those stretches.
        thorough: As for `jaxeeg.clean`.
        corrections: As for `jaxeeg.clean`.

    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=(2, 1000))
    >>> preprocess(noise, sfreq=250.0, lowpass=40, resample=100).cleaned.shape
    (2, 400)
    """
    options = Options(
        model=model,
        strength=strength,
        remove=choose_kinds(remove, thorough),
        channels=picks,
        exclude=exclude,
        annotate=annotate,
        mark_bad=mark_bad and isinstance(data, mne.io.BaseRaw),
        thorough=thorough,
        corrections=corrections,
        highpass=highpass,
        lowpass=lowpass,
        interpolate=interpolate,
        reference=reference,
        resample=resample,
    )
    return separate_with(data, sfreq, ch_names, options, preprocess=True)
