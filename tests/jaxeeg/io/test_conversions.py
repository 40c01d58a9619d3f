"""Every pair of formats. Sources are written, and results read, by other packages."""

import csv
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime

import edfio
import eeglabio.raw
import mne
import numpy as np
import pybv
import pyedflib
import pytest

from jaxeeg.io.reading import read_recording
from jaxeeg.io.recording import Recording
from jaxeeg.io.writing import write_recording
from jaxeeg.signals.raw import as_raw
from tests.helpers import noise

FORMATS = [".edf", ".bdf", ".fif", ".vhdr", ".set", ".csv", ".npy"]
NAMES = ["Fp1", "Cz", "SpO2", "Status"]
UNITS = {"uV": 1e-6, "µV": 1e-6, "UV": 1e-6, "microV": 1e-6, "mV": 1e-3, "nV": 1e-9, "V": 1.0}
PAUSE_SECONDS = 7


@dataclass
class Truth:
    sfreq: float
    unit: str
    eeg: np.ndarray
    spo2: np.ndarray
    codes: np.ndarray
    events: np.ndarray  # samples
    pause: int  # the sample that follows it, or 0

    @property
    def rows(self):
        return np.vstack([self.eeg, self.spo2, self.codes])


def draw(rng, suffix):
    is_edf = suffix in (".edf", ".bdf")
    sfreq = float(rng.choice([100, 128, 250, 256, 500] if is_edf else [128, 250, 199.8, 512.5]))
    seconds = int(rng.integers(3, 6))
    length = int(seconds * sfreq) + (0 if is_edf else int(rng.integers(100)))
    codes = np.zeros(length)
    for start in rng.choice(length - 5, 6):
        codes[start : start + 5] = rng.choice([1, 127, 128, 130, 254, 255, 4097, 32768, 65535])
    spo2 = np.repeat(rng.integers(90, 100, seconds + 2), np.ceil(sfreq))[:length].astype(float)
    events = np.sort(rng.choice(length, 3, replace=False))
    pause = int(rng.integers(seconds) * sfreq) if is_edf else 0
    eeg = 25e-6 * rng.standard_normal((2, length))
    return Truth(sfreq, str(rng.choice(list(UNITS))), eeg, spo2, codes, events, pause)


def write_edf(truth, path):
    is_bdf, sfreq = path.suffix == ".bdf", truth.sfreq
    signal, shift = (edfio.BdfSignal, 0) if is_bdf else (edfio.EdfSignal, 32768)
    reach = (-2e-4 / UNITS[truth.unit], 2e-4 / UNITS[truth.unit])
    signals = [
        signal(
            x / UNITS[truth.unit],
            sfreq,
            label=name,
            physical_dimension="?" * 6,
            physical_range=reach,
        )
        for name, x in zip(NAMES, truth.eeg, strict=False)
    ]
    exact = {"physical_range": (0, 65535), "digital_range": (-shift, 65535 - shift)}
    signals.append(
        signal(truth.spo2[:: int(sfreq)], 1, label="SpO2", physical_dimension="%", **exact)
    )
    signals.append(signal(truth.codes, sfreq, label="Status", **exact))
    late = PAUSE_SECONDS * (truth.events >= truth.pause) * bool(truth.pause)
    notes = [edfio.EdfAnnotation(t, None, "go") for t in truth.events / sfreq + late]
    notes.append(edfio.EdfAnnotation(0, None, "room for longer times" * 4))
    content = (edfio.Bdf if is_bdf else edfio.Edf)(signals, annotations=notes).to_bytes()
    content = content.replace(b"?" * 6, truth.unit.ljust(6).encode("latin-1"), 2)
    if truth.pause:
        content = content.replace(b"DF+C", b"DF+D", 1)
        for record in reversed(range(int(truth.pause / sfreq), int(len(truth.codes) / sfreq))):
            old, new = (b"+%d\x14\x14\0" % t for t in (record, record + PAUSE_SECONDS))
            start = content.index(old)
            end = content.index(b"\0\0", start) + 1
            moved = new + content[start + len(old) : end]
            content = content[:start] + moved + content[start + len(moved) :]
    path.write_bytes(content)


def write_source(truth, path):
    sfreq, kinds = truth.sfreq, ["eeg", "eeg", "misc", "stim"]
    onsets = truth.events / sfreq
    if path.suffix in (".edf", ".bdf"):
        write_edf(truth, path)
    elif path.suffix == ".fif":
        info = mne.create_info(NAMES, sfreq, kinds)
        raw = mne.io.RawArray(truth.rows, info, first_samp=1000)
        raw.set_annotations(mne.Annotations(onsets, 0, "go")).save(path)
    elif path.suffix == ".vhdr":
        pybv.write_brainvision(
            data=truth.rows / [[UNITS[truth.unit]], [UNITS[truth.unit]], [1], [1]],
            sfreq=sfreq,
            ch_names=NAMES,
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=0.5,
            unit=["??", "??", "%", "n/a"],
            events=[
                {"onset": int(s), "description": "go", "type": "Comment"} for s in truth.events
            ],
        )
        path.write_bytes(path.read_bytes().replace(b"??", truth.unit.encode()))
    elif path.suffix == ".set":
        marks = [["go"] * 3, onsets, np.zeros(3)]
        rows = truth.rows * [[1], [1], [1e-6], [1e-6]]
        eeglabio.raw.export_set(str(path), rows, sfreq, NAMES, None, marks, ch_types=kinds)
    elif path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerow([*NAMES, "note"])
            for sample, row in enumerate((truth.rows * [[1e6], [1e6], [1], [1]]).T.tolist()):
                csv.writer(file).writerow([*row, "go" * (sample in truth.events)])
    else:
        np.save(path, truth.eeg * 1e6)


def read_back(path, sfreq):
    """(channels, time) in volts and own units, the rate, and each annotation's time and text."""
    if path.suffix == ".npy":
        return np.load(path), sfreq, None
    if path.suffix == ".csv":
        names, *cells = csv.reader(path.read_text().splitlines())
        columns = dict(zip(names, zip(*cells, strict=True), strict=True))
        texts = columns.pop("annotation", columns.pop("note", ()))
        times = np.array(columns.pop("time (s)", np.arange(len(cells)) / sfreq), float)
        rows = np.array(list(columns.values()), float)
        rows[:2] *= 1e-6
        return rows, (len(times) - 1) / times[-1], list(zip(times, texts, strict=False))
    raw = mne.io.read_raw(path, preload=True)
    rows, marks = raw.get_data(), raw.annotations
    if path.suffix == ".set":  # MNE takes every channel for microvolts
        rows[np.array(raw.get_channel_types()) == "misc"] *= 1e6
    if path.suffix in (".edf", ".bdf"):
        with pyedflib.EdfReader(str(path)) as file:
            for channel, row in enumerate(rows):
                volts = {"uV": 1e-6}.get(file.getPhysicalDimension(channel), 1)
                np.testing.assert_allclose(file.readSignal(channel) * volts, row, atol=1e-12)
            np.testing.assert_allclose(np.sort(file.readAnnotations()[0]), marks.onset, atol=1e-6)
    onsets = marks.onset - raw.first_time
    return rows, raw.info["sfreq"], list(zip(onsets, marks.description, strict=True))


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("source", FORMATS)
def test_a_conversion_keeps_values_units_event_times_and_codes(source, seed, tmp_path):
    truth = draw(np.random.default_rng([seed, FORMATS.index(source)]), source)
    write_source(truth, tmp_path / f"in{source}")
    for target in (suffix for suffix in FORMATS if suffix != source):
        recording = read_recording(tmp_path / f"in{source}", truth.sfreq)
        notes = " ".join(write_recording(recording, tmp_path / f"out{target}"))
        rows, sfreq, marks = read_back(tmp_path / f"out{target}", truth.sfreq)
        length = len(truth.codes)
        assert sfreq == pytest.approx(truth.sfreq, rel=1e-7), target
        assert rows.shape[1] == length or "Padded" in notes, target
        np.testing.assert_allclose(rows[:2, :length], truth.eeg, atol=2e-8, err_msg=target)
        if source == ".npy":
            continue
        np.testing.assert_allclose(rows[2, :length], truth.spo2, rtol=1e-6, err_msg=target)
        np.testing.assert_allclose(rows[3, :length], truth.codes, atol=1e-9, err_msg=target)
        if marks is None:
            assert "annotations" in notes
            continue
        word, early = {".vhdr": ("New Segment", 0), ".set": ("boundary", 0.5)}.get(
            target, ("boundary", 0)
        )
        for name, samples in (
            ("go", truth.events),
            (word, [truth.pause - early] * (truth.pause > 0)),
        ):
            found = [time * sfreq for time, text in marks if name in text]
            np.testing.assert_allclose(found, samples, atol=0.02, err_msg=f"{name} in {target}")
        assert ("Resampled" in notes) == (source in (".edf", ".bdf"))
        assert ("pauses" in notes) == (truth.pause > 0)


def convert(raw, path):
    return " ".join(write_recording(Recording(raw, path.with_name("in.gdf")), path))


def test_a_prime_length_gets_usual_records_and_marked_padding(tmp_path):
    assert "Padded by 249" in convert(as_raw(1e-5 * noise(1, 2251), 250), tmp_path / "out.edf")
    edf = edfio.read_edf(tmp_path / "out.edf")
    assert (edf.data_record_duration, edf.num_data_records) == (1, 10)
    assert edf.annotations == (edfio.EdfAnnotation(9.004, 0.996, "BAD_ACQ_SKIP"),)


def test_records_that_start_at_odd_times_pass_a_strict_reader(tmp_path):
    raw = as_raw(1e-5 * noise(1, 183 * 61), 250).set_meas_date((1_500_000_000, 123_000))
    assert not convert(raw, tmp_path / "out.edf")
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as file:
        assert (file.datarecord_duration, file.starttime_subsecond) == (0.732, 1_230_000)


def test_an_edf_holds_meg_and_an_odd_rate_and_owns_up_to_an_early_date(tmp_path):
    x = noise(3, 3000) * [[1e-5], [1e-13], [1e-9]]
    raw = as_raw(x, 600.614990234375, ["Cz", "MEG 0111", "tiny"], ["eeg", "mag", "misc"])
    notes = convert(raw.set_meas_date(datetime(1970, 5, 6, tzinfo=UTC)), tmp_path / "out.edf")
    assert "1970-05-06 is lost" in notes
    assert "rounds tiny coarsely" in notes
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as file:
        assert file.getSampleFrequency(0) == pytest.approx(600.614990234375, rel=1e-8)
        assert file.getPhysicalDimension(1) == "fT"
        np.testing.assert_allclose(file.readSignal(1)[:3000], x[1] * 1e15, atol=0.02)


def test_a_blank_unit_is_microvolts_for_eeg_only_and_gets_a_note(tmp_path):
    x = 25.0 * noise(2, 200).astype(float)
    signals = [edfio.EdfSignal(row, 100, label=n) for n, row in zip(("Cz", "Belt"), x, strict=True)]
    edfio.Edf(signals).write(tmp_path / "in.edf")
    notes = write_recording(read_recording(tmp_path / "in.edf"), tmp_path / "out.fif")
    assert "no unit for Cz." in " ".join(notes)
    out = mne.io.read_raw(tmp_path / "out.fif")
    assert out.get_channel_types() == ["eeg", "misc"]
    np.testing.assert_allclose(out.get_data() * [[1e6], [1]], x, atol=0.01)


@pytest.mark.parametrize("suffix", [".edf", ".vhdr"])
def test_an_annotation_keeps_its_channel(suffix, tmp_path):
    raw = as_raw(1e-5 * noise(2, 200), 100, ["Cz", "Pz"])
    raw.set_annotations(mne.Annotations([1], [0.5], ["Bad/pop"], ch_names=[["Pz"]]))
    convert(raw, tmp_path / f"out{suffix}")
    (mark,) = read_recording(tmp_path / f"out{suffix}").signal.annotations
    assert (mark["description"], mark["duration"], mark["ch_names"]) == ("Bad/pop", 0.5, ("Pz",))


def test_fif_takes_a_late_date_and_foreign_names_with_notes(tmp_path):
    raw = as_raw(1e-5 * noise(3, 200), 100, ["Schläfe", "左", "右"])
    raw.set_meas_date(datetime(2076, 1, 2, tzinfo=UTC)).set_annotations(mne.Annotations(1, 0, "左"))
    notes = convert(raw, tmp_path / "out.fif")
    assert "2076-01-02" in notes
    assert "Schläfe, 左, 右" in notes
    out = mne.io.read_raw(tmp_path / "out.fif")
    assert (out.ch_names[0], raw.ch_names[0]) == ("Schlafe", "Schläfe")
    assert (out.annotations.onset[0], out.annotations.description[0]) == (1, "&#24038;")
    assert "as codes" in notes
    np.testing.assert_array_equal(out.get_data(), raw.get_data())
