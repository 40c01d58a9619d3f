"""The default cleaner, with and without channel names, beside ICA with ICLabel and ASR."""

import logging
import re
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
from experiments.reporting.results import STORED, Result, publish, read_result
from experiments.reporting.tables import Cell, Interval, Table
from experiments.studies.cleaner import cases, harm, measures, mess, peers
from experiments.studies.cleaner.cases import Case
from experiments.studies.cleaner.measures import Signal
from jaxeeg.errors import JaxeegError
from jaxeeg.reports import html, plots
from jaxeeg.system.files import read_json, write_json
from jaxeeg.system.progress import progress_bar

Cleaner = Callable[[Signal], np.ndarray | None]
Scores = dict[str, dict[str, list[float]]]  # by row and person
_log = logging.getLogger(__name__)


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
    cleaned = jaxeeg.clean(given, model=model, thorough=thorough)
    return cleaned.get_data()[..., :count, :]


_PLAIN: dict[str, Cleaner] = {"untouched": untouched, "high-pass": high_pass}
_PEERS: dict[str, Cleaner] = {
    "ICA + ICLabel": partial(peers.end_to_end, peers.ica_with_iclabel),
    "ASR": partial(peers.end_to_end, peers.asr),
}
TABLES: dict[str, tuple[Callable[[str], Iterator[Case]], str]] = {
    "real-kept": (cases.real_brain_activity, "Real brain activity: the fraction kept."),
    "simulated-kept": (
        cases.simulated_events,
        "Simulated brain events on eegmat's real EEG: the fraction kept.",
    ),
    "delicate": (
        harm.delicate_events,
        "Simulated brain activity that resembles artifacts, on eegmat's EEG: the fraction kept.",
    ),
    "p300": (harm.added_p300, "A simulated P300 on eegmmidb's real EEG: the fraction kept."),
    "epochs": (harm.epochs, "Blinks added to eegmat's real EEG: the fraction of their error left."),
    "mess": (mess.added_mess, "Disturbances added to eegmat's 19 channels: relative error."),
    "simulated-mess": (
        partial(mess.added_mess, backgrounds=cases.simulated_backgrounds),
        "The same on simulated EEG of 19 channels, four seeds: relative error.",
    ),
    "real-mess": (mess.real_mess, "Raw recordings of a headset and of children."),
    "visual": (mess.visual_erps, "A real ERP in epochs of 1 s, with 61 channels and EOG."),
    "blinks": (cases.real_blinks, "Real blinks: the fraction left."),
    "added": (cases.added_artifacts, "Artifacts added to eegmat's real EEG: relative error."),
    "simulated": (
        cases.simulated_cap,
        "The same artifacts added to simulated EEG of 32 channels, four seeds: relative error.",
    ),
    "studies": (cases.studies, "What a study would measure."),
}
_ALSO_WITHOUT_NAMES = ("real-kept", "simulated-kept", "blinks", "added")


@dataclass(frozen=True)
class Config:
    """Tune on `split=validation` only. A second run in one folder goes on where the first stopped.

    The peers take hours and do not change. So on test people, a table that is stored already keeps
    its peers' columns, unless `rerun_peers` is set.
    """

    model: str = "default"
    split: Literal["test", "validation"] = "test"
    rerun_peers: bool = False


def run(config: Config, workdir: Path) -> Result:
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    model = jaxeeg.load(config.model)
    ours: dict[str, Cleaner] = {
        "jaxeeg": partial(by_jaxeeg, model=model),
        "no names": partial(by_jaxeeg, model=model, named=False),
        "thorough": partial(by_jaxeeg, model=model, thorough=True),
    }
    may_reuse = config.split == "test" and not config.rerun_peers
    earlier = read_result(STORED / "cleaner.json").tables if may_reuse else {}
    tables = {}
    with progress_bar("cleaner") as show:
        for done, (key, (make_cases, caption)) in enumerate(TABLES.items()):
            show(done / len(TABLES), key)
            try:
                found = list(make_cases(config.split))
            except JaxeegError as missing:
                _log.warning(f"Skipped the table {key}. {missing}")
                continue
            stem, cleaners = workdir / f"{key}-{config.split}", _PLAIN | _PEERS | ours
            if key not in _ALSO_WITHOUT_NAMES:
                del cleaners["no names"]
            known = _PEERS if key in earlier else ()
            scores = score_all({k: c for k, c in cleaners.items() if k not in known}, found, stem)
            tables[key] = table(caption, scores, list(cleaners), earlier.get(key))
    example = next(cases.simulated_events(config.split)).inputs[0]
    figure = html.figure(
        _example({"untouched": untouched, **_PEERS, **ours}, example),
        "Simulated temporal spikes among blinks, on real EEG. Grey is the input.",
    )
    return publish(workdir, "The default cleaner", tables, [figure], details={"config": config})


def score_all(
    cleaners: Mapping[str, Cleaner], found: Sequence[Case], stem: Path
) -> dict[str, Scores]:
    """Each cleaner's scores wait in a file that begins with `stem`. Delete it to score anew."""
    files = {
        name: Path(f"{stem}-{re.sub(r'[^a-z]+', '-', name.lower())}.json") for name in cleaners
    }
    for name, file in files.items():
        if not file.exists():
            write_json(file, score(cleaners[name], found))
    return {name: read_json(file) for name, file in files.items()}


def score(cleaner: Cleaner, found: Sequence[Case]) -> Scores:
    scores: Scores = defaultdict(lambda: defaultdict(list))
    for case in found:
        outputs = [output for given in case.inputs if (output := cleaner(given)) is not None]
        for row, value in case.score(outputs).items() if outputs else ():
            if value is not None:
                scores[row][case.person].append(value)
    return scores


def table(
    caption: str,
    scores: Mapping[str, Scores],
    columns: Sequence[str] = (),
    earlier: Table | None = None,
) -> Table:
    """The `columns` that have no `scores` are taken from an `earlier` table."""
    columns = columns or list(scores)

    def cell(row: str, column: str) -> Cell:
        if earlier and column not in scores:
            same = [old for old in earlier.rows if old[0] == row]
            return same[0][list(earlier.columns).index(column)] if same else None
        by_person = scores[column].get(row)
        return Interval.from_values([np.mean(v) for v in by_person.values()]) if by_person else None

    rows: list[list[Cell]] = [
        [row, len(people), *(cell(row, column) for column in columns)]
        for row, people in scores["untouched"].items()
    ]
    return Table(caption, ["", "people", *columns], rows)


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
