"""The default cleaner's time and memory on long recordings."""

import time
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from data_builders import simulator
from experiments.bench.isolation import in_new_process, peak_gigabytes
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Cell, Table
from jaxeeg.cleaning.recording import clean_in_place
from jaxeeg.runtime import tune_process
from jaxeeg.storage import load


@dataclass(frozen=True)
class Config:
    hours: tuple[float, ...] = (1.0, 10.0)
    channels: int = 64
    sfreq: float = 500.0


def run(config: Config, workdir: Path) -> Result:
    rows = [in_new_process(_measure, config, hours) for hours in config.hours]
    caption = (
        f"A simulated recording of {config.channels} channels at {config.sfreq:g} Hz with blinks "
        "and jaw clenches, cleaned in place as `jaxeeg clean` does, in a new process; without "
        "reading and writing. Memory is the whole process's peak less the recording."
    )
    columns = ["hours", "seconds", "seconds an hour", "recording (GB)", "further memory (GB)"]
    return publish(
        workdir,
        "Scale",
        {"scale": Table(caption, columns, rows, {"hours": "short"})},
        details={"config": config},
    )


def _measure(config: Config, hours: float) -> list[Cell]:
    tune_process()
    piece = simulator.cap(100, config.sfreq, config.channels)
    data = np.empty((config.channels, round(hours * 3600 * config.sfreq)))
    for start in range(0, data.shape[1], piece.shape[1]):
        data[:, start : start + piece.shape[1]] = piece[:, : data.shape[1] - start]
    raw = mne.io.RawArray(data, mne.create_info(len(data), config.sfreq, "eeg"), verbose="error")
    started = time.perf_counter()
    clean_in_place(raw, load())
    seconds, size = time.perf_counter() - started, data.nbytes / 1e9
    return [hours, seconds, seconds / hours, size, peak_gigabytes() - size]


STUDY = Study(run, Config())
