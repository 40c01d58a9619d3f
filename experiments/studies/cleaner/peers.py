"""The cleaners that the default one is compared with. Each gives None where it cannot be used."""

import logging
from collections.abc import Callable
from dataclasses import replace

import mne
import numpy as np

from data_builders import ica
from data_builders.sources import resample
from experiments.studies.cleaner.measures import Signal
from jaxeeg.channels.names import electrode
from jaxeeg.errors import require

_FEWEST_CHANNELS = 4
_ICA_SFREQ = 250  # ICLabel reads up to 100 Hz
_ASR_CUTOFF = 20  # the default of EEGLAB's clean_rawdata, within what Chang et al. 2020 recommend
_ASR_CALM = (0.075, (-3.5, 5.5), 1.0)  # its own defaults for choosing calm windows


def end_to_end(peer: Callable[[Signal], np.ndarray | None], signal: Signal) -> np.ndarray | None:
    """A peer that also takes epochs, each without its mean, as one recording."""
    if signal.data.ndim == 2:
        return peer(signal)
    means = signal.data.mean(-1, keepdims=True)
    joined = peer(replace(signal, data=np.hstack(list(signal.data - means))))
    return None if joined is None else np.array(np.split(joined, len(means), 1)) + means


def ica_with_iclabel(signal: Signal) -> np.ndarray | None:
    """Subtract the components that ICLabel calls neither brain nor other, as MNE's guide does."""
    if len(signal.names) < _FEWEST_CHANNELS or not all(map(electrode, signal.names)):
        return None
    sfreq = min(signal.sfreq, _ICA_SFREQ)
    x = resample(signal.data, signal.sfreq, sfreq)
    parts = ica.decompose(ica.prepare(x, signal.names, sfreq))
    artifacts = ~np.isin(parts.labels, ("brain", "other"))
    return signal.data - parts.project(signal.data - signal.data.mean(0), artifacts)


def asr(signal: Signal, calibration_seconds: float | None = None) -> np.ndarray | None:
    """Artifact subspace reconstruction by its authors, calibrated on the recording's calm parts.

    With `calibration_seconds`, only on those at the start, as it is used on a stream. It then
    looks 250 ms ahead.
    """
    if len(signal.names) < _FEWEST_CHANNELS:
        return None
    eegprep = require("eegprep", "ica")
    logging.getLogger("eegprep").setLevel(logging.ERROR)
    x = 1e6 * mne.filter.filter_data(signal.data, signal.sfreq, 0.5, None, verbose="error")

    def as_eeglab(data: np.ndarray) -> dict[str, object]:
        sizes = {"nbchan": len(data), "pnts": data.shape[1], "trials": 1}
        times = {"srate": signal.sfreq, "xmin": 0, "xmax": data.shape[1] / signal.sfreq}
        return {"data": data.copy(), "event": [], **sizes, **times}

    options = {}
    if calibration_seconds:
        start = as_eeglab(x[:, : round(calibration_seconds * signal.sfreq)])
        calm = eegprep.clean_windows(start, *_ASR_CALM)[0]["data"]
        options = {"ref_maxbadchannels": calm}
    cleaned = eegprep.clean_asr(as_eeglab(x), _ASR_CUTOFF, **options)["data"]
    return signal.data - 1e-6 * (x - cleaned)
