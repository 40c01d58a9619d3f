"""In its own format, a file is a copy in which only the changed samples differ."""

from datetime import time

import edfio
import h5py
import mne
import numpy as np
import pyedflib
import pymatreader
import pytest
import scipy.io

from jaxeeg import JaxeegError
from jaxeeg.io.marks import add_marks
from jaxeeg.io.reading import read_recording
from jaxeeg.io.recording import Recording
from jaxeeg.io.writing import default_name, write_recording
from jaxeeg.signals.raw import as_raw, samples_of
from tests.helpers import noise

LINE = "jaxeeg 0.1.0 model=abc strength=1"
HEADER = """Brain Vision Data Exchange Header File Version 1.0
; a remark
[Common Infos]
Codepage=UTF-8
DataFile=in.eeg
MarkerFile=in.vmrk
DataFormat=BINARY
DataOrientation={orientation}
NumberOfChannels=3
DataPoints=300
SamplingInterval=10000

[Binary Infos]
BinaryFormat={kind}

[Channel Infos]
Ch1=Fp1,M1,0.5,µV
Ch2=Cz,M1,0.5
Ch3=GSR,,0.1,µS

[Comment]
Impedance [kOhm] at 03:00:00 :
Fp1:  5
"""
MARKERS = """Brain Vision Data Exchange Marker File, Version 1.0
[Common Infos]
Codepage=UTF-8
DataFile=in.eeg

[Marker Infos]
Mk1=New Segment,,1,1,0,20200102030000000000
Mk2=Comment,Tür\\1 auf,101,20,2
Mk3=New Segment,,201,1,0,20200102031000000000
"""
STORED = np.round(1000 * noise(3, 300)) * 2


def scale_first_channel(source, target, factor=0.5, **options):
    recording = read_recording(source, **options)
    samples_of(recording.signal)[..., 0, :] *= factor
    return " ".join(write_recording(recording, target))


def mark(source, target):
    recording = read_recording(source)
    add_marks(recording, mne.Annotations([0.2, 1.5], [0.1, 0.25], ["BAD_residual", "eye/blink"]))
    return " ".join(write_recording(recording, target))


def brainvision(folder, kind="INT_16", orientation="MULTIPLEXED", encoding="utf-8", newline="\n"):
    header = HEADER.format(kind=kind, orientation=orientation)
    (folder / "in.vhdr").write_text(header, encoding, newline=newline)
    (folder / "in.vmrk").write_text(MARKERS, encoding, newline=newline)
    dtype = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}[kind]
    order = "F" if orientation == "MULTIPLEXED" else "C"
    (folder / "in.eeg").write_bytes(STORED.astype(dtype).tobytes(order))
    return dtype, order


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kind": "INT_32", "orientation": "VECTORIZED", "newline": "\r\n"},
        {"kind": "IEEE_FLOAT_32", "encoding": "cp1252"},
        {"encoding": "utf-8-sig"},
    ],
)
def test_brainvision_keeps_its_header_markers_and_other_channels(options, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxeeg.signals.raw._PIECE_VALUES", 200)
    dtype, order = brainvision(tmp_path, **options)
    assert not scale_first_channel(tmp_path / "in.vhdr", tmp_path / "out.vhdr")
    for suffix in (".vhdr", ".vmrk"):
        old, new = ((tmp_path / name).with_suffix(suffix).read_bytes() for name in ("in", "out"))
        assert new == old.replace(b"=in.", b"=out.")
    expected = (STORED * [[0.5], [1], [1]]).astype(dtype).tobytes(order)
    assert (tmp_path / "out.eeg").read_bytes() == expected


def test_brainvision_integers_get_larger_steps_rather_than_clip(tmp_path):
    brainvision(tmp_path)
    assert "Fp1 is coarser" in scale_first_channel(tmp_path / "in.vhdr", tmp_path / "out.vhdr", 20)
    out = mne.io.read_raw(tmp_path / "out.vhdr", verbose="error").get_data()
    np.testing.assert_allclose(out[:2], STORED[:2] * [[10e-6], [0.5e-6]], atol=2e-6)


@pytest.mark.parametrize(
    ("old", "new", "content"),
    [
        ("INT_16", "INT_16\nUseBigEndianOrder=YES", STORED.astype(">i2").tobytes("F")),
        ("INT_16", "INT_16\nDataOffset=4", b"abcd" + STORED.astype("<i2").tobytes("F")),
        ("=BINARY", "=ASCII", "\n".join(" ".join(map(str, row)) for row in STORED.T).encode()),
    ],
    ids=["big-endian", "offset", "text"],
)
def test_brainvision_in_rarer_layouts(old, new, content, tmp_path):
    brainvision(tmp_path, encoding="utf-16")
    header = tmp_path / "in.vhdr"
    header.write_text(header.read_text("utf-16").replace(old, new), "utf-16")
    (tmp_path / "in.eeg").write_bytes(content)
    scale_first_channel(header, tmp_path / "out.vhdr")
    raw = read_recording(tmp_path / "out.vhdr").signal
    np.testing.assert_allclose(raw.get_data(), STORED * [[0.25e-6], [0.5e-6], [0.1]], rtol=1e-6)
    assert list(raw.annotations.description) == ["Comment/Tür, auf", "New Segment/"]


@pytest.mark.parametrize(
    ("content", "text", "is_guessed"),
    [(b"T\xfcr", "Tür", True), ("Tür öl".encode() + b"\xff", "Tür öl\ufffd", False)],
)
def test_brainvision_markers_that_are_not_utf8(content, text, is_guessed, tmp_path):
    brainvision(tmp_path)
    (tmp_path / "in.vmrk").write_bytes(MARKERS.encode().replace("Tür".encode(), content))
    recording = read_recording(tmp_path / "in.vhdr")
    assert recording.signal.annotations.description[0] == f"Comment/{text}, auf"
    assert ("Windows-1252" in " ".join(recording.conversion_notes)) == is_guessed


def test_brainvision_files_renamed_together_are_found(tmp_path):
    brainvision(tmp_path)
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem("new"))
    recording = read_recording(tmp_path / "new.vhdr")
    assert "Used new.eeg" in recording.notes[0]
    assert list(recording.signal.annotations.onset) == [1, 2]
    (tmp_path / "new.eeg").unlink()
    with pytest.raises(JaxeegError, match=r"in\.eeg, is missing"):
        read_recording(tmp_path / "new.vhdr")


def eeglab_fields(trials):
    data = 20 * noise(2, 200, trials)
    events = [(11.0, 50.0 + 200 * n, n + 1.0, "left", 0.43) for n in range(trials)]
    epochs = [(n + 1.0, 11.0, 0.0) for n in range(trials)]
    return {
        **{"nbchan": 2.0, "pnts": 200.0, "trials": float(trials), "srate": 100.0},
        **{"xmin": 0.0, "xmax": 1.99, "ref": "Cz", "history": "EEG = pop_reref(EEG);", "etc": {}},
        "data": data if trials > 1 else data[..., 0],
        "chanlocs": np.rec.fromarrays([["Fp1", "O2"]], names="labels"),
        "event": np.rec.fromrecords(events, names="type,latency,epoch,condition,rt"),
        "epoch": np.rec.fromrecords(epochs, names="event,eventtype,eventlatency"),
        "icaweights": np.eye(2),
        "icaact": data,
    }


@pytest.mark.parametrize("trials", [1, 3])
@pytest.mark.parametrize("layout", ["flat", "struct", "fdt"])
def test_eeglab_keeps_every_field_but_outdated_activations(layout, trials, tmp_path):
    fields = eeglab_fields(trials)
    expected = fields["data"].copy()
    expected[0] *= 0.5
    if layout == "fdt":
        (tmp_path / "in.fdt").write_bytes(fields["data"].tobytes("F"))
        fields["data"] = "before-renaming.fdt"
    content = fields if layout == "flat" else {"EEG": fields}
    scipy.io.savemat(tmp_path / "in.set", content, do_compression=layout == "struct")
    assert default_name(tmp_path / "in.set") == "in_clean.set"
    assert "ICA activations" in scale_first_channel(tmp_path / "in.set", tmp_path / "out.set")

    old, new = (pymatreader.read_mat(tmp_path / name) for name in ("in.set", "out.set"))
    old, new = old.get("EEG", old), new.get("EEG", new)
    assert np.size(new["icaact"]) == 0
    for key in old.keys() - {"data", "icaact"}:
        np.testing.assert_equal(new[key], old[key])
    read = mne.read_epochs_eeglab if trials > 1 else mne.io.read_raw_eeglab
    out = read(tmp_path / "out.set", verbose="error").get_data()
    np.testing.assert_allclose(
        np.moveaxis(out, 0, -1) if trials > 1 else out, 1e-6 * expected, 1e-6
    )


@pytest.mark.parametrize(("trials", "latency"), [(1, -3), (3, np.nan)])
def test_eeglab_with_an_event_that_mne_refuses(trials, latency, tmp_path):
    fields = eeglab_fields(trials)
    fields["event"] = np.concatenate([fields["event"][:1], fields["event"]])
    fields["event"]["latency"][0] = latency
    scipy.io.savemat(tmp_path / "in.set", fields)
    scale_first_channel(tmp_path / "in.set", tmp_path / "out.set")
    events = pymatreader.read_mat(tmp_path / "out.set")["event"]
    np.testing.assert_equal(events["latency"], fields["event"]["latency"])
    recording = read_recording(tmp_path / "out.set")
    assert "events" in recording.conversion_notes[0]
    assert trials > 1 or list(recording.signal.annotations.onset) == [0.49]


def test_eeglab_in_hdf5_is_copied_too(tmp_path):
    fields = {k: v for k, v in eeglab_fields(1).items() if k not in ("chanlocs", "event", "epoch")}
    with h5py.File(tmp_path / "in.set", "w", userblock_size=512) as file:
        for name in ("chanlocs", "event", "etc"):
            fields.pop(name, None)
            file[name] = np.zeros(2, np.uint64)
            file[name].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
        for name, value in fields.items():
            is_text = isinstance(value, str)
            file[name] = np.atleast_2d(np.uint16(list(map(ord, value))) if is_text else value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with (tmp_path / "in.set").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    recording = read_recording(tmp_path / "in.set")
    samples_of(recording.signal)[0] *= 0.5
    write_recording(recording, tmp_path / "out.set", provenance=LINE)
    new = pymatreader.read_mat(tmp_path / "out.set")
    np.testing.assert_allclose(new["data"], fields["data"] * [[0.5], [1]], rtol=1e-6)
    assert new["history"] == f"EEG = pop_reref(EEG);\n% {LINE}"
    assert (np.size(new["icaact"]), new["ref"]) == (0, "Cz")

    mark(tmp_path / "out.set", tmp_path / "once.set")
    with h5py.File(tmp_path / "once.set", "r+") as file:  # leave one event, which is no array
        for field in list(file["event"]):
            file["event"][field] = file[file["event"].pop(field)[1, 0]]
    mark(tmp_path / "once.set", tmp_path / "twice.set")
    mark(tmp_path / "twice.set", tmp_path / "thrice.set")
    events = mne.io.read_raw(tmp_path / "thrice.set", verbose="error").annotations
    assert list(events.description) == ["BAD_residual"] * 2 + ["eye/blink"] * 3
    np.testing.assert_allclose(events.onset, [0.2, 0.2, 1.5, 1.5, 1.5])


@pytest.mark.parametrize("count", [0, 1, 2])
@pytest.mark.parametrize("nested", [False, True])
def test_marks_join_eeglabs_events_which_keep_their_fields(nested, count, tmp_path):
    fields = eeglab_fields(1)
    events = [(np.uint8(11 + n), 50.0 + n, "left") for n in range(count)]
    dtype = [(name, object) for name in ("type", "latency", "side")]
    fields["event"] = np.array(events, dtype) if count else np.zeros((0, 0))
    scipy.io.savemat(tmp_path / "in.set", {"EEG": fields} if nested else fields)
    assert not mark(tmp_path / "in.set", tmp_path / "out.set")
    new = scipy.io.loadmat(tmp_path / "out.set", simplify_cells=True)
    new = new["EEG"] if nested else new
    assert [event["latency"] for event in new["event"]] == [21, *range(50, 50 + count), 151]
    assert [event["side"] for event in new["event"][1:-1]] == ["left"] * count
    np.testing.assert_array_equal(new["icaweights"], fields["icaweights"])
    seen = mne.io.read_raw(tmp_path / "out.set", verbose="error").annotations
    assert list(seen.description) == ["BAD_residual", *["11", "12"][:count], "eye/blink"]


@pytest.mark.parametrize("own", [None, [], [edfio.EdfAnnotation(1, None, "go")]])
@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_marks_leave_an_edfs_samples_and_blank_units_alone(suffix, own, tmp_path):
    signal, file = (
        (edfio.EdfSignal, edfio.Edf) if suffix == ".edf" else (edfio.BdfSignal, edfio.Bdf)
    )
    signals = [signal(50.0 * noise(3 * rate), rate, label=n) for n, rate in (("Cz", 100), ("X", 2))]
    start = {"starttime": time(1, 2, 3, 0 if own is None else 250_000)}
    content = bytearray(file(signals, annotations=own, **start).to_bytes())
    if own is None:
        content[8:168] = b"Jo Doe".ljust(80) + b"at rest".ljust(80)
    source, target = tmp_path / f"in{suffix}", tmp_path / f"out{suffix}"
    source.write_bytes(content)
    assert not mark(source, target)
    old, new = (mne.io.read_raw(path, preload=True, verbose="error") for path in (source, target))
    np.testing.assert_array_equal(new.get_data(), old.get_data())
    assert new.info["meas_date"] == old.info["meas_date"]
    with pyedflib.EdfReader(str(target)) as strict:
        onsets = np.sort(strict.readAnnotations()[0])
    for found in (onsets, new.annotations.onset):
        np.testing.assert_allclose(found, [0.2, *[1] * bool(own), 1.5])


@pytest.mark.parametrize("shape", [(3, 400), (400, 3), (400, 1)])
@pytest.mark.parametrize("nested", [False, True])
def test_a_plain_matrix_keeps_its_shape_and_its_neighbours(shape, nested, tmp_path):
    x = 20 * noise(*shape)
    content = {"x": x, "Fs": 200, "who": "P7"} | ({"t": np.arange(400)} if 3 in shape else {})
    scipy.io.savemat(tmp_path / "in.mat", {"rec": content} if nested else content)
    scale_first_channel(tmp_path / "in.mat", tmp_path / "out.mat")
    out = scipy.io.loadmat(tmp_path / "out.mat")
    out = out["rec"][0, 0] if nested else out
    (x if shape[0] == 3 else x.T)[0] *= 0.5
    np.testing.assert_allclose(out["x"], x, rtol=1e-6, strict=True)
    assert out["who"] == "P7"


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".fif", ".set", ".vhdr"])
def test_the_provenance_is_stored_and_a_second_cleaning_adds_its_own(suffix, tmp_path):
    first, second = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    raw = as_raw(1e-5 * noise(1, 200), 100, ["Cz"])
    write_recording(Recording(raw, tmp_path / "in.gdf"), first, provenance=LINE)
    recording = read_recording(first)
    assert recording.provenance == LINE
    write_recording(recording, second, provenance=(newer := "jaxeeg 0.2.0 ".ljust(79, "x")))
    assert read_recording(second).provenance == newer
    assert LINE.encode() in second.read_bytes()
    np.testing.assert_allclose(
        mne.io.read_raw(second, verbose="error").get_data(), raw.get_data(), atol=1e-9
    )


def test_the_provenance_follows_an_edfs_filters_in_the_changed_signals(tmp_path):
    signals = [
        edfio.EdfSignal(noise(200).astype(float), 100, label=name, prefiltering="HP:0.1Hz")
        for name in ("LAT", "Cz")
    ]
    edfio.Edf(signals).write(tmp_path / "in.edf")
    recording = read_recording(tmp_path / "in.edf")
    samples_of(recording.signal)[0] *= 0.5
    write_recording(recording, tmp_path / "out.edf", provenance=LINE)
    out = edfio.read_edf(tmp_path / "out.edf").signals
    assert [signal.prefiltering for signal in out] == [f"HP:0.1Hz; {LINE}", "HP:0.1Hz"]
    np.testing.assert_allclose(out[0].data, 0.5 * signals[0].data, atol=1e-4)
