"""The live cleaner beside the offline one and an online ASR, and what it costs."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import mne
import numpy as np

import jaxeeg
from data_builders import contamination, people, simulator, variety
from experiments.bench.isolation import in_new_process, peak_gigabytes
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Cell, Table
from experiments.studies.cleaner import cases, measures, peers, study
from experiments.studies.cleaner.measures import Signal
from jaxeeg.channels.positions import standard_positions

_WARM_UP = 30  # seconds that are not scored, and on which ASR is calibrated
_CHUNK_SECONDS = 0.04
_HEADBAND_SECONDS = 120


@dataclass(frozen=True)
class Config:
    """Tune on `split=validation` only. `minutes` of 64 channels are timed, and `hours` of 8."""

    split: Literal["test", "validation"] = "test"
    minutes: float = 3
    hours: float = 1


def run(config: Config, workdir: Path) -> Result:
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    model, found = jaxeeg.load(), list(live_cases(config.split))
    peer_cleaners: dict[str, study.Cleaner] = {
        "untouched": study.untouched,
        "online ASR": partial(peers.asr, calibration_seconds=_WARM_UP),
    }
    ours: dict[str, study.Cleaner] = {
        "jaxeeg, offline": lambda s: jaxeeg.clean(s.data, s.sfreq, ch_names=s.names, model=model),
        "jaxeeg, live": streamed,
    }
    scores = study.score_all(peer_cleaners | ours, found, workdir / f"live-{config.split}")
    caption = f"The cleaner's benchmark after the first {_WARM_UP} s of each recording."
    cost = Table(
        f"Simulated EEG with blinks and jaw clenches, in chunks of {1000 * _CHUNK_SECONDS:g} ms "
        "and as fast as they are taken, in a new process. Processor time includes the learning.",
        ["", "value"],
        [*in_new_process(_speed, config.minutes), *in_new_process(_memory, config.hours)],
    )
    tables = {"scores": study.table(caption, scores), "cost": cost}
    return publish(workdir, "The live cleaner", tables, details={"config": config})


def streamed(signal: Signal) -> np.ndarray:
    """The live cleaner's output, moved back by its delay."""
    live = jaxeeg.LiveCleaner(signal.sfreq, signal.names)
    return live.process(np.pad(signal.data, ((0, 0), (0, live.delay)), "edge"))[:, live.delay :]


def _late(signal: Signal) -> Signal:
    return replace(signal, data=signal.data[:, round(_WARM_UP * signal.sfreq) :])


def _case(row: str, person: str, given: Signal, measure: Callable[..., float | None]) -> cases.Case:
    start = round(_WARM_UP * given.sfreq)
    return cases.one_case(row, person, given, lambda output: measure(output[:, start:]))


def live_cases(split: str) -> Iterator[cases.Case]:
    pools = variety.segment_pools(split)
    for person, clean, rng in cases.backgrounds(split):
        artifacts = cases.artifacts(rng, pools, clean)
        for name, artifact in artifacts.items():
            for names in (clean.names, *[["Fp1"]] * (name in ("blinks", "jaw clenches"))):
                row = f"error with {name}, {len(names)} channel{'s' * (len(names) > 1)}"
                measure = partial(measures.error, clean=_late(clean.pick(names)))
                yield _case(row, person, clean.plus(artifact).pick(names), measure)
        layout = (standard_positions(clean.names), clean.data.shape[1], clean.sfreq)
        for name, (wave, sites, width) in cases.EVENTS.items():
            centre = standard_positions(sites).mean(0)
            event = contamination.brain_activity(rng, wave, centre, width, *layout)
            late = _late(replace(clean, data=event)).data
            measure = partial(measures.event_kept, background=_late(clean), event=late)
            given = clean.plus(event + artifacts["blinks"])
            yield _case(f"kept of {name} among blinks, simulated", person, given, measure)
    for file in people.muse_cueing_files(split):
        given = Signal.read(file)
        given = replace(given, data=given.data[:, : round(_HEADBAND_SECONDS * given.sfreq)])
        lead = np.array([cases.HEADBAND[name] for name in given.names])
        left = partial(measures.blink_left, recording=_late(given), lead=lead)
        yield _case("left of real blinks, a headband (muse-cueing)", file.stem, given, left)


def _chunks(x: np.ndarray, sfreq: float, seconds: float) -> Iterator[np.ndarray]:
    """`x` over and over."""
    size = round(_CHUNK_SECONDS * sfreq)
    for start in range(0, round(seconds * sfreq), size):
        yield x.take(np.arange(start, start + size), 1, mode="wrap")


def _speed(minutes: float) -> list[list[Cell]]:
    names, sfreq = mne.channels.make_standard_montage("biosemi64").ch_names, 500
    rng, layout = np.random.default_rng(0), (standard_positions(names), 70 * sfreq, sfreq)
    eog, emg = (draw(rng, 60, 512, 256) for draw in (simulator.eog, simulator.muscle_tone))
    x = contamination.background(rng, *layout) + contamination.blinks(rng, eog, *layout)
    x += contamination.muscle_bursts(rng, emg, *layout)
    live, calls, started = jaxeeg.LiveCleaner(sfreq, names), [], time.process_time()
    for chunk in _chunks(x, sfreq, 60 * minutes):
        before = time.perf_counter()
        live.process(chunk)
        calls.append(1000 * (time.perf_counter() - before))
    share = (time.process_time() - started) / (60 * minutes)
    return [
        ["delay at 500 Hz (ms)", 1000 * live.delay / sfreq],
        ["64 channels at 500 Hz: share of one core", share],
        ["a call's median time (ms)", float(np.median(calls))],
        ["the time within which 99% of calls end (ms)", float(np.quantile(calls, 0.99))],
    ]


def _memory(hours: float) -> list[list[Cell]]:
    x, _, names = simulator.recording(70, 250)
    live = jaxeeg.LiveCleaner(250, names.tolist())
    rows: list[list[Cell]] = []
    for share in (1 / 6, 5 / 6):
        for chunk in _chunks(x, 250, 3600 * hours * share):
            live.process(chunk)
        minutes = 60 * hours * (1 if rows else share)
        rows.append([f"8 channels: peak memory after {minutes:g} min (GB)", peak_gigabytes()])
    return rows


STUDY = Study(run, Config())
