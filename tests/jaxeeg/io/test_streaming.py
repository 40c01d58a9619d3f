"""A long EDF is cleaned a block at a time, with the result that loading it gives."""

import edfio
import mne
import numpy as np
import pytest

from data_builders import simulator
from jaxeeg.cleaning import recording
from jaxeeg.cli import main
from jaxeeg.io.formats.edf import layout as edf_layout
from jaxeeg.io.reading import read_recording
from jaxeeg.signals import streamed as streaming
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
