"""Epochs, bad stretches, wrong positions, EOG channels and unusual references."""

import mne
import numpy as np
import pytest

import jaxeeg
from data_builders import brain_events
from tests import scenes
from tests.helpers import relative
from tests.scenes import BLINKS, BRAIN, NAMES, PLACES, SFREQ, TIME, field, share


def raw_of(x, names=NAMES):
    return mne.io.RawArray(x, mne.create_info(list(names), SFREQ, "eeg"), verbose="error")


def epochs_of(x, seconds=1):
    onsets = np.arange(SFREQ, 36 * SFREQ, round((seconds + 0.15) * SFREQ))
    events = np.c_[onsets, 0 * onsets, 0 * onsets + 1]
    return mne.Epochs(raw_of(x), events, None, -0.2, seconds - 0.2, preload=True, verbose="error")


@pytest.fixture(scope="module")
def cleaner():
    return jaxeeg.Cleaner().fit(raw_of(BRAIN + BLINKS))


@pytest.mark.parametrize("seconds", [1, 2.5])
def test_baselined_epochs_lose_their_blinks_and_gain_no_ramp(seconds, cleaner):
    noisy, blinks = epochs_of(BRAIN + BLINKS, seconds), epochs_of(BLINKS, seconds).get_data()
    for clean in (jaxeeg.clean, cleaner.transform):
        assert relative(noisy.get_data() - clean(noisy).get_data(), blinks) < 0.25


@pytest.mark.parametrize("marked", [True, False])
def test_a_wild_stretch_does_not_spoil_the_rest(marked):
    wild = mne.filter.filter_data(scenes.rng(9).normal(size=BRAIN.shape), SFREQ, 0.5, 4, verbose=0)
    raw, good = raw_of(BRAIN + BLINKS + 3e-3 * wild * (TIME > 18)), TIME < 13
    raw.set_annotations(mne.Annotations(18, 22, "BAD_break" if marked else "break"))
    assert share(BLINKS[:, good], (jaxeeg.clean(raw).get_data() - BRAIN)[:, good]) < 0.2


@pytest.mark.parametrize(
    ("positions", "wrong"),
    [
        (PLACES, False),
        (PLACES[:, [1, 0, 2]] * [1, -1, 1], True),
        (PLACES[np.arange(19) * 7 % 19], True),
    ],
    ids=["right", "nose along x", "in another order"],
)
def test_wrong_positions_are_set_aside_with_a_note(positions, wrong):
    raw = raw_of(BRAIN + BLINKS, [f"EEG {i:03}" for i in range(19)])
    for channel, position in zip(raw.info["chs"], positions, strict=True):
        channel["loc"][:3] = 0.09 * position
    result = jaxeeg.separate(raw)
    assert share(BLINKS, result.removed["eye"].get_data()) > 0.85
    assert any("do not fit" in note for note in result.summary()["notes"]) == wrong


@pytest.mark.parametrize("seconds", [0.6, 10])
def test_bad_marks_on_every_frame_leave_something_to_learn_from(seconds):
    raw = raw_of(BRAIN[:, : round(seconds * SFREQ)])
    onsets = np.arange(0, seconds, 0.25)
    raw.set_annotations(mne.Annotations(np.maximum(onsets - 0.04, 0), 0.08, "BAD_tick"))
    assert relative(jaxeeg.clean(raw, thorough=True).get_data(), raw.get_data()) < 0.1


def test_channels_without_a_position_are_named():
    result = jaxeeg.separate(raw_of(BRAIN + BLINKS, ["Ch1", "Ch2", *NAMES[2:]]), picks="eeg")
    assert share(BLINKS, result.removed["eye"].get_data()) > 0.85
    assert "No electrode position is known for Ch1, Ch2." in result.summary()["notes"]


def test_an_eog_channel_shows_the_blinks_and_its_brain_signal_is_not_subtracted():
    frontal = scenes.event(brain_events.frontal_delta, "Fz", 1.0) / 3
    rows = [NAMES.index(name) for name in ("Cz", "Pz", "Fp1")]
    blinks = np.outer([0.25, 0.15, 2], BLINKS[0])
    x = (BRAIN + frontal)[rows] + blinks
    removed = (x - jaxeeg.clean(x, SFREQ, ch_names=["Cz", "Pz", "VEOG"]))[:2]
    assert share(blinks[:2], removed) > 0.8
    assert abs(share(frontal[rows[:2]], removed - blinks[:2])) < 0.05
    np.testing.assert_array_equal(jaxeeg.clean(x[:2], SFREQ, ch_names=["Cz", "Pz"]), x[:2])


@pytest.mark.parametrize("reference", ["Fp1 Fp2", "T7 T8", "Cz", " ".join(NAMES)])
@pytest.mark.parametrize("names", ["Pz", "Fz C3 Pz", "F7 F3 Fz F4 F8 C3 C4 P3 Pz P4 O1 O2"])
def test_a_p300_between_the_blinks_stays_under_any_reference(reference, names):
    rows, against = ([NAMES.index(name) for name in text.split()] for text in (names, reference))
    p300 = np.outer(field("Pz", 1.0), 15e-6 * scenes.repeat(np.hanning(100), np.r_[2.8:38:3.3]))
    host, p300 = (x[rows] - x[against].mean(0) for x in (BRAIN + BLINKS, p300))
    without, with_ = (jaxeeg.clean(x, SFREQ, ch_names=names.split()) for x in (host, host + p300))
    assert share(p300, with_ - without) > 0.95


def test_far_from_the_eyes_a_p300_stays_even_beside_a_blink(tmp_path):
    names = ["Fz", "Cz", "Pz"]
    rows = [NAMES.index(name) for name in names]
    blinks = np.outer([-1.2, -2.2, -2.6], BLINKS[0])  # against the forehead
    host = BRAIN[rows] + blinks
    p300 = np.outer([0.4, 0.8, 1], 30e-6 * scenes.repeat(np.hanning(128), np.r_[0.7:38:2.3]))
    cleaner = jaxeeg.Cleaner(SFREQ, ch_names=names).fit(host + p300)
    cleaner.save(tmp_path / "cleaner")
    without, with_ = map(jaxeeg.Cleaner.load(tmp_path / "cleaner").transform, (host, host + p300))
    assert share(p300, with_ - without) > 0.9
    assert share(blinks, host - without) > 0.5


def test_a_fitted_cleaner_shows_and_plots_the_blinks_topography(cleaner):
    true = BLINKS[:, BLINKS[0].argmax()]
    np.testing.assert_allclose(cleaner.topographies_["blinks"], true / true.max(), atol=0.06)
    assert cleaner.line_frequencies_ == []
    assert [ax.get_title() for ax in cleaner.plot_topographies().axes] == ["blinks"]


def test_a_cleaner_fitted_in_volts_refuses_a_stream_in_microvolts(cleaner):
    with pytest.raises(jaxeeg.JaxeegError, match="one unit"):
        jaxeeg.LiveCleaner(SFREQ, start_from=cleaner).process(1e6 * BRAIN[:, :300])


def test_a_cleaner_leaves_set_output_to_the_other_steps():
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.utils import get_tags

    make_pipeline(jaxeeg.Cleaner(SFREQ), StandardScaler()).set_output(transform="default")
    accepted = get_tags(jaxeeg.Cleaner()).input_tags
    assert accepted.three_d_array and accepted.allow_nan
