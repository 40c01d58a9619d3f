"""A long recording is cleaned a block at a time, with the result that loading it gives."""

import tracemalloc

import edfio
import mne
import numpy as np
import pytest

from data_builders import simulator
from jaxeeg.cleaning import recording
from jaxeeg.cli import main
from jaxeeg.io.formats.edf import layout as edf_layout
from jaxeeg.io.marks import add_marks
from jaxeeg.io.reading import read_recording
from jaxeeg.io.recording import Recording
from jaxeeg.io.writing import write_recording
from jaxeeg.signals import raw as raw_module
from jaxeeg.signals import streamed as streaming
from jaxeeg.signals.raw import missing_samples, samples_of, spans
from jaxeeg.signals.streamed import StreamedRaw
from tests.helpers import files_end_at, noise, relative

SECONDS, SFREQ = 60, 128


def write(path, ecg_rate=SFREQ):
    noisy, _, names = simulator.recording(SECONDS, SFREQ)
    rows = zip(names, 1e6 * noisy, strict=True)
    signals = [edfio.EdfSignal(x, SFREQ, label=n, physical_dimension="uV") for n, x in rows]
    brief = np.zeros(SECONDS * ecg_rate)  # flat in any excerpt
    brief[490:500] = noise(10)
    for name, x in (("Oz", brief), ("Iz", 0 * brief)):
        signals.append(edfio.EdfSignal(x, ecg_rate, label=name, physical_dimension="uV"))
    ecg = noise(SECONDS * ecg_rate).astype(float)
    signals.append(edfio.EdfSignal(ecg, ecg_rate, label="ECG", physical_dimension="mV"))
    signals.append(edfio.EdfSignal(np.arange(60.0), 1, label="SpO2", physical_dimension="%"))
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(41.5, 1, "event")]).write(path)
    return path


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(recording, "BLOCK_SECONDS", 25)
    monkeypatch.setattr(edf_layout, "_CHUNK_BYTES", 40_000)
    monkeypatch.setattr(raw_module, "_PIECE_VALUES", 9_000)


@pytest.mark.parametrize(("ecg_rate", "name"), [(128, "a.edf"), (256, "a.edf"), (128, "a_raw.fif")])
def test_streamed_is_as_loaded(ecg_rate, name, tmp_path, monkeypatch, capsys):
    source, outputs, lines = write(tmp_path / "in.edf", ecg_rate), [], []
    for most, folder in ((10**9, "loaded"), (0, "streamed")):
        monkeypatch.setattr(streaming, "_MOST_LOADED", most)
        assert isinstance(read_recording(source, scratch=tmp_path).signal, StreamedRaw) != bool(
            most
        )
        target = tmp_path / folder / name
        assert main(["clean", str(source), "-o", str(target), "--model", "bandpass"]) == 0
        assert list(target.parent.iterdir()) == [target]
        outputs.append(read_recording(target).signal)
        lines.append(capsys.readouterr().out.splitlines()[1:])
    before, (loaded, streamed) = read_recording(source).signal.get_data(), outputs
    assert lines[0] == lines[1]
    assert list(streamed.annotations.onset) == [41.5]
    assert relative(loaded.get_data()[:-3], before[:-3]) > 0.1
    assert relative(streamed.get_data()[:-3], loaded.get_data()[:-3]) < (ecg_rate / 128) ** 7 * 1e-4
    np.testing.assert_array_equal(streamed.get_data()[-3:], loaded.get_data()[-3:])


def test_any_window_is_that_of_the_whole(tmp_path, monkeypatch):
    source = write(tmp_path / "in.edf")
    monkeypatch.setattr(streaming, "_MOST_LOADED", 0)
    stream = read_recording(source, scratch=tmp_path).signal.stream
    whole = mne.io.read_raw(source, verbose="error").get_data()[:-1]
    for start, stop in np.sort(np.random.default_rng(0).integers(SECONDS * SFREQ, size=(9, 2))):
        np.testing.assert_allclose(
            stream.original(start, stop)[:-1], whole[:, start:stop], atol=1e-15
        )


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch, capsys):
    source = write(tmp_path / "in.edf")
    monkeypatch.setattr(streaming, "_MOST_LOADED", 0)
    with files_end_at(100_000):
        assert main(["clean", str(source), "--model", "bandpass"]) == 1
    assert "a working file" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]


STREAMED = [".edf", ".bdf", ".vhdr", ".fif"]


def long_source(path, seconds, gap=False):
    x = 2e-5 * noise(4, seconds * 500).astype(float)
    x[:, 1000 : 1000 + 700 * gap] = np.nan
    info = mne.create_info(["Fp1", "Cz", "Pz", "O1"], 500, "eeg")
    raw = mne.io.RawArray(x, info, first_samp=750, verbose="error")
    write_recording(Recording(raw.set_annotations(mne.Annotations(1, 0, "a/go")), path), path)
    return path


def halve_and_mark(source, target):
    """Stands in for the cleaner."""
    recording = read_recording(source, scratch=target.parent)
    if isinstance(raw := recording.signal, StreamedRaw):
        for start, stop in spans(raw):
            raw.stream.add(np.array([1]), start, -0.5 * raw.stream.original(start, stop)[[1]])
    else:
        samples_of(raw)[1] *= 0.5
    add_marks(recording, mne.Annotations(2, 0.5, "BAD_residual"))
    write_recording(recording, target)
    return raw


@pytest.mark.parametrize("target", [*STREAMED, ".set"])
@pytest.mark.parametrize("source", STREAMED)
def test_each_format_is_streamed_with_marks_as_it_is_loaded(source, target, tmp_path, monkeypatch):
    path, outputs = long_source(tmp_path / f"in{source}", 10), []
    for most in (10**9, 0):
        monkeypatch.setattr(streaming, "_MOST_LOADED", most)
        raw = halve_and_mark(path, out := tmp_path / f"{most}{target}")
        assert isinstance(raw, StreamedRaw) == (most == 0)
        outputs.append(mne.io.read_raw(out, verbose="error"))
    loaded, streamed = outputs
    assert streamed.annotations == loaded.annotations
    assert list(streamed.annotations.onset - streamed.first_time) == [1, 2]
    np.testing.assert_allclose(streamed.get_data(), loaded.get_data(), atol=3e-9)
    assert loaded.get_data().std(1) == pytest.approx([2e-5, 1e-5, 2e-5, 2e-5], rel=0.05)


@pytest.mark.parametrize("suffix", STREAMED)
def test_a_marked_recording_is_never_held_whole(suffix, tmp_path, monkeypatch):
    path, size = long_source(tmp_path / f"in{suffix}", 600), 4 * 600 * 500 * 8
    monkeypatch.setattr(streaming, "_MOST_LOADED", 0)
    tracemalloc.start()
    try:
        halve_and_mark(path, tmp_path / f"out{suffix}")
        assert tracemalloc.get_traced_memory()[1] < 0.7 * size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("suffix", [".vhdr", ".fif"])
def test_a_streamed_recording_may_have_gaps(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "_MOST_LOADED", 0)
    raw = read_recording(long_source(tmp_path / f"in{suffix}", 10, True), scratch=tmp_path).signal
    assert list(np.flatnonzero(missing_samples(raw, np.arange(4)))) == list(range(1000, 1700))
