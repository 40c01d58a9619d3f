"""Cases in which cleaning may harm a study: evoked potentials, epochs and fast brain activity."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from data_builders import brain_events, contamination, evoked, people, variety
from experiments.studies.cleaner import measures
from experiments.studies.cleaner.cases import (
    CLINICAL,
    Backgrounds,
    Case,
    Scores,
    backgrounds,
    one_case,
)
from experiments.studies.cleaner.measures import Signal
from jaxeeg.channels.positions import standard_positions

# Each event's waveform, where it is largest, the width of its field, and its size over 150 µV.
_EVENTS = {
    "spikes under Fp1, among blinks": (brain_events.spike, ["Fp1"], 0.6, 1),
    "runs of frontal delta, among blinks": (brain_events.frontal_delta, ["Fz", "AFz"], 1.0, 0.7),
    "a seizure's fast onset at one temple": (brain_events.fast_onset, ["T7"], 0.5, 0.25),
    "occipital gamma bursts": (brain_events.gamma_burst, ["O1", "O2"], 0.8, 0.2),
}
# The channels and their reference. None is their average, and eegmmidb's own is an earlobe.
_MONTAGES = {
    "Pz against the forehead": ("Pz", "Fpz"),
    "Fz, Cz and Pz against the forehead": ("Fz Cz Pz", "Fpz"),
    "Fz, Cz and Pz against an ear": ("Fz Cz Pz", "T9"),
    "Fz, Cz and Pz against a simulated nose": ("Fz Cz Pz", "nose"),
    "8 channels against Cz": ("Fp1 Fp2 Fz C3 C4 Pz O1 O2", "Cz"),
    "19 channels against the forehead": (" ".join(CLINICAL), "Fpz"),
    "19 channels against their average": (" ".join(CLINICAL), None),
}
_EPOCH = (-0.2, 0.8)


def delicate_events(split: str, backgrounds: Backgrounds = backgrounds) -> Iterator[Case]:
    pools = variety.segment_pools(split)
    for person, clean, rng in backgrounds(split):
        layout = (standard_positions(clean.names), clean.data.shape[1], clean.sfreq)
        blinks = contamination.blinks(rng, pools["eog"], *layout)
        events = {
            row: size
            * contamination.brain_activity(
                rng, wave, standard_positions(at).mean(0), width, *layout
            )
            for row, (wave, at, width, size) in _EVENTS.items()
        }
        beta = brain_events.band_noise(rng, 60, clean.sfreq, rng.uniform(20, 27), 5)
        defect = contamination.reach(layout[0], standard_positions(["C3"]), 0.35)
        events["steady beta over a skull defect"] = 15e-6 * defect * beta
        for row, event in events.items():
            host = clean.plus(blinks * row.endswith("blinks"))
            yield _added(row, person, host, event, high=80)


def added_p300(split: str) -> Iterator[Case]:
    """A wave of 20 µV at Pz every 2.3 s, among eegmmidb's real blinks."""
    for file in (f for f in people.eegmmidb_files(split) if split != "test" or "R04" in f.stem):
        recording = Signal.read(file)
        t = np.arange(recording.data.shape[1]) / recording.sfreq
        wave = np.exp(-0.5 * ((t % 2.3 - 1) / 0.09) ** 2)
        nearness = standard_positions(recording.names) @ standard_positions(["Pz"])[0]
        p300 = replace(recording, data=20e-6 * np.outer(np.exp(1.5 * (nearness - 1)), wave))
        for row, (names, reference) in _MONTAGES.items():
            host, event = (_referenced(x, names.split(), reference) for x in (recording, p300))
            yield _added(f"a P300, {row}", file.stem, host, event.data, high=30)


def _referenced(recording: Signal, names: list[str], reference: str | None) -> Signal:
    if reference == "nose":  # it lies below the eyes, and sees them reversed
        return recording.pick(names).plus(0.5 * recording.pick(["Fpz"]).data)
    against = recording.pick([reference] if reference else names).data.mean(0)
    return recording.pick(names).plus(-against)


def _added(row: str, person: str, host: Signal, event: np.ndarray, high: float) -> Case:
    score = partial(_difference_kept, row, event, host.sfreq, high)
    return Case(person, [host, host.plus(event)], score)


def _difference_kept(
    row: str, event: np.ndarray, sfreq: float, high: float, outputs: Sequence[np.ndarray]
) -> Scores:
    """By the difference that the event makes to the output, so that real artifacts cancel."""
    parts = (measures.in_band(x, sfreq, 0.5, high) for x in (event, outputs[1] - outputs[0]))
    return {row: measures.share_of(*parts)}


def epochs(split: str) -> Iterator[Case]:
    pools = variety.segment_pools(split)
    for person, clean, rng in backgrounds(split):
        layout = (standard_positions(clean.names), clean.data.shape[1], clean.sfreq)
        noisy = clean.plus(contamination.blinks(rng, pools["eog"], *layout))
        onsets = (np.arange(1, 58, 1.1) * clean.sfreq).astype(int)
        cut = partial(_baselined, onsets=onsets, sfreq=clean.sfreq)
        measure = partial(_error_left, truth=cut(clean.data), noisy=cut(noisy.data))
        yield one_case(
            "blinks, epochs of 1 s", person, replace(noisy, data=cut(noisy.data)), measure
        )
        yield one_case("the same, cleaned before cutting", person, noisy, partial(measure, cut=cut))


def _baselined(x: np.ndarray, onsets: np.ndarray, sfreq: float) -> np.ndarray:
    return _less_baseline(evoked.cut(x, onsets, sfreq, *_EPOCH), round(-_EPOCH[0] * sfreq))


def _less_baseline(trials: np.ndarray, samples: int) -> np.ndarray:
    return trials - trials[..., :samples].mean(-1, keepdims=True)


def _error_left(
    output: np.ndarray, truth: np.ndarray, noisy: np.ndarray, cut: partial | None = None
) -> float:
    trials = cut(output) if cut else _less_baseline(output, output.shape[-1] // 5)
    return float(np.linalg.norm(trials - truth) / np.linalg.norm(noisy - truth))
