"""The default cleaner, with and without channel names, beside ICA with ICLabel and ASR."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import mne
import numpy as np
from matplotlib.figure import Figure

import jaxeeg
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Cell, Interval, Table
from experiments.studies.cleaner import cases, harm, measures, mess, peers
from experiments.studies.cleaner.cases import Case
from experiments.studies.cleaner.measures import Signal
from jaxeeg.artifacts.kinds import choose_kinds
from jaxeeg.reports import html, plots
from jaxeeg.system.files import read_json, write_json
from jaxeeg.system.progress import progress_bar

Cleaner = Callable[[Signal], np.ndarray | None]
Scores = dict[str, dict[str, list[float]]]  # by row and person


def untouched(signal: Signal) -> np.ndarray:
    return signal.data


def high_pass(signal: Signal) -> np.ndarray | None:
    """At 0.5 Hz. Epochs are too short for it."""
    if signal.data.ndim > 2:
        return None
    return mne.filter.filter_data(signal.data, signal.sfreq, 0.5, None, verbose="error")


def by_jaxeeg(
    signal: Signal, model: jaxeeg.Model | None = None, named: bool = True, thorough: bool = False
) -> np.ndarray:
    """Without names, it gets no other sensors either."""
    sensors, count = signal.sensors if named else {}, len(signal.names)
    x = np.concatenate([signal.data, *(row[..., None, :] for row in sensors.values())], -2)
    names = [*signal.names, *sensors] if named else [f"Ch{i + 1}" for i in range(count)]
    info = mne.create_info(names, signal.sfreq, "eeg")
    given = (mne.EpochsArray if x.ndim > 2 else mne.io.RawArray)(x, info, verbose="error")
    cleaned = jaxeeg.clean(given, model=model, remove=choose_kinds(None, thorough))
    return cleaned.get_data()[..., :count, :]


_PEERS: dict[str, Cleaner] = {
    "untouched": untouched,
    "high-pass": high_pass,
    "ICA + ICLabel": partial(peers.end_to_end, peers.ica_with_iclabel),
    "ASR": partial(peers.end_to_end, peers.asr),
}
_TABLES: dict[str, tuple[Callable[[str], Iterator[Case]], str]] = {
    "real-kept": (cases.real_brain_activity, "Real brain activity: the share kept."),
    "simulated-kept": (
        cases.simulated_events,
        "Simulated brain events on eegmat's real EEG: the share kept.",
    ),
    "delicate": (
        harm.delicate_events,
        "Simulated brain activity that resembles artifacts, on eegmat's real EEG: the share kept.",
    ),
    "p300": (harm.added_p300, "A simulated P300 on eegmmidb's real EEG: the share kept."),
    "epochs": (harm.epochs, "Blinks added to eegmat's real EEG: the share of their error left."),
    "mess": (mess.added_mess, "Disturbances added to eegmat's 19 channels: relative error."),
    "simulated-mess": (
        partial(mess.added_mess, backgrounds=cases.simulated_backgrounds),
        "The same on simulated EEG of 19 channels, four seeds: relative error.",
    ),
    "real-mess": (mess.real_mess, "Raw recordings of a headset and of children."),
    "visual": (mess.visual_erps, "A real ERP in epochs of 1 s, with 61 channels and EOG."),
    "blinks": (cases.real_blinks, "Real blinks: the share left."),
    "added": (cases.added_artifacts, "Artifacts added to eegmat's real EEG: relative error."),
    "simulated": (
        cases.simulated_cap,
        "The same artifacts added to simulated EEG of 32 channels, four seeds: relative error.",
    ),
    "studies": (cases.studies, "What a study would measure."),
}


@dataclass(frozen=True)
class Config:
    """Tune on `split=validation` only. A second run in one folder reuses the peers' scores."""

    model: str = "default"
    split: Literal["test", "validation"] = "test"


def run(config: Config, workdir: Path) -> Result:
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    model = jaxeeg.load(config.model)
    ours: dict[str, Cleaner] = {
        "jaxeeg": partial(by_jaxeeg, model=model),
        "no names": partial(by_jaxeeg, model=model, named=False),
        "thorough": partial(by_jaxeeg, model=model, thorough=True),
    }
    tables = {}
    with progress_bar("cleaner") as show:
        for done, (key, (make_cases, caption)) in enumerate(_TABLES.items()):
            show(done / len(_TABLES), key)
            found, stored = list(make_cases(config.split)), workdir / f"{key}-{config.split}.json"
            tables[key] = table(caption, score_all(_PEERS, ours, found, stored))
    figure = html.figure(
        _example({**_PEERS, **ours}, next(cases.simulated_events(config.split)).inputs[0]),
        "Simulated temporal spikes among blinks, on real EEG. Grey is the input.",
    )
    return publish(workdir, "The default cleaner", tables, [figure], details={"config": config})


def score_all(
    others: Mapping[str, Cleaner], ours: Mapping[str, Cleaner], found: Sequence[Case], stored: Path
) -> dict[str, Scores]:
    """The `others` are slow and do not change, so their scores are kept in a file."""
    if not stored.exists():
        write_json(stored, {name: score(cleaner, found) for name, cleaner in others.items()})
    return read_json(stored) | {name: score(cleaner, found) for name, cleaner in ours.items()}


def score(cleaner: Cleaner, found: Sequence[Case]) -> Scores:
    scores: Scores = defaultdict(lambda: defaultdict(list))
    for case in found:
        outputs = [output for given in case.inputs if (output := cleaner(given)) is not None]
        for row, value in case.score(outputs).items() if outputs else ():
            if value is not None:
                scores[row][case.person].append(value)
    return scores


def table(caption: str, scores: Mapping[str, Scores]) -> Table:
    def cell(by_person: Mapping[str, list[float]] | None) -> Cell:
        return Interval.from_values([np.mean(v) for v in by_person.values()]) if by_person else None

    rows: list[list[Cell]] = [
        [row, len(people), *(cell(by_row.get(row)) for by_row in scores.values())]
        for row, people in scores["untouched"].items()
    ]
    return Table(caption, ["", "people", *scores], rows)


def _example(cleaners: Mapping[str, Cleaner], given: Signal) -> Figure:
    figure, axes = plots.grid(len(cleaners), 2, 1.5, sharex=True, sharey="col")
    time = np.arange(round(15 * given.sfreq)) / given.sfreq
    for row, (name, cleaner) in zip(axes.reshape(-1, 2), cleaners.items(), strict=True):
        output = cleaner(given)
        assert output is not None
        for ax, channel in zip(row, ("Fp1", "T7"), strict=True):
            for x, colour in ((given.data, "#bbbbbb"), (output, plots.AFTER)):
                trace = measures.scored(x, given.sfreq)[given.names.index(channel), : len(time)]
                ax.plot(time, 1e6 * trace, color=colour, lw=0.7)
            ax.set_title(f"{name}: {channel}", loc="left", fontsize=9)
        row[0].set_ylabel("µV")
    for ax in axes[-2:]:
        ax.set_xlabel("seconds")
    return figure


STUDY = Study(run, Config())
