"""Which electrode is the reference: a channel that is flat for that reason is not a bad one."""

import re
from collections.abc import Sequence

import mne
import numpy as np

from jaxeeg.channels.names import electrode
from jaxeeg.channels.positions import electrode_pair, positions
from jaxeeg.signals.info import reference_of
from jaxeeg.signals.raw import overview_of

EARS = ("A1", "A2", "M1", "M2")
_USUAL_SITES = (*EARS, "TP9", "TP10", "Cz", "FCz", "CPz", "Nz")
_NAMED_SO = re.compile(r"(eeg[ ._-]*)?(v?ref|reference|vertex ref\w*|cms)", re.I)
_NEIGHBOURS, _FEWEST_CHANNELS = 4, 8
_LAG_SECONDS = 0.04  # differences over this lag hold little drift and little muscle
_SAMPLES = 30_000
_NEAR_ZERO = 0.1  # of another channel's standard deviation
# The neighbours' amplitude over that of the median channel, below which a site is the reference.
_QUIET, _QUIET_AT_USUAL_SITE = 0.7, 0.95


def flat_references(
    signal: mne.io.BaseRaw | mne.BaseEpochs, flat: Sequence[int], eeg: Sequence[int] | np.ndarray
) -> list[int]:
    """Of the `flat` channels, the one that is the reference of the `eeg` channels, if any is.

    The recording may name it. Otherwise the amplitudes tell: they shrink towards the reference,
    and do not towards an electrode that has failed.
    """
    names, others = signal.ch_names, [int(i) for i in eeg if i not in flat]
    stated = {
        electrode(word) or word for word in re.findall(r"\w+", reference_of(signal.info) or "")
    }
    stated |= {pair[1] for i in others if (pair := electrode_pair(names[i]))}
    sites = {i: (electrode_pair(names[i]) or [electrode(names[i]) or names[i]])[0] for i in flat}
    if named := [i for i in flat if _NAMED_SO.fullmatch(names[i].strip())]:
        return named[:1]
    scores, data = {}, overview_of(signal)
    spread = np.nanstd(data[..., others[0], :_SAMPLES]) if others else 0
    # A saturated channel is flat too, but far from zero. A file's rounding moves zero a little.
    zero = [i for i in flat if np.abs(data[..., i, :_SAMPLES]).max() <= _NEAR_ZERO * spread]
    if "average" in stated or any(map(electrode, stated)):
        named = [i for i in zero if sites[i] in stated]
        return named if len(named) == 1 else []  # two linked electrodes are not flat
    if len(zero) == 1 and signal.info["custom_ref_applied"]:
        return zero
    for i in zero:
        usual, ratio = sites[i] in _USUAL_SITES, _amplitude_around(signal, i, others)
        if ratio is None:
            scores[i] = 0.0 if usual else np.inf
        else:
            scores[i] = ratio / (_QUIET_AT_USUAL_SITE if usual else _QUIET)
    return [i for i in sorted(scores, key=scores.__getitem__)[:1] if scores[i] < 1]


def _amplitude_around(
    signal: mne.io.BaseRaw | mne.BaseEpochs, channel: int, others: list[int]
) -> float | None:
    """That of the nearest electrodes over the median's. None without enough positions."""
    site, *places = positions(signal.info, [channel, *others])
    closeness = np.reshape(places, (-1, 3)) @ site
    if (known := np.isfinite(closeness)).sum() < _FEWEST_CHANNELS:
        return None
    lag, data = max(1, round(_LAG_SECONDS * signal.info["sfreq"])), overview_of(signal)
    stride = 1 + data[..., 0, :].size // _SAMPLES
    amplitudes = np.array(
        [
            np.nanmedian(np.abs(data[..., i, lag::stride] - data[..., i, :-lag:stride]))
            for i in np.array(others)[known]
        ]
    )
    nearest = np.argsort(-closeness[known])[:_NEIGHBOURS]
    typical = np.median(amplitudes)
    return float(np.median(amplitudes[nearest]) / typical) if typical > 0 else None
