"""Cases of movement and poor electrodes, added to clean EEG or as they were recorded."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import mne
import numpy as np

from data_builders import contamination, disturbances, people, variety
from data_builders.sources import resample
from experiments.studies.cleaner import cases, measures
from experiments.studies.cleaner.cases import Case, Scores, one_case
from experiments.studies.cleaner.measures import Signal
from jaxeeg.channels.positions import standard_positions

_LEAST_MOVING_SECONDS = 3
_LEAST_CONDITION_SECONDS = 20
_STRETCH_SECONDS = 3  # of the real movement that is added to other EEG


def added_mess(split: str, backgrounds: cases.Backgrounds = cases.backgrounds) -> Iterator[Case]:
    pools, moves = variety.segment_pools(split), list(_real_movements(split))
    for person, clean, rng in backgrounds(split):
        layout = (standard_positions(clean.names), clean.data.shape[1], clean.sfreq)
        stretches = [resample(x, sfreq, clean.sfreq) for x, sfreq in moves]
        dead = np.eye(len(clean.names))[:, [rng.integers(len(clean.names))]]
        added = {
            "real movement": disturbances.borrowed(rng, stretches, len(dead), *layout[1:]),
            "chewing": disturbances.chewing(rng, pools["emg"], *layout),
            "electrode pops": disturbances.pops(rng, *layout),
            "walking, throughout": disturbances.walking(rng, *layout),
            "a channel with only amplifier noise": dead
            * (rng.normal(0, 2e-6, layout[1]) - clean.data),
            "an irregular heartbeat": disturbances.irregular_heartbeat(rng, *layout),
            "a steady line at 16.7 Hz": disturbances.railway_line(rng, *layout),
            "nothing": np.zeros_like(clean.data),
        }
        usual = cases.artifacts(rng, pools, clean)
        added["eight kinds at once"] = np.sum(
            [usual[name] for name in ("blinks", "jaw clenches", "a heartbeat of 40 to 80 µV")]
            + [usual["a loose electrode"], added["a steady line at 16.7 Hz"]]
            + [added[name] for name in ("real movement", "chewing", "electrode pops")],
            0,
        )
        for row, artifact in added.items():
            yield one_case(row, person, clean.plus(artifact), partial(measures.error, clean=clean))
        inner = [i for i, name in enumerate(clean.names) if name not in ("O1", "O2")]
        loose = np.zeros_like(clean.data)
        loose[inner] = contamination.loose_electrode(rng, len(inner), *layout[1:])
        measure = partial(measures.error, clean=cases.bipolar(clean))
        given = cases.bipolar(clean.plus(loose))
        yield one_case("a loose electrode, bipolar", person, given, measure)


def _real_movements(split: str) -> Iterator[tuple[np.ndarray, float]]:
    """Each guinea-bissau person's largest seconds of EEG while the gyroscopes turn."""
    for file in people.guinea_bissau_files(split):
        recording = Signal.read(file)
        x = measures.in_band(recording.data, recording.sfreq, 0.5, 45)
        sizes = measures.epoch_sizes(x, recording.sfreq, 1)
        moving = (sizes * measures.moving_seconds(recording))[1:-_STRETCH_SECONDS]
        if moving.max() > 8 * measures.calm_size(sizes):
            first = round(moving.argmax() * recording.sfreq)
            yield x[:, first : first + round(_STRETCH_SECONDS * recording.sfreq)], recording.sfreq


def real_mess(split: str) -> Iterator[Case]:
    for file in people.guinea_bissau_files(split):
        given = Signal.read(file)
        yield Case(file.stem, [given], partial(_headset_scores, given, _eyes_closed(file)))
    for file in people.children_files(split):
        given = Signal.read(file)
        yield Case(file.stem, [given], partial(_children_scores, given))


def _eyes_closed(file: Path) -> np.ndarray:
    """(seconds,): 1 where the protocol has the eyes closed, -1 where open, and else 0."""
    raw = mne.io.read_raw(file, verbose="error")
    state = np.zeros(int(raw.n_times / raw.info["sfreq"]))
    for note in raw.annotations:
        seconds = slice(round(note["onset"]), round(note["onset"] + note["duration"]))
        state[seconds] = {"eyes closed": 1, "eyes open": -1}.get(note["description"], 0)
    return state


def _headset_scores(given: Signal, closed: np.ndarray, outputs: Sequence[np.ndarray]) -> Scores:
    before, after = (measures.epoch_sizes(x, given.sfreq, 1) for x in (given.data, outputs[0]))
    moving, calm = measures.moving_seconds(given), measures.calm_size(before)
    back = [given.names.index(name) for name in ("O1", "O2")]
    old, new = (
        measures.in_epochs(measures.in_band(x[back], given.sfreq, 8, 13), given.sfreq, 1).var(2)
        for x in (given.data, outputs[0])
    )
    still = before < 1.5 * calm
    scores: dict[str, float | None] = {
        "alpha power in calm seconds, after over before": new[:, still].sum() / old[:, still].sum()
    }
    if moving.sum() >= _LEAST_MOVING_SECONDS:
        scores["size during head movement, over calm size"] = (
            np.sqrt(np.mean(after[moving] ** 2)) / calm
        )
    if min(np.sum(closed > 0), np.sum(closed < 0)) >= _LEAST_CONDITION_SECONDS:
        shut, open_ = (np.log(new.mean(0))[closed == state] for state in (1, -1))
        spread = np.sqrt((shut.var() + open_.var()) / 2)
        scores["alpha, closed against open eyes: Cohen's d"] = (shut.mean() - open_.mean()) / spread
    return {f"{row} (guinea-bissau)": value for row, value in scores.items()}


def _children_scores(given: Signal, outputs: Sequence[np.ndarray]) -> Scores:
    before, after = (measures.epoch_sizes(x, given.sfreq) for x in (given.data, outputs[0]))
    calm = measures.calm_size(before)
    old, new = (
        measures.in_epochs(measures.in_band(x, given.sfreq, 1, 40), given.sfreq)[:, before <= calm]
        for x in (given.data, outputs[0])
    )
    return {
        "epochs of 2 s over twice calm size (children)": float(np.mean(after > 2 * calm)),
        "change to calm epochs (children)": measures.relative(new, old),
    }


def visual_erps(split: str) -> Iterator[Case]:
    """uci-erp's trials of 1 s, in which a picture does or does not match the one before."""
    for file in people.uci_erp_files(split):
        stored = np.load(file)
        trials, labels = 1e-7 * stored["tenths_of_microvolts"], list(stored["ch_names"])
        eeg = [i for i, label in enumerate(labels) if label not in ("X", "Y", "nd")]
        eog = {f"EOG {label}": trials[:, labels.index(label)] for label in "XY"}
        given = Signal(trials[:, eeg], [str(labels[i]) for i in eeg], 256, eog)
        yield Case(file.stem, [given], partial(_match_scores, given, stored["condition"]))


def _match_scores(given: Signal, conditions: np.ndarray, outputs: Sequence[np.ndarray]) -> Scores:
    """From 220 to 280 ms at P7, P8, PO7 and PO8, less the first 50 ms."""
    sites = [given.names.index(name) for name in ("P7", "P8", "PO7", "PO8")]

    def effect(trials: np.ndarray) -> tuple[float, float]:
        wave = 1e6 * trials[:, sites].mean(1)
        sizes = wave[:, 56:72].mean(1) - wave[:, :13].mean(1)
        groups = [sizes[conditions == name] for name in ("nomatch", "match")]
        error = np.sqrt(sum(group.var(ddof=1) / len(group) for group in groups))
        return groups[0].mean() - groups[1].mean(), error

    amplitude, error = effect(outputs[0])
    return {
        "nomatch less match, in µV (uci-erp)": amplitude,
        "its standardised measurement error, in µV": error,
    }
