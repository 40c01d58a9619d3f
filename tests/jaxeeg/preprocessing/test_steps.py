"""`jaxeeg.preprocess` against the same steps by hand in MNE."""

import json

import mne
import numpy as np
import pytest

import jaxeeg
from jaxeeg.channels.names import standard_montage
from jaxeeg.signals.annotations import boundaries
from jaxeeg.signals.info import reference_of, stored_positions
from tests.helpers import relative
from tests.scenes import BLINKS, BRAIN, NAMES, SFREQ

STEPS = {"highpass": 1, "lowpass": 40, "reference": "average", "resample": 100}
X = BRAIN[:, : 20 * SFREQ]


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def as_raw(x=X, names=NAMES, types="eeg", **more):
    return mne.io.RawArray(x.copy(), mne.create_info(list(names), SFREQ, types), **more)


def steps_alone(data, **options):
    return jaxeeg.preprocess(data, model="untouched", **options)


def with_flat(*names):
    return np.where(np.isin(NAMES, names)[:, None], 1e-3, X)


@pytest.mark.slow
def test_the_result_is_that_of_the_same_steps_by_hand(tmp_path):
    labels = [f"EEG {name.upper().replace('T7', 'T3')}-Ref" for name in NAMES]
    x = with_flat("C3") + BLINKS[:, : X.shape[1]] * (np.array(NAMES) != "C3")[:, None]
    raw = as_raw(np.r_[x, 50 * X[:1]], [*labels, "EKG"])
    result = jaxeeg.preprocess(raw, **STEPS)
    by_hand = jaxeeg.clean(raw).rename_channels(dict(zip(labels, NAMES, strict=True)))
    by_hand.set_channel_types({"EKG": "ecg"}).set_montage(standard_montage())
    by_hand.info["bads"] = ["C3"]
    by_hand.filter(1, 40).interpolate_bads().set_eeg_reference().resample(100)

    out = result.cleaned
    assert (out.ch_names, out.info["bads"]) == (by_hand.ch_names, [])
    assert out.get_channel_types() == by_hand.get_channel_types()
    np.testing.assert_allclose(out.get_data(), by_hand.get_data(), atol=1e-11)
    np.testing.assert_allclose(*(stored_positions(r.info) for r in (out, by_hand)), atol=1e-9)
    assert (out.info["highpass"], out.info["lowpass"], reference_of(out.info)) == (1, 40, "average")
    assert raw.ch_names[0] == labels[0]
    assert json.loads(json.dumps(result.summary()))["preprocessing"]["interpolated"] == ["C3"]
    result.report(tmp_path / "report.html")
    assert "spherical splines" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["EDGE boundary", "boundary", "New Segment/"])
def test_no_filter_runs_across_a_boundary_and_events_keep_their_times(name):
    cut, code = 1801, np.zeros((1, X.shape[1]))
    code[0, [700, 4000]] = 5
    x = np.r_[X + 5e-3 * (np.arange(X.shape[1]) >= cut), code]
    raw = as_raw(x, [*NAMES, "STI"], ["eeg"] * len(NAMES) + ["stim"], first_samp=333)
    raw.set_annotations(mne.Annotations([cut / SFREQ, 12.345, raw.times[-1]], 0, [name, "go", "z"]))
    out = steps_alone(raw, highpass=1, resample=100, mark_bad=False).cleaned
    assert np.abs(out.get_data("eeg")).max() < 2 * np.abs(X).max()
    assert boundaries(out) == [round(cut * 100 / SFREQ)]
    assert list(out.annotations.description) == [name, "go", "z"]
    assert out.annotations.onset[1] - out.first_time == pytest.approx(12.345, abs=1e-5)
    events = mne.find_events(out)
    np.testing.assert_allclose(events[:, 0] - out.first_samp, [273.4, 1562.5], atol=1)
    offsets = steps_alone(raw, resample=100, mark_bad=False).cleaned.get_data("eeg")
    assert np.abs(offsets - 5e-3 * (offsets > 2.5e-3)).max() < 2 * np.abs(X).max()


def test_a_gap_neither_spreads_nor_is_filled():
    x = X.copy()
    x[:, 5 * SFREQ : 7 * SFREQ] = x[2, 3000:3064] = np.nan
    out = steps_alone(as_raw(x), highpass=1, lowpass=40, resample=128).cleaned.get_data()
    assert np.array_equal(np.isnan(out), np.isnan(x[:, ::2]))


def test_a_bad_channel_stays_out_of_the_reference_and_a_flat_reference_is_in_it():
    x = X - X[NAMES.index("Cz")]
    x[0] *= 100
    raw = as_raw(x)
    raw.info["bads"] = ["Fp1"]
    result = steps_alone(raw, reference="average", interpolate=False)
    np.testing.assert_allclose(result.cleaned.get_data()[1:], X[1:] - X[1:].mean(0), atol=1e-10)
    assert result.cleaned.info["bads"] == ["Fp1"]
    stray = steps_alone(as_raw(X[:4], ["Fz", "Cz", "Pz", "A2-A1"]), reference="average").cleaned
    np.testing.assert_allclose(stray.get_data(), np.r_[X[:3] - X[:3].mean(0), X[3:4]], atol=1e-10)
    linked = steps_alone(as_raw(), reference=["T3", "t8"]).cleaned
    np.testing.assert_allclose(linked.get_data(["T7", "T8"]).sum(0), 0, atol=1e-15)


@pytest.mark.parametrize(
    ("flat", "names", "reason"),
    [
        (NAMES[:5], NAMES, "5 of 19 are too many"),
        (NAMES[:1], [f"Ch{i}" for i in range(19)], "positions are unknown"),
        (NAMES[:1], [f"{a}-{b}" for a, b in zip(NAMES, np.roll(NAMES, 1), strict=True)], "bipolar"),
    ],
)
def test_what_cannot_be_interpolated_stays_marked(flat, names, reason):
    result = steps_alone(as_raw(with_flat(*flat), names))
    assert result.cleaned.info["bads"] == names[: len(flat)]
    assert any(reason in warning for warning in result.summary()["warnings"])


def test_stored_positions_stay_unless_the_names_contradict_them():
    raw = as_raw().set_montage("easycap-M1")
    own = stored_positions(raw.info)
    np.testing.assert_array_equal(stored_positions(steps_alone(raw).cleaned.info), own)
    for channel, (x, y, z) in zip(raw.info["chs"], own, strict=True):
        channel["loc"][:3] = y, -x, z
    assert relative(stored_positions(steps_alone(raw).cleaned.info), own) < 0.25


def test_epochs_and_arrays_come_back_as_such():
    epochs = mne.make_fixed_length_epochs(as_raw(), 2, preload=True)
    out = steps_alone(epochs, lowpass=30, reference="average", resample=128).cleaned
    by_hand = epochs.copy().filter(None, 30).set_eeg_reference().resample(128)
    np.testing.assert_allclose(out.get_data(), by_hand.get_data(), atol=1e-11)
    with pytest.raises(jaxeeg.JaxeegError, match="Filter the continuous"):
        steps_alone(epochs, highpass=0.5)
    array = steps_alone(X[0].astype(np.float32), sfreq=SFREQ, resample=128).cleaned
    assert (array.shape, array.dtype) == ((X.shape[1] // 2,), np.float32)


@pytest.mark.parametrize(
    ("names", "options", "reason"),
    [
        (["Fp1-F7", "F7-T7", "T7-P7"], {"reference": "average"}, "bipolar"),
        (["C3-A2", "C4-A1", "O1-A2"], {"reference": "average"}, "two ears"),
        (["Cz"], {"reference": "average"}, "two good"),
        (NAMES, {"reference": "M1,M2"}, "no channel 'M1'"),
        (NAMES, {"reference": "F7", "interpolate": False}, "F7 is a bad channel"),
        (NAMES, {"lowpass": 128}, "impossible at a sampling rate of 256"),
        (NAMES, {"highpass": 40, "lowpass": 1}, "leave nothing"),
        (NAMES, {"resample": float("nan")}, "above 0"),
    ],
)
def test_refusals(names, options, reason):
    with pytest.raises(jaxeeg.JaxeegError, match=reason):
        steps_alone(as_raw(with_flat("F7")[: len(names)], names), **options)
