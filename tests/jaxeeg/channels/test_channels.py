import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxeeg.channels.mapping import plan_passes
from jaxeeg.channels.names import electrode, electrodes, is_other_signal, standard_montage
from jaxeeg.channels.positions import positions, spline_matrix, standard_positions
from jaxeeg.template import TEMPLATE_CHANNELS
from tests.helpers import relative

NAMES = sorted({electrode(name) for name in standard_montage().ch_names})


@pytest.mark.parametrize(
    ("label", "name"),
    [("Fc5.", "FC5"), ("EEG FP1-REF", "Fp1"), ("T3", "T7"), ("EEG T6-LE", "P8"), ("RAW_TP9", "TP9"),
     ("EEG.AF3", "AF3"), ("C3:M2", "C3"), ("Cz (uV)", "Cz"), ("Fp1-F7", None), ("EEG 001", None),
     ("EEG A2-A1", None)],
)  # fmt: skip
def test_labels_name_their_electrode(label, name):
    assert electrode(label) == name


def test_eeg_is_told_from_other_signals():
    others = [
        "EOG1",
        "ECG ECG",
        "Status",
        "VEOG",
        "Right AUX",
        "Accel Channel 0",
        "Marker0",
        "AccX",
        "Delta_TP9",
        "CQ.AF3",
        "EEG EKG1-REF",
        "class",
        "Sample Index",
        "STI 014",
        "Resp nasal",
    ]
    assert [label for label in others if not is_other_signal(label)] == []
    eeg = [*NAMES, "EEG 001", "EXG Channel 0", "Ch1", "E12", "H14", "EEG Fp1-LE", "Fpz-Cz", "AFz"]
    assert list(filter(is_other_signal, eeg)) == []
    assert electrodes(["A1", "A3", "B3", "C3"]) == [None] * 4


def test_splines_recover_a_smooth_field():
    source, target = standard_positions(TEMPLATE_CHANNELS), standard_positions(["C1", "FC2", "POz"])
    field = np.array([0.3, -1, 0.5])
    assert relative(spline_matrix(source, target) @ (source @ field + 2), target @ field + 2) < 0.01


@given(st.lists(st.sampled_from(NAMES), min_size=4, max_size=80, unique=True))
def test_every_channel_gets_one_slot_and_its_own_if_it_has_one(names):
    passes = plan_passes(TEMPLATE_CHANNELS, names, standard_positions(names))
    assert sorted(np.concatenate([one.channels for one in passes])) == list(range(len(names)))
    for one in passes:
        np.testing.assert_array_equal(one.fill[one.slots], np.eye(len(names))[one.channels])
        np.testing.assert_allclose(one.fill.sum(1), 1, atol=1e-5)
    first = {
        names[c]: TEMPLATE_CHANNELS[s]
        for c, s in zip(passes[0].channels, passes[0].slots, strict=True)
    }
    assert all(first[name] == name for name in names if name in TEMPLATE_CHANNELS)


def test_channels_without_standard_names_are_placed_by_position():
    info = mne.create_info(list(TEMPLATE_CHANNELS[::-1]), 100, "eeg").set_montage(
        standard_montage()
    )
    mne.rename_channels(info, {name: f"E{i}" for i, name in enumerate(info.ch_names)})
    (only,) = plan_passes(TEMPLATE_CHANNELS, info.ch_names, positions(info, range(30)))
    np.testing.assert_array_equal(only.fill, np.eye(30)[::-1])
