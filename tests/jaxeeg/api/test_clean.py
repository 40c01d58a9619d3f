"""`jaxeeg.clean` with the bundled weights: artifacts go, and nothing else does."""

import logging

import mne
import numpy as np
import pytest

import jaxeeg
from data_builders import simulator
from experiments.studies.cleaner import measures
from jaxeeg.channels.names import standard_montage
from jaxeeg.template import TEMPLATE_CHANNELS
from tests.helpers import noise, random_model, relative, simulated_raw, tiny_spec

SFREQ = 200.0


@pytest.fixture(scope="module")
def case():
    raw, truth = simulated_raw(20, SFREQ)
    return raw.get_data(), truth, jaxeeg.clean(raw.get_data(), sfreq=SFREQ)


def test_artifacts_go_and_clean_eeg_stays(case):
    noisy, truth, cleaned = case
    assert relative(cleaned, truth) < 0.45 * relative(noisy, truth)
    assert relative(jaxeeg.clean(noisy[0], sfreq=SFREQ), truth[0]) < 0.5 * relative(
        noisy[0], truth[0]
    )
    assert relative(jaxeeg.clean(truth, sfreq=SFREQ), truth) < 0.02


def test_unit_offset_and_channel_order_do_not_matter(case):
    noisy, _, cleaned = case
    order, offsets = np.random.default_rng(0).permutation(8), 1e5 * noise(8, 1)
    other = jaxeeg.clean(noisy[order] * 1e6 + offsets, sfreq=SFREQ)
    assert relative((other - offsets) / 1e6, cleaned[order]) < 1e-3


def test_strength_is_the_share_removed(case):
    noisy, _, cleaned = case
    np.testing.assert_array_equal(jaxeeg.clean(noisy, sfreq=SFREQ, strength=0), noisy)
    assert relative(jaxeeg.clean(noisy, sfreq=SFREQ, strength=0.5), (noisy + cleaned) / 2) < 1e-6


def test_what_lies_outside_the_band_passes_and_hum_does_not():
    raw, truth = simulated_raw(20, 500.0)
    noisy, time = raw.get_data(), raw.times
    cleaned = jaxeeg.clean(noisy, sfreq=500.0)
    outside = 300e-6 * np.sin(2 * np.pi * 0.02 * time + 1) + 20e-6 * np.sin(2 * np.pi * 180 * time)
    assert relative(jaxeeg.clean(noisy + outside, sfreq=500.0) - outside, cleaned) < 0.1
    hum = 50e-6 * np.sin(2 * np.pi * 50.03 * time)
    assert relative(jaxeeg.clean(truth + hum, sfreq=500.0), truth) < 0.1 * relative(
        truth + hum, truth
    )


@pytest.mark.parametrize(
    "fault", ["short gap", "long gap", "one channel's gap", "flat", "clipped", "glitch"]
)
def test_faults_stay_where_they_are_and_do_no_harm(case, fault):
    noisy, truth, cleaned = case
    x = noisy + 1e-3
    match fault:
        case "short gap":
            x[:, 2400:2440] = np.nan
        case "long gap":
            x[:, 2400:2800] = np.nan
        case "one channel's gap":
            x[0, 2400:3400] = np.nan
        case "flat":
            x[0] = 0.5
        case "clipped":
            x[0] = np.minimum(x[0], 1.08e-3)
        case "glitch":
            x[:, 2400] += 0.5
    y = jaxeeg.clean(x, sfreq=SFREQ)
    np.testing.assert_array_equal(np.isnan(y), np.isnan(x))
    kept = np.isfinite(x)
    kept[0] = False
    assert relative(y[kept] - 1e-3, truth[kept]) < 1.35 * relative(cleaned[kept], truth[kept])
    assert fault != "flat" or (y[0] == 0.5).all()


def test_nothing_crosses_a_boundary():
    first, _ = simulated_raw(20, SFREQ)
    second = mne.io.RawArray(10 * first.get_data()[::-1] + 0.01, first.info, verbose="error")
    joined = jaxeeg.clean(mne.concatenate_raws([first.copy(), second], verbose="error"))
    assert relative(joined.get_data()[:, :4000], jaxeeg.clean(first).get_data()) < 1e-6


def test_raw_keeps_everything_but_its_artifacts(case):
    names = ["Fp1", "Fp2", "F3", "F4", "T7", "T8", "O1", "O2", "EOG1", "ECG ECG", "Status", "Cz"]
    x = np.vstack([case[0], case[0][:4]])
    raw = mne.io.RawArray(
        x.copy(), mne.create_info(names, SFREQ, "eeg"), first_samp=77, verbose="error"
    )
    raw.set_montage(standard_montage(), on_missing="ignore").set_meas_date(1e9)
    raw.set_annotations(mne.Annotations([1.0], [0.5], ["cue"]))
    raw.info["bads"] = ["Cz"]
    out, alone = jaxeeg.clean(raw), jaxeeg.clean(x[:9], SFREQ, ch_names=names[:9])[:8]
    np.testing.assert_array_equal(raw.get_data(), x)
    np.testing.assert_array_equal(out.get_data(), np.vstack([alone, x[8:]]))
    assert mne.utils.object_diff(dict(out.info), dict(raw.info)) == ""
    assert (type(out), out.first_samp, out.annotations) == (type(raw), 77, raw.annotations)


def test_epochs_are_cleaned_and_keep_their_events():
    raw, truth = simulated_raw(20, SFREQ)
    epochs = mne.make_fixed_length_epochs(raw, 2, verbose="error")
    out, truth = jaxeeg.clean(epochs), truth.reshape(8, 10, 400).transpose(1, 0, 2)
    np.testing.assert_array_equal(out.events, epochs.events)
    assert relative(out.get_data(), truth) < 0.55 * relative(
        epochs.get_data(verbose="error"), truth
    )


def test_arrays_keep_shape_and_type(case):
    assert jaxeeg.clean(case[0][0].astype(np.float32), sfreq=SFREQ).dtype == np.float32
    assert jaxeeg.clean((1e6 * case[0][0, :100]).astype(int).tolist(), sfreq=SFREQ).shape == (100,)
    np.testing.assert_array_equal(jaxeeg.clean(case[0], sfreq=SFREQ, model="untouched"), case[0])


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((2, 500), {}, "needs its sampling rate"),
        ((2, 500), {"sfreq": 10}, "too slow"),
        ((2, 500), {"sfreq": float("nan")}, "not supported"),
        ((2, 50), {"sfreq": 250}, "too short"),
        ((1000, 8), {"sfreq": 250}, r"\(channels, time\)"),
        ((2, 2, 500), {"sfreq": 250}, "got ndarray"),
        ((2, 500), {"sfreq": 250, "strength": 1.5}, "from 0 to 1"),
        ((2, 500), {"sfreq": 250, "ch_names": ["Fz"]}, "1 ch_names for 2"),
        ((2, 500), {"sfreq": 250, "ch_names": ["ECG", "EOG"]}, "No EEG"),
        ((2, 500), {"sfreq": 250, "model": "unet"}, "no bundled weights"),
    ],
)
def test_bad_input_is_named(shape, options, message):
    with pytest.raises(jaxeeg.JaxeegError, match=message):
        jaxeeg.clean(noise(*shape), **options)


@pytest.mark.parametrize(
    ("layout", "sfreq"), [("19", 500.0), ("30", 160.0), ("64", 160.0), ("64", 500.0)]
)
def test_a_multichannel_model_writes_back_every_channel_undelayed(
    layout, sfreq, caplog, monkeypatch
):
    montages = {
        "19": [n for n in TEMPLATE_CHANNELS if n[:2] not in ("FT", "FC", "TP", "CP", "Oz")],
        "30": [f"EEG {name.upper()}-REF" for name in TEMPLATE_CHANNELS[::-1]],
        "64": mne.channels.make_standard_montage("biosemi64").ch_names,
    }
    names, model = montages[layout], random_model(tiny_spec("art", "small", samples=1024))
    x = simulator.eeg(np.random.default_rng(0), len(names), round(9.3 * sfreq), sfreq).astype(float)
    with caplog.at_level(logging.INFO, "jaxeeg"):
        assert np.isfinite(jaxeeg.clean(x, sfreq=sfreq, ch_names=names, model=model)).all()
    assert "as Fp1" in caplog.text
    assert ("Pass 3" in caplog.text) == (layout == "64")
    # A model that halves its input must halve a tone in each channel, in place.
    monkeypatch.setattr(model, "denoise", lambda windows: windows / 2)
    tones = np.sin(np.outer(np.linspace(8, 30, len(x)), 2 * np.pi * np.arange(x.shape[1]) / sfreq))
    halved = jaxeeg.clean(tones, sfreq=sfreq, ch_names=names, model=model)
    assert max(map(relative, halved, tones / 2)) < 0.35


def test_a_multichannel_model_refuses_channels_it_cannot_place():
    with pytest.raises(jaxeeg.JaxeegError, match="4 or more usable EEG channels"):
        jaxeeg.clean(noise(8, 500), sfreq=250, model=random_model(tiny_spec("art", "small")))


def test_real_blinks_go_and_alpha_stays(data_dir):
    raw = mne.io.read_raw(data_dir / "eegmmidb/S001/S001R04.edf", verbose="error").crop(0, 60)
    recording = measures.Signal.from_raw(raw.pick(["Fp1.", *raw.ch_names[2::4]]))
    cleaned = jaxeeg.clean(recording.data, 160.0, ch_names=recording.names)
    assert measures.blink_left(cleaned, recording, np.eye(len(cleaned))[0]) < 0.15
    # On the average reference, since this person's heartbeat fills the recorded one.
    oz = [x[recording.names.index("O2")] - x.mean(0) for x in (cleaned, recording.data)]
    after, before = mne.filter.filter_data(np.array(oz), 160, 8, 13, verbose="error").std(1)
    assert after / before > 0.95
