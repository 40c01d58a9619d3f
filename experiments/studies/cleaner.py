"""The default cleaner beside "untouched", ICA with ICLabel, and ASR."""

import logging
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import mne
import numpy as np
from matplotlib.figure import Figure

import jaxeeg
from data_builders import evoked, ica, people
from data_builders.sources import resample
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Cell, Interval, Table
from experiments.studies import cleaner_measures as measures
from experiments.studies.cleaner_measures import Cleaner, Signal
from jaxeeg.errors import require
from jaxeeg.progress import progress_bar
from jaxeeg.reports import html, plots

_TIME = "time for 60 s of 19 channels (s)"
_ASR_CUTOFF = 20  # within the range that Chang et al. 2020 recommend; meegkit's 5 removes EEG


@dataclass(frozen=True)
class Config:
    """Tune on `split=validation` only."""

    model: str = "default"
    split: Literal["test", "validation"] = "test"


def _ica_with_iclabel(signal: Signal) -> np.ndarray:
    """Subtract the components that ICLabel calls neither brain nor other, as MNE's guide does."""
    x = resample(signal.data, signal.sfreq, min(signal.sfreq, 250))
    parts = ica.decompose(ica.prepare(x, signal.names, min(signal.sfreq, 250)))
    artifacts = ~np.isin(parts.labels, ("brain", "other"))
    return signal.data - parts.project(signal.data - signal.data.mean(0), artifacts)


def _asr(signal: Signal) -> np.ndarray:
    """Calibrated on the clean windows that it finds, and applied a second at a time."""
    method = require("meegkit.asr", "ica").ASR(sfreq=signal.sfreq, cutoff=_ASR_CUTOFF)
    x = 1e6 * mne.filter.filter_data(signal.data, signal.sfreq, 0.5, None, verbose="error")
    method.fit(x)
    seconds = np.array_split(x, x.shape[1] // round(signal.sfreq), axis=1)
    return signal.data - 1e-6 * (x - np.concatenate([method.transform(s) for s in seconds], 1))


def run(config: Config, workdir: Path) -> Result:
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    model = jaxeeg.load(config.model)
    cleaners: dict[str, Cleaner] = {
        "untouched": lambda signal: signal.data,
        "ICA + ICLabel": _ica_with_iclabel,
        "ASR": _asr,
        "jaxeeg": lambda signal: jaxeeg.clean(signal.data, signal.sfreq, model=model),
    }
    cases = list(measures.added_artifacts(config.split))
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    with progress_bar("cleaner") as show:
        for done, (name, cleaner) in enumerate(cleaners.items()):
            show(done / len(cleaners), name)
            # A spatial method has nothing to work with in one channel.
            fewest = 4 if cleaner in (_ica_with_iclabel, _asr) else 1
            for measure, value in _measure(cleaner, cases, config.split, fewest):
                values[measure][name].append(value)
    rows: list[list[Cell]] = [
        [measure, *(_cell(by_method[name]) for name in cleaners)]
        for measure, by_method in sorted(values.items(), key=lambda item: item[0] == _TIME)
    ]
    caption = (
        f"Real EEG of {config.split} people: {len(cases)} of eegmat, with real EEGdenoiseNet "
        "artifact waveforms (3400-segment subset, 256 Hz) on modelled scalp patterns, and the "
        "named recordings as they are. Scored in 1 to 40 Hz on the average reference; one channel "
        "keeps its own. ± is a 95% interval over people."
    )
    table = Table(caption, ["measure", *cleaners], rows)
    figure = html.figure(
        _example(cleaners, *cases[0]), "Fp1 and T7 of the first person; truth in black."
    )
    return publish(
        workdir, "The default cleaner", {"scores": table}, [figure], details={"config": config}
    )


def _cell(values: list[float]) -> Interval | None:
    return Interval.from_values(values) if values else None


def _measure(
    cleaner: Cleaner, cases: list[tuple[Signal, dict[str, np.ndarray]]], split: str, fewest: int
) -> list[tuple[str, float]]:
    found = []
    cleaner(cases[0][0])  # compile
    for clean, artifacts in cases:
        for count in (count for count in measures.MONTAGES if count >= fewest):
            channels = f"{count} channel{'s' * (count > 1)}"
            for kind, artifact in artifacts.items():
                if kind == "heartbeats" and count != 19:
                    continue
                started = time.perf_counter()
                error = measures.error(cleaner, *measures.subset(clean, artifact, count))
                found.append((f"RRMSE, added {kind}, {channels}", error))
                if count == 19:
                    found.append((_TIME, time.perf_counter() - started))
        nothing = np.zeros_like(clean.data)
        for count in (count for count in (19, 1) if count >= fewest):
            change = measures.error(cleaner, *measures.subset(clean, nothing, count))
            found.append((f"change to clean EEG, {count} channel{'s' * (count > 1)}", change))
        found.append(
            ("change to a simulated ERP", measures.simulated_erp_change(cleaner, clean, nothing))
        )
    for file in people.eegmmidb_files(split):
        if split != "test" or file.stem.endswith("R04"):
            recording = measures.from_raw(mne.io.read_raw(file, verbose="error"))
            found.append(
                ("real blinks left at Fp1 (eegmmidb)", measures.blink_left(cleaner, recording))
            )
    if split == "test":  # muse-p300 has one person, so none is left for validation
        found.append(("change to a real ERP (muse-p300)", measures.real_erp_change(cleaner)))
    for raw, onsets in evoked.ssvep_recordings((2, 3, 4) if split == "test" else (1,)):
        found.append(
            ("SSVEP amplitude kept (ssvep-exo)", measures.ssvep_kept(cleaner, raw, onsets))
        )
    return found


def _example(
    cleaners: dict[str, Cleaner], clean: Signal, artifacts: dict[str, np.ndarray]
) -> Figure:
    noisy = clean.plus(artifacts["blinks"] + artifacts["muscle"])
    figure, axes = plots.grid(len(cleaners), 2, 1.5, sharex=True, sharey="col")
    shown, truth = slice(round(12 * clean.sfreq)), measures.scored(clean.data, clean.sfreq)
    time = np.arange(shown.stop) / clean.sfreq
    for row, (name, cleaner) in zip(axes.reshape(-1, 2), cleaners.items(), strict=True):
        output = measures.scored(cleaner(noisy), clean.sfreq)
        for ax, channel in zip(row, map(clean.names.index, ("Fp1", "T7")), strict=True):
            ax.plot(time, 1e6 * output[channel, shown], color=plots.BEFORE, lw=0.7)
            ax.plot(time, 1e6 * truth[channel, shown], color=plots.TRUTH, lw=0.5)
        row[0].set_ylabel(f"{name}\nµV")
    for ax in axes[-2:]:
        ax.set_xlabel("seconds")
    return figure


STUDY = Study(run, Config())
