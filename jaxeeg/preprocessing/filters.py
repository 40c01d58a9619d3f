"""MNE's filters and resampling, kept from running across a boundary or spreading a gap."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import mne
import numpy as np

from jaxeeg.channels.eeg_detection import shape_reason
from jaxeeg.cleaning.preprocessed import Filter
from jaxeeg.signals.annotations import boundaries
from jaxeeg.signals.inputs import Signal
from jaxeeg.signals.raw import samples_of

_CYCLES = 3.3  # a Hamming filter lasts so many periods of its transition band's width
_GAP_SECONDS = 1.0  # missing data that lasts so long in all channels is a boundary too


def highpass_at(edge: float) -> Filter:
    """The transition bands are MNE's defaults, spelt out so that they can be reported."""
    return {"edge": float(edge), "transition": float(min(max(edge / 4, 2), edge))}


def lowpass_at(edge: float, sfreq: float) -> Filter:
    return {"edge": float(edge), "transition": float(min(max(edge / 4, 2), sfreq / 2 - edge))}


def seconds_of(design: Filter) -> float:
    """The length of its impulse response."""
    return _CYCLES / design["transition"]


def apply_filters(
    signal: Signal, eeg: Sequence[int], highpass: Filter | None, lowpass: Filter | None
) -> None:
    info, data = signal.info, samples_of(signal)
    with _bridging_gaps(data, parts := continuous_parts(signal, eeg)):
        for start, stop in parts:
            data[..., eeg, start:stop] = mne.filter.filter_data(
                np.ascontiguousarray(data[..., eeg, start:stop]),
                info["sfreq"],
                highpass["edge"] if highpass else None,
                lowpass["edge"] if lowpass else None,
                l_trans_bandwidth=highpass["transition"] if highpass else "auto",
                h_trans_bandwidth=lowpass["transition"] if lowpass else "auto",
                pad="reflect_limited" if data.ndim == 2 else "edge",  # as Raw and Epochs do
                copy=False,
            )
    with info._unlock():
        if highpass:
            info["highpass"] = max(info["highpass"] or 0.0, highpass["edge"])
        if lowpass:
            info["lowpass"] = min(info["lowpass"] or np.inf, lowpass["edge"])


def resampled(signal: Signal, eeg: Sequence[int], sfreq: float) -> tuple[Signal, list[str]]:
    """A new signal whose annotations keep their times, and warnings."""
    data, ratio = samples_of(signal), sfreq / signal.info["sfreq"]
    parts = continuous_parts(signal, eeg)
    # Triggers, markers and counters must keep their values, where a filter would make them ring.
    coded = [
        i
        for i, kind in enumerate(signal.get_channel_types())
        if kind == "stim" or (kind == "misc" and shape_reason(data[..., i, :]))
    ]
    if isinstance(signal, mne.BaseEpochs):
        with _bridging_gaps(data, parts) as missing:
            new = signal.copy().resample(sfreq)
    else:
        with _bridging_gaps(data, parts) as missing:
            # In one piece: MNE would round the length of each file that it has joined.
            new = mne.io.RawArray(data, signal.info, signal.first_samp, copy="info")
            new.resample(sfreq, stim_picks=coded or None)
            smooth = [i for i in range(len(data)) if i not in coded]
            for start, stop in parts if len(parts) > 1 else ():
                first, last = (min(round(end * ratio), new.n_times) for end in (start, stop))
                if last > first:
                    samples_of(new)[smooth, first:last] = mne.filter.resample(
                        data[smooth, start:stop], last - first, stop - start, npad="auto"
                    )
        _copy_annotations(signal, new)
        new._orig_units, new.orig_format = signal._orig_units, signal.orig_format
    result = samples_of(new)
    nearest = np.minimum(np.round(np.arange(result.shape[-1]) / ratio), data.shape[-1] - 1)
    if data.ndim == 3:
        result[:, coded] = data[:, coded][..., nearest.astype(int)]
    result[missing[..., nearest.astype(int)]] = np.nan
    warnings = [
        f"At {sfreq:g} Hz, {lost} events of {signal.ch_names[i]} merge with their neighbours. "
        "Find them in the source, or keep a higher sampling rate."
        for i in coded
        if signal.get_channel_types(i) == ["stim"]
        if (lost := _onsets(data[..., i, :]) - _onsets(result[..., i, :])) > 0
    ]
    return new, warnings


def continuous_parts(signal: Signal, eeg: Sequence[int]) -> list[tuple[int, int]]:
    """The first sample of each, and the one after its last. Together they cover the signal."""
    data = samples_of(signal)
    cuts = {0, data.shape[-1]}
    if isinstance(signal, mne.io.BaseRaw):
        missing = np.ones(signal.n_times, bool)
        for channel in eeg:
            missing &= ~np.isfinite(data[channel])
        gaps = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        long = gaps[gaps[:, 1] - gaps[:, 0] >= _GAP_SECONDS * signal.info["sfreq"]]
        cuts |= {*boundaries(signal), *long.ravel().tolist()}
    return list(itertools.pairwise(sorted(cuts)))


@contextmanager
def _bridging_gaps(data: np.ndarray, parts: Sequence[tuple[int, int]]) -> Iterator[np.ndarray]:
    """For the while, straight lines stand in for missing samples. Yields where those are."""
    missing = ~np.isfinite(data)
    for row in map(tuple, np.argwhere(missing.any(-1))):
        for start, stop in parts:
            x, gap = data[row][start:stop], missing[row][start:stop]
            known = np.flatnonzero(~gap)
            x[gap] = np.interp(np.flatnonzero(gap), known, x[known]) if len(known) else 0
    yield missing
    data[missing] = np.nan


def _copy_annotations(old: mne.io.BaseRaw, new: mne.io.BaseRaw) -> None:
    """Each keeps its time from the first sample, which the new rate may have moved a little."""
    notes = old.annotations.copy()
    notes.onset += (0 if notes.orig_time is None else new.first_time) - old.first_time
    # The new length is rounded, and MNE would drop what lies beyond it.
    end = (0 if notes.orig_time is None else new.first_time) + new.times[-1]
    notes.onset[:] = np.minimum(notes.onset, end)
    new.set_annotations(notes)


def _onsets(codes: np.ndarray) -> int:
    return int(np.count_nonzero((np.diff(codes) != 0) & (codes[..., 1:] != 0)))
