"""The benchmark's recordings, each with the way to score what a cleaner makes of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from data_builders import brain_events, contamination, evoked, people, variety
from experiments.studies.cleaner import measures
from experiments.studies.cleaner.measures import Signal
from experiments.studies.evaluations.decoding import accuracies
from jaxeeg.channels.positions import standard_positions

Scores = Mapping[str, float | None]  # by the row that they belong to
Backgrounds = Callable[[str], Iterator[tuple[str, Signal, np.random.Generator]]]

CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
_MONTAGES = (
    ["Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2"],
    ["Fp1", "Fp2", "T7", "T8"],
    ["Fp1"],
)
# Each event's waveform, the electrodes between which it is largest, and the width of its field.
EVENTS = {
    "temporal spikes": (brain_events.spike, ["F7", "T7"], 0.6),
    "spike-and-wave": (brain_events.spike_and_wave, ["Fz", "AFz"], 1.2),
    "K-complexes": (brain_events.k_complex, ["Fz", "Cz"], 1.3),
    "a newborn's bursts": (brain_events.newborn_burst, ["F3", "C3", "T7"], 1.0),
}
# The weights of the channels in which real blinks are measured.
_FOREHEAD, HEADBAND = {"Fp1": 1}, {"AF7": 1, "AF8": 1, "TP9": -1, "TP10": -1}
_CHAINS = ("Fp1 F7 T7 P7", "Fp2 F8 T8 P8", "Fp1 F3 C3 P3", "Fp2 F4 C4 P4", "Fz Cz Pz")
_CLEAREST = ("PN00", "PN01")  # a test person and a validation person
_SWAMPED = ("PN03", "PN06", "PN07", "PN14-4", "PN16")  # by muscle, movement or electrode faults


@dataclass(frozen=True)
class Case:
    """`score` takes one output for each of `inputs`."""

    person: str
    inputs: Sequence[Signal]
    score: Callable[[Sequence[np.ndarray]], Scores]


def one_case(row: str, person: str, given: Signal, measure: Callable[..., float | None]) -> Case:
    return Case(person, [given], lambda outputs: {row: measure(outputs[0])})


def backgrounds(split: str) -> Iterator[tuple[str, Signal, np.random.Generator]]:
    """Each eegmat person's first minute."""
    for seed, file in enumerate(people.eegmat_files(split)):
        raw = mne.io.read_raw(file, verbose="error").crop(0, 60, include_tmax=False)
        yield file.stem, Signal.from_raw(raw), np.random.default_rng([seed, len(split)])


def simulated_backgrounds(
    split: str, names: Sequence[str] = CLINICAL
) -> Iterator[tuple[str, Signal, np.random.Generator]]:
    """eegmat was cleaned by ICA, which leaves spatial filters unusual room. This EEG has none."""
    for seed in range(4):
        rng = np.random.default_rng([seed, len(split), len(names)])
        eeg = contamination.background(rng, standard_positions(names), 60 * 250, 250)
        yield str(seed), Signal(eeg, list(names), 250), rng


def artifacts(
    rng: np.random.Generator, pools: dict[str, np.ndarray], clean: Signal
) -> dict[str, np.ndarray]:
    layout = (standard_positions(clean.names), clean.data.shape[1], clean.sfreq)
    return {
        "blinks": contamination.blinks(rng, pools["eog"], *layout),
        "jaw clenches": contamination.muscle_bursts(rng, pools["emg"], *layout),
        "a heartbeat of 40 to 80 µV": contamination.heartbeats(rng, pools["ecg"], *layout),
        "a heartbeat of 20 µV": contamination.heartbeats(rng, pools["ecg"], *layout, (2e-5, 2e-5)),
        "reading saccades": contamination.reading(rng, *layout),
        "steady temple muscle": contamination.temple_tone(rng, pools["emg"], *layout),
        "a loose electrode": contamination.loose_electrode(rng, len(clean.names), *layout[1:]),
        "nothing": np.zeros_like(clean.data),
    }


def added_artifacts(split: str) -> Iterator[Case]:
    pools = variety.segment_pools(split)
    for person, clean, rng in backgrounds(split):
        for name, artifact in artifacts(rng, pools, clean).items():
            subsets = _MONTAGES if name in ("blinks", "jaw clenches", "nothing") else ()
            for names in (clean.names, *subsets):
                row = f"{name}, {len(names)} channel{'s' * (len(names) > 1)}"
                measure = partial(measures.error, clean=clean.pick(names))
                yield one_case(row, person, clean.plus(artifact).pick(names), measure)


def simulated_cap(split: str) -> Iterator[Case]:
    pools, cap = variety.segment_pools(split), mne.channels.make_standard_montage("biosemi32")
    for seed, clean, rng in simulated_backgrounds(split, cap.ch_names):
        for name, artifact in artifacts(rng, pools, clean).items():
            yield one_case(name, seed, clean.plus(artifact), partial(measures.error, clean=clean))


def simulated_events(split: str) -> Iterator[Case]:
    pools = variety.segment_pools(split)
    for person, clean, rng in backgrounds(split):
        layout = (standard_positions(clean.names), clean.data.shape[1], clean.sfreq)
        blinks, events = contamination.blinks(rng, pools["eog"], *layout), {}
        for name, (wave, sites, width) in EVENTS.items():
            centre = standard_positions(sites).mean(0)
            events[name] = event = contamination.brain_activity(rng, wave, centre, width, *layout)
            measure = partial(measures.event_kept, background=clean, event=event)
            yield one_case(f"{name} among blinks", person, clean.plus(event + blinks), measure)
        cz = clean.names.index("Cz")
        waves = contamination.brain_activity(
            rng, brain_events.slow_waves, layout[0][cz], 1, *layout
        )
        for label in ("Cz-A1", "Fpz-Cz"):
            lone = replace(clean.pick(["Cz"]), names=[label])
            for name, event in (("K-complexes", events["K-complexes"]), ("slow waves", waves)):
                measure = partial(measures.event_kept, background=lone, event=event[[cz]])
                yield one_case(
                    f"{name}, one channel {label}", person, lone.plus(event[[cz]]), measure
                )


def after_calm(calm: Path, seizure: Path) -> tuple[Signal, int]:
    """A seizure after calm EEG, against which it stands out, and the sample at which it starts."""
    first, second = Signal.read(calm), Signal.read(seizure)
    step = second.data[:, :1] - first.data[:, -1:]
    return replace(first, data=np.hstack([first.data, second.data - step])), first.data.shape[1]


def bipolar(recording: Signal) -> Signal:
    pairs = [pair for chain in _CHAINS for pair in pairwise(chain.split())]
    data = np.array([np.subtract(*recording.pick(list(pair)).data) for pair in pairs])
    return Signal(data, ["-".join(pair) for pair in pairs], recording.sfreq)


def real_brain_activity(split: str) -> Iterator[Case]:
    for calm, file in people.siena_files(split):
        recording, onset = after_calm(calm, file)
        rows = {"seizures (Siena)": recording, "seizures, bipolar (Siena)": bipolar(recording)}
        if file.name.startswith(_SWAMPED):
            rows = {"seizures swamped by artifacts (Siena)": recording}
        for row, given in rows.items():
            measure = partial(measures.seizure_kept, recording=given, onset=onset)
            yield one_case(row, file.parent.name, given, measure)
    yield from _borrowed_seizure(split)
    for file in people.chbmit_files(split):
        calm = file.with_name(file.name.replace("_seizure", "_before"))
        given, onset = after_calm(calm, file) if calm.exists() else (Signal.read(file), 0)
        measure = partial(measures.seizure_kept, recording=given, onset=onset)
        yield one_case("seizures, two bipolar channels (CHB-MIT)", file.parent.name, given, measure)
    for file in people.anaesthesia_files(split):
        given = Signal.read(file)
        measure = partial(measures.band_kept, recording=given, low=0.5, high=14)
        yield one_case("anaesthesia, power in 0.5 to 14 Hz", file.stem, given, measure)
    for person in (2, 3, 4) if split == "test" else (1,):
        ((raw, onsets),) = evoked.ssvep_recordings([person])
        given = Signal.from_raw(raw)
        yield Case(str(person), [given], partial(_flicker_scores, given, onsets))


def _borrowed_seizure(split: str) -> Iterator[Case]:
    """The clearest seizure, added to other people's: a known signal among real artifacts."""
    files = people.siena_files(split)
    source = next(file for _, file in files if file.name.startswith(_CLEAREST))
    donor = Signal.read(source)
    donor = replace(donor, data=measures.in_band(donor.data, donor.sfreq, 1, 14))
    for calm, file in (pair for pair in files if pair[1].parent != source.parent):
        host, onset = after_calm(calm, file)
        wave = donor.pick(host.names).data[:, : host.data.shape[1] - onset]
        event = np.zeros_like(host.data)
        event[:, onset : onset + wave.shape[1]] = wave * signal.windows.tukey(wave.shape[1], 0.05)
        inputs = [host, host.plus(event)]
        for row, pair in (("", inputs), (", bipolar", list(map(bipolar, inputs)))):
            row = f"a seizure added to others'{row} (Siena)"
            yield Case(file.parent.name, pair, partial(_added_scores, row, pair, onset))


def _added_scores(
    row: str, inputs: Sequence[Signal], onset: int, outputs: Sequence[np.ndarray]
) -> Scores:
    event = inputs[1].plus(-inputs[0].data)
    return {row: measures.seizure_kept(outputs[1] - outputs[0], event, onset)}


def _flicker_scores(
    given: Signal, onsets: dict[float, np.ndarray], outputs: Sequence[np.ndarray]
) -> Scores:
    return {
        "flicker responses (ssvep-exo)": measures.ssvep_kept(outputs[0], given, onsets),
        "their part above the noise": measures.ssvep_excess_kept(outputs[0], given, onsets),
    }


def real_blinks(split: str) -> Iterator[Case]:
    adults = [f for f in people.eegmmidb_files(split) if split != "test" or "R04" in f.stem]
    for row, files, weights in (
        ("adults, 64 channels (eegmmidb)", adults, _FOREHEAD),
        ("children, 19 channels", people.children_files(split), _FOREHEAD),
        ("a headband, 4 channels (muse-cueing)", people.muse_cueing_files(split), HEADBAND),
    ):
        for file in files:
            given = Signal.read(file)
            lead = np.array([weights.get(name, 0) for name in given.names])
            measure = partial(measures.blink_left, recording=given, lead=lead)
            if measure(given.data) is not None:
                yield one_case(row, file.stem, given, measure)


def few_recordings(split: str) -> Iterator[Case]:
    """Enough to show how a slow model treats whole recordings."""
    clinical = [clean for _, clean, _ in backgrounds(split)]
    for file in (f for f in people.eegmmidb_files(split) if "R04" in f.stem):
        given = Signal.read(file).pick(clinical[0].names)
        lead = np.array([_FOREHEAD.get(name, 0) for name in given.names])
        measure = partial(measures.blink_left, recording=given, lead=lead)
        yield one_case("real blinks left (eegmmidb)", file.stem, given, measure)
    for person, clean in enumerate(clinical):
        change = partial(measures.error, clean=clean)
        yield one_case("change to clean EEG (eegmat)", str(person), clean, change)


def studies(split: str) -> Iterator[Case]:
    for task, files in people.muse_erp_files(split).items():
        raws = [mne.io.read_raw(file, verbose="error") for file in files]
        events = [
            mne.events_from_annotations(r, {"1": 0, "2": 1}, verbose="error")[0] for r in raws
        ]
        runs = [Signal.from_raw(raw) for raw in raws]
        yield Case(task, runs, partial(_erp_scores, task, runs, events))
    for person in people.PEOPLE["eegmmidb"][split]:
        raws, onsets, labels = zip(*evoked.imagery_recordings(person), strict=True)
        runs = [Signal.from_raw(raw) for raw in raws]
        yield Case(str(person), runs, partial(_imagery_scores, runs[0].sfreq, onsets, labels))
    for name, clean, _ in backgrounds(split):
        truth = clean.plus(_evoked_potential(clean))
        measure = partial(measures.erp_change, truth=truth)
        yield one_case("change to a simulated evoked potential", name, truth, measure)


def _erp_scores(
    task: str, runs: list[Signal], events: list[np.ndarray], outputs: Sequence[np.ndarray]
) -> Scores:
    sfreq, ears = runs[0].sfreq, [runs[0].names.index(name) for name in ("TP9", "TP10")]
    inside = [e[e[:, 0] + sfreq < run.data.shape[1]] for e, run in zip(events, runs, strict=True)]

    def trials(signals: Sequence[np.ndarray]) -> np.ndarray:
        waves = (measures.in_band(x[ears].mean(0, keepdims=True), sfreq, 1, 30) for x in signals)
        cuts = (evoked.cut(x, e[:, 0], sfreq, 0, 0.8) for x, e in zip(waves, inside, strict=True))
        return np.concatenate(list(cuts))[:, 0]

    amplitude, uncertainty = measures.difference_wave(
        trials([run.data for run in runs]), trials(outputs), np.vstack(inside)[:, 2] == 1, sfreq
    )
    return {
        f"{task}: amplitude kept (muse-erp)": amplitude,
        f"{task}: measurement error, after over before": uncertainty,
    }


def _imagery_scores(
    sfreq: float,
    onsets: Sequence[np.ndarray],
    labels: Sequence[np.ndarray],
    outputs: Sequence[np.ndarray],
) -> Scores:
    trials = [
        evoked.cut(measures.in_band(x, sfreq, 7, 30), starts, sfreq, 0.5, 3.5)
        for x, starts in zip(outputs, onsets, strict=True)
    ]
    with mne.use_log_level("error"):
        lda = accuracies(np.concatenate(trials), np.concatenate(labels))[0]
    return {"motor imagery: accuracy (eegmmidb)": float(lda)}


def _evoked_potential(clean: Signal) -> np.ndarray:
    """A 5 µV N1 and a 10 µV P3, once a second."""
    second, places = round(clean.sfreq), standard_positions(clean.names)
    t = np.arange(clean.data.shape[1]) % second / second
    x = np.zeros_like(clean.data)
    for name, size, lag, width in (("Cz", -5e-6, 0.1, 0.025), ("Pz", 10e-6, 0.35, 0.08)):
        field = np.exp(2 * (places @ standard_positions([name])[0] - 1))
        x += size * np.outer(field, np.exp(-0.5 * ((t - lag) / width) ** 2))
    return x
