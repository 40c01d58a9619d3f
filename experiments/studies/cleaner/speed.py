"""The default cleaner's time beside that of ICA with ICLabel and of ASR."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import mne
import numpy as np

import jaxeeg
from data_builders import contamination, simulator
from experiments.bench.timing import interleaved
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Row, Table
from experiments.studies.cleaner import peers
from experiments.studies.cleaner.measures import Signal
from jaxeeg.channels.positions import standard_positions

_SECONDS, _SFREQ = 120, 250


@dataclass(frozen=True)
class Config:
    """`caps` are MNE's montages."""

    caps: tuple[str, ...] = ("biosemi32", "biosemi64")


def run(config: Config, workdir: Path) -> Result:
    rows: list[Row] = []
    for cap in config.caps:
        signal = _recording(mne.channels.make_standard_montage(cap).ch_names)
        cleaners = {
            "jaxeeg": partial(jaxeeg.clean, signal.data, _SFREQ, ch_names=signal.names),
            "ICA + ICLabel": partial(peers.ica_with_iclabel, signal),
            "ASR": partial(peers.asr, signal),
        }
        # The median of three turns, so the first one's imports and compilation do not count.
        rows.append({"channels": len(signal.names), **interleaved(cleaners, seconds=0)})
    caption = (
        f"Seconds to clean {_SECONDS} s of simulated EEG at {_SFREQ} Hz with blinks and jaw "
        "clenches, in a process that is already running."
    )
    tables = {"seconds": Table.from_records(caption, rows)}
    return publish(workdir, "The cleaner's speed", tables, details={"config": config})


def _recording(names: list[str]) -> Signal:
    rng, layout = np.random.default_rng(0), (standard_positions(names), _SECONDS * _SFREQ, _SFREQ)
    eog, emg = (simulator.KINDS[kind](rng, 100, 512, 256) for kind in ("eog", "emg"))
    x = contamination.background(rng, *layout) + contamination.blinks(rng, eog, *layout)
    return Signal(x + contamination.muscle_bursts(rng, emg, *layout), names, _SFREQ)


STUDY = Study(run, Config())
