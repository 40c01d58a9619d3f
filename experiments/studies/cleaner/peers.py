"""The cleaners that the default one is compared with. Each gives None where it cannot be used."""

import logging

import mne
import numpy as np

from data_builders import ica
from data_builders.sources import resample
from experiments.studies.cleaner.measures import Signal
from jaxeeg.errors import require
from jaxeeg.recordings.channels import electrode

_FEWEST_CHANNELS = 4
_ICA_SFREQ = 250  # ICLabel reads up to 100 Hz
_ASR_CUTOFF = 20  # the default of EEGLAB's clean_rawdata, within what Chang et al. 2020 recommend


def ica_with_iclabel(signal: Signal) -> np.ndarray | None:
    """Subtract the components that ICLabel calls neither brain nor other, as MNE's guide does."""
    if len(signal.names) < _FEWEST_CHANNELS or not all(map(electrode, signal.names)):
        return None
    sfreq = min(signal.sfreq, _ICA_SFREQ)
    x = resample(signal.data, signal.sfreq, sfreq)
    parts = ica.decompose(ica.prepare(x, signal.names, sfreq))
    artifacts = ~np.isin(parts.labels, ("brain", "other"))
    return signal.data - parts.project(signal.data - signal.data.mean(0), artifacts)


def asr(signal: Signal) -> np.ndarray | None:
    """Artifact subspace reconstruction by its authors, calibrated on the recording's calm parts."""
    if len(signal.names) < _FEWEST_CHANNELS:
        return None
    clean_asr = require("eegprep", "ica").clean_asr
    logging.getLogger("eegprep").setLevel(logging.ERROR)
    x = 1e6 * mne.filter.filter_data(signal.data, signal.sfreq, 0.5, None, verbose="error")
    recording = {"data": x.copy(), "srate": signal.sfreq, "nbchan": len(x), "pnts": x.shape[1]}
    recording |= {"trials": 1, "xmin": 0, "xmax": x.shape[1] / signal.sfreq, "event": []}
    return signal.data - 1e-6 * (x - clean_asr(recording, _ASR_CUTOFF)["data"])
