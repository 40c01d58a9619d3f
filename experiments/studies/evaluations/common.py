"""What the evaluations share."""

import functools
from collections.abc import Mapping, Sequence

import mne
import numpy as np

import jaxeeg
from data_builders import evoked
from experiments.reporting.tables import Table
from jaxeeg.channels.names import electrode, standard_montage
from jaxeeg.template import TEMPLATE_CHANNELS

Cleaners = Mapping[str, jaxeeg.Model]
Findings = tuple[dict[str, Table], list[str]]


def cleaned(raw: mne.io.BaseRaw, model: jaxeeg.Model) -> mne.io.BaseRaw:
    """`raw` after cleaning, under standard names with their positions."""
    result = jaxeeg.clean(raw, model=model)
    return result.rename_channels(electrode).set_montage(standard_montage(), verbose="error")


@functools.lru_cache(maxsize=64)
def imagery(
    model: jaxeeg.Model, person: int
) -> list[tuple[mne.io.BaseRaw, np.ndarray, np.ndarray]]:
    """A person's imagery runs, cleaned on the 30 template channels as in the paper."""
    runs = []
    for raw, onsets, is_right in evoked.imagery_recordings(person):
        raw.pick([name for name in raw.ch_names if electrode(name) in TEMPLATE_CHANNELS])
        runs.append((cleaned(raw, model), onsets, is_right))
    return runs


def band(raw: mne.io.BaseRaw, low: float, high: float) -> np.ndarray:
    return mne.filter.filter_data(raw.get_data(), raw.info["sfreq"], low, high, verbose="error")


def p_values(scores: Mapping[str, Sequence[float]], against: str) -> dict[str, float | None]:
    """Wilcoxon's test of each cleaner's scores against the paired ones of another."""
    return {
        name: None if name == against else jaxeeg.metrics.paired_test(own, scores[against])[1]
        for name, own in scores.items()
    }
