"""Which channels are EEG, and their standard names, types and positions, set on the signal."""

import re
from collections import Counter
from collections.abc import Sequence

import mne
import numpy as np

from jaxeeg.channels.names import electrodes, is_other_signal, standard_montage
from jaxeeg.channels.positions import derivations, electrode_pair, on_head
from jaxeeg.channels.reference import EARS
from jaxeeg.channels.selection import BAD, FLAT, Selection
from jaxeeg.channels.types import set_types
from jaxeeg.signals.inputs import Signal

_TYPES_BY_NAME = {"eog": r"eog|^[lr]oc\b|^[hv]eo", "ecg": r"e[ck]g", "emg": r"emg|chin"}
_AGREEMENT = np.cos(np.radians(25))  # between stored positions and those that the names give


def eeg_of(signal: Signal, selection: Selection) -> list[int]:
    """Those that were cleaned, bad or flat, and electrodes that the user kept from cleaning.

    A stray bipolar channel among referential ones, such as A2-A1, must stay out of their average.
    """
    names, kinds = signal.ch_names, signal.get_channel_types()
    pairs = {
        i: electrode_pair(name)
        for i, (name, site) in enumerate(zip(names, electrodes(names), strict=True))
        if selection.left.get(name) in (None, BAD, FLAT)
        or (kinds[i] == "eeg" and (site or electrode_pair(name)) and not is_other_signal(name))
    }
    are_usual = references_in_labels([names[i] for i in pairs])
    stray = [i for i, pair in pairs.items() if pair and (not are_usual or set(pair) <= set(EARS))]
    return [i for i in pairs if i not in stray] or list(pairs)


def references_in_labels(names: Sequence[str]) -> set[str]:
    """The second electrodes of labels such as C3-A2, if most labels have one."""
    pairs = [pair for name in names if (pair := electrode_pair(name))]
    return {pair[1] for pair in pairs} if len(pairs) > len(names) / 2 else set()


def is_bipolar(names: Sequence[str]) -> bool:
    references = references_in_labels(names)
    return len(references) > 1 and not references <= set(EARS)


def set_channel_types(signal: Signal, eeg: Sequence[int]) -> None:
    """Readers call EEG whatever they do not know, and MNE would filter and average it all."""
    types = {signal.ch_names[i]: "eeg" for i in eeg}
    for name, kind in zip(signal.ch_names, signal.get_channel_types(), strict=True):
        if kind == "eeg" and name not in types:
            fitting = (k for k, pattern in _TYPES_BY_NAME.items() if re.search(pattern, name, re.I))
            types[name] = next(fitting, "misc")
    set_types(signal, types)


def set_positions(signal: Signal, eeg: Sequence[int]) -> None:
    """The file's own stay, unless they contradict the names. A bipolar channel has none."""
    names = [signal.ch_names[i] for i in eeg]
    if is_bipolar(names):
        return
    directions, _ = derivations(signal.info, eeg)
    inferred = on_head(directions)
    stored = np.array([signal.info["chs"][i]["loc"][:3] for i in eeg])
    keep = has_position(signal, eeg)
    if (both := keep & np.isfinite(inferred[:, 0])).any():
        centre = on_head(np.zeros((1, 3)))
        own = stored[both] - centre
        cosines = np.sum(own * directions[both], 1) / np.linalg.norm(own, axis=1)
        sizes = np.linalg.norm(own, axis=1) / np.linalg.norm(inferred[both] - centre, axis=1)
        keep &= np.median(cosines) > _AGREEMENT and 0.5 < np.median(sizes) < 2
    points = np.where(keep[:, None], stored, inferred)
    known = np.isfinite(points[:, 0])
    if not known.any() or (signal.info["dig"] and (keep == known).all()):
        return
    head = mne.channels.transform_to_head(standard_montage()).get_positions()
    montage = mne.channels.make_dig_montage(
        {name: point for name, point, ok in zip(names, points, known, strict=True) if ok},
        **{landmark: head[landmark] for landmark in ("nasion", "lpa", "rpa")},
        coord_frame="head",
    )
    signal.set_montage(montage, on_missing="ignore")


def has_position(signal: Signal, channels: Sequence[int]) -> np.ndarray:
    stored = np.array([signal.info["chs"][i]["loc"][:3] for i in channels])
    return np.isfinite(stored).all(1) & stored.any(1)


def standard_names(names: Sequence[str], eeg: Sequence[int]) -> dict[str, str]:
    """New names for those that need one. Labels that tell several references apart stay.

    >>> standard_names(["Fc5.", "EEG T3-Ref", "Cz", "ECG"], [0, 1, 2])
    {'Fc5.': 'FC5', 'EEG T3-Ref': 'T7'}
    """
    labels = [names[i] for i in eeg]
    references = references_in_labels(labels)
    if len(references) > 1:
        return {}
    sites = dict(zip(labels, electrodes(labels), strict=True))
    sites |= {name: pair[0] for name in labels if references and (pair := electrode_pair(name))}
    counts = Counter(sites.values())
    return {old: new for old, new in sites.items() if new and counts[new] == 1 and new not in names}
