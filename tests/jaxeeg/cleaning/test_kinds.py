"""The whole default cleaner: choosing kinds, using names, and saying what it did."""

import logging
from itertools import pairwise

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxeeg
from data_builders import brain_events
from experiments.studies.cleaner import measures
from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.positions import derivations, standard_positions
from tests import scenes
from tests.helpers import noise, relative
from tests.scenes import BRAIN, NAMES, SFREQ, share

PARTS = {
    "eye": scenes.BLINKS,
    "muscle": scenes.CLENCHES,
    "heart": scenes.HEART,
    "mains": scenes.HUM,
    "electrode": scenes.LOOSE,
}


@pytest.fixture(scope="module")
def clean():
    model = jaxeeg.load()
    return lambda x, names=NAMES, sfreq=SFREQ, **options: jaxeeg.clean(
        x, sfreq, ch_names=names, model=model, **options
    )


def test_each_kind_goes_alone_and_together_they_are_the_whole(clean):
    noisy = BRAIN + sum(PARTS.values())
    removed = {kind: noisy - clean(noisy, remove=[kind]) for kind in PARTS}
    sound = ~scenes.LOOSE.any(1)  # whatever lies in the loose channel goes with its fault
    for kind, taken in removed.items():
        for other, part in PARTS.items():
            rows = slice(None) if other == "electrode" else sound
            found = share(part[rows], taken[rows])
            assert found > 0.7 if other == kind else abs(found) < 0.1, (kind, other)
    assert relative(sum(removed.values()), noisy - clean(noisy)) < 1e-4
    np.testing.assert_array_equal(clean(noisy, remove=[]), noisy)


def test_a_wrong_choice_of_kinds_is_named():
    with pytest.raises(jaxeeg.JaxeegError, match="Did you mean 'eye'"):
        jaxeeg.clean(BRAIN, SFREQ, remove="eyes,muscle")
    with pytest.raises(jaxeeg.JaxeegError, match="does not tell the kinds"):
        jaxeeg.clean(BRAIN, SFREQ, remove="eye", model="bandpass")


def test_in_a_bipolar_montage_blinks_go_and_a_seizure_stays(clean):
    chains = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2")
    pairs = [pair for chain in chains for pair in pairwise(chain.split())]
    montage = np.array([[(n == a) - (n == b) for n in NAMES] for a, b in pairs])
    seizure = montage @ scenes.event(brain_events.rhythmic_seizure, "F7 T7")
    brain, blinks = montage @ BRAIN, montage @ scenes.BLINKS
    left = clean(brain + seizure + blinks, ["-".join(pair).upper() for pair in pairs]) - brain
    assert share(seizure, left) > 0.95
    assert share(blinks, left - seizure) < 0.15


@pytest.mark.parametrize(("label", "goes"), [("CZ-A1", False), ("C3-P3", False), ("Fp1", True)])
def test_a_lone_channels_name_says_whether_it_can_hold_blinks(clean, label, goes):
    left = share(scenes.BLINKS[0], clean((BRAIN + scenes.BLINKS)[0], [label]) - BRAIN[0])
    assert left < 0.2 if goes else left > 0.99


@pytest.mark.parametrize("count", [4, 19])
def test_blinks_go_though_their_map_is_not_the_head_models(clean, count):
    blinks = np.outer(np.linspace(1, 0.3, count), 1.5 * scenes.BLINKS[0])
    assert share(blinks, clean(BRAIN[:count] + blinks, NAMES[:count]) - BRAIN[:count]) < 0.2


def test_slow_waves_stay_in_a_lone_frontal_channel(clean):
    sleep = BRAIN[0] + scenes.event(brain_events.slow_waves, "Fp1")[0]
    assert relative(clean(sleep, ["Fpz-Cz"]), sleep) < 0.02


def test_the_advice_on_names_is_given_once_and_only_without_them(python):
    script = (
        "import jaxeeg, numpy as np; x = np.random.default_rng(0).normal(size=(2, 500)); "
        "import logging, sys; logging.basicConfig(stream=sys.stdout); "
        "jaxeeg.clean(x, 100, ch_names=['C3', 'C4']); print('unnamed'); "
        "jaxeeg.clean(x, 100); jaxeeg.clean(x, 100)"
    )
    named, unnamed = python("-c", script).stdout.split("unnamed")
    assert (named.count("would protect"), unnamed.count("would protect")) == (0, 1)


@pytest.mark.parametrize(
    ("labels", "label", "place", "reference"),
    [
        (["T8-P8-0", "T8-P8-1"], "T8-P8-1", "T8", "P8"),
        (["EEG T3-T5"], "EEG T3-T5", "T7", "P7"),
        (["EEG FP1-REF"], "EEG FP1-REF", "Fp1", None),
        ([f"{bank}{i}" for bank in "AB" for i in range(1, 33)], "B16", "Cz", None),
        ([f"{bank}{i}" for bank in "ABCD" for i in range(1, 33)], "C17", "Fpz", None),
        ([f"E{i}" for i in range(1, 129)], "E75", "Oz", None),
        ([f"E{i}" for i in range(1, 9)], "E3", None, None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_places_come_from_pairs_and_numbered_caps(labels, label, place, reference):
    found = derivations(mne.create_info(labels, 100, "eeg"), [labels.index(label)])
    np.testing.assert_allclose(np.vstack(found), standard_positions([place, reference]), atol=0.3)


def test_positions_serve_as_well_as_names():
    info = mne.create_info(NAMES, 100, "eeg").set_montage("biosemi64")
    mne.rename_channels(info, {name: f"EEG {i:03}" for i, name in enumerate(NAMES)})
    blink = Montage(*derivations(info, range(len(NAMES)))).blink_topography()
    assert np.corrcoef(blink, scenes.MONTAGE.blink_topography())[0, 1] > 0.97


@settings(max_examples=12)
@given(
    st.integers(1, 19),
    st.sampled_from([50, 64, 100, 256, 1000]),
    st.sampled_from([0.5, 1.1, 4]),
    st.sampled_from(["noise", "copies", "steps", "gaps"]),
    st.booleans(),
)
def test_odd_input_gives_finite_output(clean, channels, sfreq, seconds, kind, named):
    x = noise(channels, round(seconds * sfreq)).astype(float)
    if kind == "copies":
        x[:] = x[0]
    elif kind == "steps":
        x = np.sign(np.cumsum(x, 1)) + 1e-3 * np.arange(x.shape[1])
    elif kind == "gaps":
        x[::2, 5:-5] = np.nan
    y = clean(x, NAMES[:channels] if named else None, sfreq)
    np.testing.assert_array_equal(np.isfinite(y), np.isfinite(x))
    assert np.nanmax(np.abs(y)) < 10 * np.nanmax(np.abs(x))


def test_a_channel_full_of_muscle_keeps_its_brain_signal_and_is_named(data_dir, caplog):
    raw = mne.io.read_raw(data_dir / "eegmmidb/S002/S002R04.edf", verbose="error").crop(0, 60)
    with caplog.at_level(logging.WARNING, "jaxeeg"):
        cleaned = measures.Signal.from_raw(jaxeeg.clean(raw))
    own, *near = measures.in_band(cleaned.pick(["T7", "FT7", "TP7", "C5"]).data, 160, 8, 13).var(1)
    assert 0.6 < own / np.mean(near) < 1.5
    assert "Alpha was lost at T7" in caplog.text
