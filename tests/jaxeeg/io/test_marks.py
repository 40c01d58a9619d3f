"""What MNE sees in a source, it sees in the output, in every pair of formats, plus our marks."""

import edfio
import eeglabio.raw
import mne
import numpy as np
import pybv
import pytest
import scipy.io

from jaxeeg.channels.names import standard_montage
from jaxeeg.io.marks import add_marks
from jaxeeg.io.reading import read_recording
from jaxeeg.io.recording import Recording
from jaxeeg.io.writing import write_recording
from jaxeeg.signals.annotations import boundaries
from jaxeeg.signals.info import reference_of, state_reference
from jaxeeg.signals.raw import as_raw
from tests.helpers import noise

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

NAMES, SFREQ, SECONDS = ["Fp1", "Cz", "O2"], 200, 12
#: What each format's own programs call a boundary, as MNE reports it.
BOUNDARIES = {
    ".edf": "EDGE boundary",
    ".bdf": "EDGE boundary",
    ".fif": "EDGE boundary",
    ".vhdr": "New Segment/",
    ".set": "boundary",
}


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def write_source(path, rng):
    """By other packages, with events, a bad stretch and a boundary. Returns the last's sample."""
    x = 2e-5 * rng.standard_normal((3, SECONDS * SFREQ))
    *events, bad, cut = rng.choice(np.arange(10, (SECONDS - 1) * SFREQ), 6, replace=False).tolist()
    samples, lengths = np.array([*events, bad, cut]), np.array([0, 0, 7, 30, 90, 0])
    texts = ["go", "go", "a, b", "stop", "BAD_cough", BOUNDARIES[path.suffix]]
    if path.suffix == ".vhdr":
        pybv.write_brainvision(
            data=x, sfreq=SFREQ, ch_names=NAMES, fname_base=path.stem, folder_out=path.parent
        )
        kinds = ["Stimulus,S  1", "Stimulus,S  1", r"Comment,a\1 b", "Response,R  2"]
        rows = zip([*kinds, "Bad Interval,", "New Segment,"], samples + 1, lengths, strict=True)
        lines = [f"Mk{n}={kind},{at},{size},0" for n, (kind, at, size) in enumerate(rows, 2)]
        with path.with_suffix(".vmrk").open("a") as file:
            file.write("\n".join(["Mk1=New Segment,,1,1,0", *lines]))
    elif path.suffix == ".set":
        early, removed = np.eye(6)[5] / 2, np.eye(6)[5] * 100
        marks = [texts, (samples - early) / SFREQ, (lengths + removed) / SFREQ]
        eeglabio.raw.export_set(str(path), x, SFREQ, NAMES, annotations=marks)
    else:
        first = int(rng.integers(999)) if path.suffix == ".fif" else 0
        raw = mne.io.RawArray(x, mne.create_info(NAMES, SFREQ, "eeg"), first)
        raw.set_annotations(mne.Annotations(samples / SFREQ, lengths / SFREQ, texts))
        raw.info["bads"] = ["O2"]
        raw.set_meas_date(1.5e9 if rng.random() < 0.5 else None)
        (raw.save if path.suffix == ".fif" else raw.export)(path)
    return cut


def events_in(raw, suffix):
    """All but boundaries, as (sample, length, text), without the type that BrainVision adds."""
    notes = raw.annotations
    return sorted(
        (
            round((onset - raw.first_time) * SFREQ),
            round(duration * SFREQ),
            text.removeprefix("Comment/").replace("Bad Interval/BAD", "BAD"),
        )
        for onset, duration, text in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
        if text != BOUNDARIES[suffix]
    )


def rejected(raw):
    return np.isnan(raw.get_data(reject_by_annotation="NaN")[0])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("is_marked", [False, True])
@pytest.mark.parametrize("source", BOUNDARIES)
def test_mne_sees_in_the_output_what_it_saw_in_the_source(source, is_marked, seed, tmp_path):
    rng = np.random.default_rng([seed, is_marked, list(BOUNDARIES).index(source)])
    cut = write_source(path := tmp_path / f"in{source}", rng)
    before = mne.io.read_raw(path, preload=True)
    ours = [
        (int(rng.integers((SECONDS - 1) * SFREQ)), int(rng.integers(1, SFREQ)), text)
        for text in ["BAD_residual", "BAD_clipped", "eye/blink", "muscle"] * 5 * is_marked
    ]
    to_reject = rejected(before)
    for first, length, text in ours:
        to_reject[first : first + length] |= text.startswith("BAD")

    for target, name in BOUNDARIES.items():
        recording = read_recording(path)
        assert boundaries(recording.signal) == [cut]
        if ours:
            firsts, lengths, texts = map(np.array, zip(*ours, strict=True))
            add_marks(recording, mne.Annotations(firsts / SFREQ, lengths / SFREQ, texts), ["Cz"])
        notes = " ".join(write_recording(recording, out := tmp_path / f"out{target}"))
        after = mne.io.read_raw(out, preload=True)

        assert events_in(after, target) == sorted(events_in(before, source) + ours), target
        np.testing.assert_array_equal(rejected(after), to_reject, target)
        (onset,) = after.annotations.onset[after.annotations.description == name]
        early = 0.5 if target == ".set" else 0
        assert (onset - after.first_time) * SFREQ == pytest.approx(cut - early, abs=0.01), target
        assert boundaries(read_recording(out).signal) == [cut]
        assert ("skip_by_annotation" in notes) == (source != target in (".vhdr", ".set"))
        rounding = 0 if source == target else 3e-9
        np.testing.assert_allclose(after.get_data(), before.get_data(), 0, rounding, err_msg=target)
        bad_channels = before.info["bads"] + ["Cz"] * is_marked
        assert after.info["bads"] == bad_channels or f"({', '.join(bad_channels)})" in notes
        assert target != ".fif" or not notes.count("bad channels")


@pytest.mark.parametrize("suffix", [*BOUNDARIES, ".csv"])
def test_joined_recordings_and_skips_keep_their_boundaries_and_stay_rejected(suffix, tmp_path):
    raw = mne.concatenate_raws([as_raw(1e-5 * noise(3, 600), SFREQ, NAMES) for _ in range(2)])
    raw.annotations.append(4, 0.5, "BAD_ACQ_SKIP")
    write_recording(Recording(raw, tmp_path / "in.gdf"), out := tmp_path / f"out{suffix}")
    after = read_recording(out).signal
    if suffix == ".csv":  # it has no durations
        assert boundaries(after)[:2] == [600, 800]
        return
    assert boundaries(after) == [600, 800, 900]
    epochs = (mne.make_fixed_length_epochs(r, 0.7, True) for r in (raw, mne.io.read_raw(out)))
    np.testing.assert_array_equal(*(one.selection for one in epochs))


@pytest.mark.parametrize("state", [0, 2**20, 2**20 - 2**23])
def test_a_biosemi_pause_is_a_boundary_and_a_large_code_is_not(state, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxeeg.io.formats.edf.layout._CHUNK_BYTES", 1)  # a record at a time
    status, full = np.full(5 * SFREQ, float(state)), (-(2**23), 2**23 - 1)
    for first in (0, 400, 730):
        status[first : first + 210] += 2**16
    status[300:310] += 70_000 if state == 0 else 7
    signals = [
        edfio.BdfSignal(noise(5 * SFREQ).astype(float), SFREQ, label="Cz"),
        edfio.BdfSignal(status, SFREQ, label="Status", physical_range=full, digital_range=full),
    ]
    edfio.Bdf(signals).write(tmp_path / "in.bdf")
    assert boundaries(read_recording(tmp_path / "in.bdf").signal) == [400, 730]


def test_marks_after_a_pause_in_an_edf_lie_where_mne_rejects(tmp_path):
    signal = edfio.EdfSignal(noise(500).astype(float), 100, label="Cz")
    content = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(4.5, None, "go")]).to_bytes()
    for old, new in ((b"EDF+C", b"EDF+D"), (b"+3\x14", b"+8\x14"), (b"+4", b"+9")):
        content = content.replace(old, new)
    (tmp_path / "in.edf").write_bytes(content)
    recording = read_recording(tmp_path / "in.edf")
    add_marks(recording, mne.Annotations(3.5, 0.25, "BAD_residual"))
    assert "closed up" in " ".join(write_recording(recording, tmp_path / "out.edf"))
    out = edfio.read_edf(tmp_path / "out.edf")
    assert out.is_continuous
    np.testing.assert_array_equal(out.signals[0].digital, signal.digital)
    seen = mne.io.read_raw(tmp_path / "out.edf").annotations
    assert list(seen.onset) == [3, 3.5, 4.5]
    assert list(seen.description) == ["EDGE boundary", "BAD_residual", "go"]


@pytest.mark.parametrize("suffix", BOUNDARIES)
def test_an_output_states_filters_reference_and_positions_or_says_so(suffix, tmp_path):
    raw = as_raw(1e-5 * noise(4, 4000), 500, [*NAMES, "left eye"], ["eeg"] * 3 + ["eog"])
    raw.set_montage(standard_montage()).filter(0.5, 40).set_eeg_reference().resample(125)
    raw.info["line_freq"] = 50
    state_reference(raw.info, "M1, M2")
    out = tmp_path / f"out{suffix}"
    notes = " ".join(write_recording(Recording(raw, out), out, provenance="jaxeeg ".ljust(79, "x")))
    info, ours = mne.io.read_raw(out).info, read_recording(out)
    assert (info["sfreq"], ours.provenance[-1]) == (125, "x")
    assert reference_of(ours.signal.info) == ("M1 M2" if suffix == ".set" else "M1, M2")
    assert ((info["highpass"], info["lowpass"]) == (0.5, 40)) == (suffix != ".set")
    assert ("filter settings" in notes) == (suffix == ".set")
    assert (info["line_freq"] == 50) != ("line frequency" in notes)
    positions = [[c["loc"][:3] for c in one["chs"][:3]] for one in (info, raw.info)]
    assert np.allclose(*positions, atol=1e-5) != ("positions" in notes)
    if suffix == ".set":
        content = scipy.io.loadmat(out, simplify_cells=True)
        assert content["comments"] == "High-pass: 0.5 Hz; Low-pass: 40 Hz; Line frequency: 50 Hz"
        assert -25 < content["chanlocs"][0]["theta"] < -10  # Fp1, left of the nose
