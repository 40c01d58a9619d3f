import edfio
import mne
import numpy as np
import pytest

from jaxeeg import JaxeegError
from jaxeeg.channels.names import standard_montage
from jaxeeg.io import writing
from jaxeeg.io.reading import read_recording
from jaxeeg.io.recording import Recording
from tests.helpers import files_end_at, noise, relative


@pytest.fixture
def recording(tmp_path):
    x = np.vstack([3e-5 * noise(3, 1233), np.arange(1233) % 400 // 390 * 253.0])
    info = mne.create_info(["Fp1", "Cz", "O2", "Status"], 250, ["eeg"] * 3 + ["stim"])
    raw = (
        mne.io.RawArray(x, info, verbose="error")
        .set_meas_date(1.5e9)
        .set_montage(standard_montage())
    )
    raw.set_annotations(mne.Annotations([1.0, 2.004], [0.4, 0], ["Event/a, b", "Stimulus/S  1"]))
    return Recording(raw, tmp_path / "source.gdf")


@pytest.mark.parametrize(
    "suffix", [".fif", ".fif.gz", ".edf", ".bdf", ".vhdr", ".set", ".csv", ".tsv", ".npy"]
)
def test_each_format_keeps_what_it_can_and_says_what_it_cannot(recording, suffix, tmp_path):
    notes = " ".join(writing.write_recording(recording, tmp_path / f"out{suffix}"))
    before, after = recording.signal, read_recording(tmp_path / f"out{suffix}", 250).signal
    assert (after.n_times, after.info["sfreq"]) == (1233, pytest.approx(250, rel=1e-12))
    assert relative(after.get_data()[:3], before.get_data()[:3]) < 1e-4
    np.testing.assert_allclose(after.get_data()[3], before.get_data()[3], rtol=1e-6)
    assert after.ch_names == before.ch_names or "channel names" in notes
    assert after.info["meas_date"] == before.info["meas_date"] or "start time" in notes
    if "annotations" not in notes:
        assert list(after.annotations.description) == list(before.annotations.description)
        np.testing.assert_allclose(after.annotations.onset, before.annotations.onset, atol=1e-6)
    if "positions" not in notes:
        places = [[c["loc"][:3] for c in raw.info["chs"][:3]] for raw in (after, before)]
        np.testing.assert_allclose(*places, atol=1e-4)
    assert not list(tmp_path.glob(".partial*"))


@pytest.mark.parametrize(
    ("suffix", "part"),
    [
        (".edf", ".edf"),
        (".bdf", ".bdf"),
        (".fif", ".fif"),
        (".vhdr", ".eeg"),
        (".set", ".set"),
        (".npy", ".npy"),
    ],
)
@pytest.mark.parametrize("share", [0.02, 0.6])
def test_a_truncated_file_is_refused(recording, suffix, part, share, tmp_path):
    writing.write_recording(recording, tmp_path / f"cut{suffix}")
    content = (tmp_path / f"cut{part}").read_bytes()
    (tmp_path / f"cut{part}").write_bytes(content[: int(share * len(content))])
    with pytest.raises(JaxeegError, match=r"truncated|too short") as caught:
        read_recording(tmp_path / f"cut{suffix}", 250)
    assert "\n" not in str(caught.value)


def test_an_edf_keeps_its_header_rates_and_other_signals(tmp_path):
    slow = np.sin(np.arange(400) / 9)
    signals = [
        edfio.EdfSignal(50.0 * noise(800), 200, label="Fp1", physical_dimension="uV"),
        edfio.EdfSignal(0.05 * slow, 100, label="Cz", physical_dimension="mV"),
        edfio.EdfSignal(noise(40).astype(float), 10, label="Resp"),
    ]
    edfio.Edf(signals, patient=edfio.Patient(code="P7"), annotations=[]).write(tmp_path / "in.edf")
    recording = read_recording(tmp_path / "in.edf")
    writing.write_recording(recording, tmp_path / "same.edf")
    assert (tmp_path / "same.edf").read_bytes() == (tmp_path / "in.edf").read_bytes()
    recording.signal.apply_function(lambda x: 0.5 * x, picks=["Fp1"]).apply_function(
        lambda x: 2 * x, picks=["Cz"]
    )
    writing.write_recording(recording, tmp_path / "out.edf")
    out = edfio.read_edf(tmp_path / "out.edf")
    assert out.patient.code == "P7"
    assert relative(out.signals[0].data, 0.5 * signals[0].data) < 1e-3
    assert relative(out.signals[1].data, 2 * signals[1].data) < 1e-3
    np.testing.assert_array_equal(out.signals[2].digital, signals[2].digital)


def test_a_pause_in_an_edf_is_a_boundary(tmp_path):
    content = edfio.Edf(
        [edfio.EdfSignal(noise(400).astype(float), 100, label="Cz")], annotations=[]
    ).to_bytes()
    content = content.replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+9\x14\x14")
    (tmp_path / "in.edf").write_bytes(content)
    notes = read_recording(tmp_path / "in.edf").signal.annotations
    assert (list(notes.description), list(notes.onset)) == (["EDGE boundary"], [3])


def test_event_codes_that_would_be_rounded_are_refused(recording, tmp_path):
    recording.signal[3, 5:6] = 70_000
    with pytest.raises(JaxeegError, match="event codes of Status"):
        writing.write_recording(recording, tmp_path / "out.edf")
    writing.write_recording(recording, tmp_path / "out.bdf")
    assert read_recording(tmp_path / "out.bdf").signal.get_data("Status")[0, 5] == 70_000


def test_a_failed_write_leaves_the_old_file(recording, tmp_path):
    target = tmp_path / "out.edf"
    target.write_bytes(b"old")
    with pytest.raises(JaxeegError, match="--overwrite"):
        writing.write_recording(recording, target)
    recording.signal[0, 5:6] = np.nan
    with pytest.raises(JaxeegError, match="NaN"):
        writing.write_recording(recording, target, overwrite=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("is_copy", [False, True])
@pytest.mark.parametrize(
    "suffix", [".fif", ".fif.gz", ".edf", ".bdf", ".edf.gz", ".vhdr", ".set", ".csv", ".npy"]
)
def test_a_disk_that_fills_at_any_point_leaves_nothing(recording, suffix, is_copy, tmp_path):
    writing.write_recording(recording, tmp_path / "whole" / f"out{suffix}")
    size = max(part.stat().st_size for part in (tmp_path / "whole").iterdir())
    if is_copy:
        recording = read_recording(tmp_path / "whole" / f"out{suffix}", 250)
    for room in (size // 2, size - 100):
        with pytest.raises(JaxeegError, match=r"Cannot write .* Make room"), files_end_at(room):
            writing.write_recording(recording, tmp_path / "full" / f"out{suffix}")
        assert not list((tmp_path / "full").iterdir())
