"""Content decides the format, and a refusal gives the real reason."""

import gc
import gzip
import struct
import sys
import tempfile

import edfio
import mne
import numpy as np
import pytest
import scipy.io

from jaxeeg import JaxeegError
from jaxeeg.io import unpacking
from jaxeeg.io.reading import read_recording
from jaxeeg.io.recording import Recording
from jaxeeg.io.writing import default_name, write_recording
from jaxeeg.signals.raw import as_raw
from tests.helpers import noise

MICROVOLTS = np.round(np.cumsum(5 * noise(2, 1000), axis=1)).astype(float)


def written(path):
    write_recording(Recording(as_raw(1e-6 * MICROVOLTS, 100, ["Fp1", "Cz"]), path), path)
    return path


def assert_holds_the_signal(recording):
    np.testing.assert_allclose(recording.signal.get_data()[:2] * 1e6, MICROVOLTS, atol=0.01)
    assert recording.signal.info["sfreq"] == 100


@pytest.mark.parametrize(
    ("real", "name", "output"),
    [
        (".bdf", "x.edf", "x_clean.bdf"),
        (".edf", "x.bdf", "x_clean.edf"),
        (".edf", "x.rec", "x_clean.rec"),
        (".edf", "x", "x_clean.edf"),
        (".edf", "x.csv", "x_clean.edf"),
        (".fif", "x.edf", "x_clean.fif"),
        (".fif.gz", "x.fif", "x_clean.fif"),
        (".fif", "x.fif.gz", "x_clean.fif.gz"),
        (".set", "x.mat", "x_clean.set"),
        (".vhdr", "x.txt", "x_clean.vhdr"),
        (".csv", "x.dat", "x_clean.txt"),
        (".edf.gz", "x.EDF.GZ", "x_clean.edf.gz"),
        (".edf.gz", "x.edf", "x_clean.edf"),
        (".tsv.gz", "x.tsv.gz", "x_clean.tsv.gz"),
    ],
)
def test_content_decides_the_format(real, name, output, tmp_path):
    path = written(tmp_path / f"real{real}").rename(tmp_path / name)
    assert_holds_the_signal(recording := read_recording(path))
    assert default_name(path) == output
    write_recording(recording, tmp_path / output)
    assert_holds_the_signal(read_recording(tmp_path / output))


def test_a_gzipped_edf_is_copied_and_its_unpacked_file_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    content = written(tmp_path / "x.edf").read_bytes()
    (tmp_path / "x.edf.gz").write_bytes(gzip.compress(content))
    write_recording(read_recording(tmp_path / "x.edf.gz"), tmp_path / "out.edf.gz")
    assert gzip.decompress((tmp_path / "out.edf.gz").read_bytes()) == content
    gc.collect()
    assert not list(tmp_path.glob("jaxeeg-*"))


def test_unpacking_stops_at_the_limit_or_at_a_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(unpacking, "_ANY_RATIO_BYTES", 1 << 20)
    content = written(tmp_path / "x.edf").read_bytes()
    for packed, reason in (
        (gzip.compress(content + bytes(8 << 20)), "more than the limit"),
        (gzip.compress(content)[:-200], "truncated"),
    ):
        (tmp_path / "x.edf.gz").write_bytes(packed)
        with pytest.raises(JaxeegError, match=reason):
            read_recording(tmp_path / "x.edf.gz")
        assert not list(tmp_path.glob("jaxeeg-*"))


@pytest.mark.parametrize("stated", [b"10", b"-1"])
def test_an_edf_that_stopped_in_mid_record_keeps_its_whole_records(stated, tmp_path):
    content = written(tmp_path / "x.edf").read_bytes()
    (tmp_path / "x.edf").write_bytes(content[:236] + stated + content[238:-100])
    recording = read_recording(tmp_path / "x.edf")
    assert "last 1 s (1 of 10" in recording.notes[0]
    write_recording(recording, tmp_path / "out.edf")
    out = edfio.read_edf(tmp_path / "out.edf")
    assert out.num_data_records == 9
    np.testing.assert_allclose(out.signals[0].data, MICROVOLTS[0, :900], atol=0.01)


@pytest.mark.parametrize("counted", [0, 1000, 777])
@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_of_either_width_whatever_its_header_counts(dtype, counted, tmp_path):
    header, data = bytearray(b"Version 3.0".ljust(1050, b"\0")), MICROVOLTS.astype(dtype)
    struct.pack_into("<H4xH", header, 370, 2, 100)
    struct.pack_into("<i", header, 864, counted)
    struct.pack_into("<i", header, 886, len(header) + data.nbytes)
    for start, name in ((900, b"Fp1"), (975, b"Cz")):
        struct.pack_into("<10s9x2f", header, start, name, start - 950, 20)
        struct.pack_into("<f8xf", header, start + 59, 204.8, 1)
    content = header + data.tobytes("F") + struct.pack("<Bii", 2, 0, 0)
    (tmp_path / "x.cnt").write_bytes(content)
    assert_holds_the_signal(read_recording(tmp_path / "x.cnt"))
    (tmp_path / "x.cnt").write_bytes(content[:3000])
    with pytest.raises(JaxeegError, match="truncated"):
        read_recording(tmp_path / "x.cnt")


def test_egi_simple_binary(tmp_path):
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 2, 3, 4, 5, 0, 100, 2, 1, 0, 0, 1000, 1)
    data = np.vstack([MICROVOLTS, np.arange(1000) == 250]).astype(">f4")
    (tmp_path / "x.raw").write_bytes(content := header + b"stim" + data.tobytes("F"))
    assert_holds_the_signal(recording := read_recording(tmp_path / "x.raw"))
    assert recording.signal.get_data()[2].argmax() == 250
    (tmp_path / "x.raw").write_bytes(content[:3000])
    with pytest.raises(JaxeegError, match="truncated"):
        read_recording(tmp_path / "x.raw")


def test_a_fif_recorded_with_active_shielding(tmp_path):
    raw = as_raw(1e-6 * MICROVOLTS, 100)
    with raw.info._unlock():
        raw.info["maxshield"] = True
    raw.save(tmp_path / "x_raw.fif", verbose="error")
    assert_holds_the_signal(read_recording(tmp_path / "x_raw.fif"))


def test_one_of_several_matrices_can_be_chosen(tmp_path):
    labels = np.array(["Fp1", "Cz"], object)
    scipy.io.savemat(tmp_path / "x.mat", {"a": noise(4, 900), "b": MICROVOLTS, "labels": labels})
    with pytest.raises(JaxeegError, match=r"a, b\. Choose one with --stream"):
        read_recording(tmp_path / "x.mat", 100)
    assert_holds_the_signal(recording := read_recording(tmp_path / "x.mat", 100, "b"))
    assert recording.signal.ch_names == ["Fp1", "Cz"]


def test_fieldtrip_keeps_its_trial_in_a_cell(tmp_path):
    cell = np.empty((1, 1), object)
    cell[0, 0] = MICROVOLTS
    content = {"trial": cell, "label": np.array(["Fp1", "Cz"], object), "fsample": 100.0}
    scipy.io.savemat(tmp_path / "x.mat", {"ft": content | {"time": np.arange(1000) / 100}})
    assert_holds_the_signal(recording := read_recording(tmp_path / "x.mat"))
    write_recording(recording, tmp_path / "out.mat")
    trials = scipy.io.loadmat(tmp_path / "out.mat")["ft"][0, 0]["trial"]
    np.testing.assert_array_equal(trials[0, 0], MICROVOLTS)


def hypnogram(path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write(path)


def average(path):
    mne.EvokedArray(MICROVOLTS, mne.create_info(2, 100, "eeg")).save(path, verbose="error")


@pytest.mark.parametrize(
    ("name", "make", "reason"),
    [
        ("x.edf", hypnogram, "annotations and no signals"),
        ("x-ave.fif", average, "evoked, not a recording"),
        ("x.mat", lambda path: scipy.io.savemat(path, {"x": noise(2, 50, 3)}), "no matrix"),
        ("x.cnt", lambda path: path.write_bytes(b"RIFF\0\0\0\0CNT "), r"antio.*\[formats\]"),
        ("x.cdt", lambda path: path.write_bytes(bytes(64)), r"curryreader.*\[formats\]"),
        ("x.mff", lambda path: path.mkdir(), r"mffpy.*\[formats\]"),
        ("x.raw", lambda path: path.write_bytes(b"II*\0" * 64), "not a kind of .raw"),
        ("x.pdf", lambda path: path.write_bytes(b"%PDF" * 64), "Unknown file type"),
    ],
)
def test_a_sound_file_is_never_called_damaged(name, make, reason, tmp_path, monkeypatch):
    for package in ("antio", "curryreader", "mffpy"):
        monkeypatch.setitem(sys.modules, package, None)
    make(tmp_path / name)
    with pytest.raises(JaxeegError, match=reason) as caught:
        read_recording(tmp_path / name, 100)
    assert "damaged" not in str(caught.value)


def xdf_stream(number, name, kind, rate, times, values, offset=0.0, more=""):
    """A header, the samples and the clock's offsets, as chunks."""

    def chunk(tag, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, number) + body

    is_text = isinstance(values[0], str)
    labels = () if is_text else ("Fp1", "Cz")
    channels = "".join(
        f"<channel><label>{x}</label><unit>microvolts</unit>{more}</channel>" for x in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{len(labels) or 1}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = b"".join(
        struct.pack("<Bd", 8, time - offset)
        + (bytes([1, len(x)]) + x.encode() if is_text else x.astype("<f4").tobytes())
        for time, x in zip(times, values, strict=True)
    )
    clock = b"".join(
        chunk(4, struct.pack("<2d", t - offset, offset)) for t in (times[0], times[-1])
    )
    return chunk(2, header.encode()) + chunk(3, struct.pack("<BI", 4, len(times)) + samples) + clock


@pytest.fixture
def xdf():
    """The amplifier runs 0.2% fast and stops for a second. The markers have their own clock."""
    times = 500 + np.arange(1000) / 100.2 + (np.arange(1000) >= 600)
    return (
        b"XDF:"
        + xdf_stream(1, "keys", "Markers", 0, [400, *times[[250, 900]]], ["a", "b", "c"], 77.0)
        + xdf_stream(2, "cap", "EEG", 100, times, MICROVOLTS.T)
        + xdf_stream(3, "watch", "Motion", 60, times[:9], noise(9, 2))
    )


def test_xdf_markers_lie_on_their_samples_across_clocks_and_pauses(xdf, tmp_path):
    (tmp_path / "x.xdf").write_bytes(xdf)
    assert_holds_the_signal(recording := read_recording(tmp_path / "x.xdf"))
    marks = recording.signal.annotations
    assert list(marks.description) == ["b", "EDGE boundary", "c"]
    np.testing.assert_allclose(marks.onset, [2.5, 6, 9], atol=1e-3)
    assert "3 (watch)" in recording.notes[0]
    assert "outside the recorded time: 1" in recording.conversion_notes[0]
    (tmp_path / "x.xdf").write_bytes(xdf[:-100])
    assert "truncated" in read_recording(tmp_path / "x.xdf").notes[0]


def test_xdf_with_several_eeg_streams_needs_a_choice(xdf, tmp_path):
    other = xdf_stream(4, "band", "eeg", 200, 500 + np.arange(400) / 200, noise(400, 2))
    (tmp_path / "x.xdfz").write_bytes(gzip.compress(xdf + other))
    for wanted in (None, "hat"):
        with pytest.raises(JaxeegError, match=r"--stream.*2 \(cap\).*4 \(band\)"):
            read_recording(tmp_path / "x.xdfz", stream=wanted)
    assert_holds_the_signal(read_recording(tmp_path / "x.xdfz", stream="cap"))
    assert read_recording(tmp_path / "x.xdfz", stream="4").signal.info["sfreq"] == 200


@pytest.mark.parametrize(("jitter", "within"), [(0, 0.001), (0.005, 0.004), (0.02, 0.01)])
@pytest.mark.parametrize("losses", [(), (3000, 3400, 9000)])
def test_xdf_markers_keep_their_samples_through_dropouts(losses, jitter, within, tmp_path):
    times = 500 + np.arange(15_000) / 100.03
    times = np.delete(times, [sample + n for sample in losses for n in range(15)])
    late = np.random.default_rng(0).normal(0, jitter, 4000).repeat(4)[: len(times)]  # by packet
    samples = np.arange(150, len(times), 200)
    (tmp_path / "x.xdf").write_bytes(
        b"XDF:"
        + xdf_stream(1, "cap", "EEG", 100, times + late, noise(len(times), 2))
        + xdf_stream(2, "keys", "Markers", 0, times[samples], ["go"] * len(samples))
    )
    recording = read_recording(tmp_path / "x.xdf")
    marks = recording.signal.annotations
    np.testing.assert_allclose(marks.onset[marks.description == "go"], samples / 100, atol=within)
    gaps = [(sample - 15 * n) / 100 for n, sample in enumerate(losses)]
    np.testing.assert_allclose(marks.onset[marks.description == "BAD_gap"], gaps)
    assert ("3 dropout(s), in which 0.4" in " ".join(recording.notes)) == bool(losses)


def test_xdf_channels_have_their_scaling_factor_and_position(tmp_path):
    more = "<scaling_factor>0.1</scaling_factor><location><X>-30</X><Y>80</Y><Z>5</Z></location>"
    stream = xdf_stream(1, "cap", "EEG", 100, np.arange(1000) / 100, 10 * MICROVOLTS.T, more=more)
    (tmp_path / "x.xdf").write_bytes(b"XDF:" + stream)
    assert_holds_the_signal(recording := read_recording(tmp_path / "x.xdf"))
    np.testing.assert_allclose(recording.signal.info["chs"][0]["loc"][:3], [-0.03, 0.08, 0.005])
