"""The judgement of what is left. Most scenes go through a model that changes nothing."""

import mne
import numpy as np
import pytest
from scipy import signal

import jaxeeg
from jaxeeg.cleaning import recording, residual
from jaxeeg.cleaning.amplitudes import measure
from jaxeeg.signals.raw import as_raw
from tests.helpers import noise
from tests.scenes import BLINKS, BRAIN, NAMES, SFREQ, TIME, field

C3 = NAMES.index("C3")
SLOW = signal.sosfilt(
    signal.butter(2, [1, 6], "band", fs=SFREQ, output="sos"), noise(19, len(TIME))
)
SLOW *= BRAIN.std() / SLOW.std()


def during(start, stop):
    return (start <= TIME) & (stop > TIME)


def judged(x, **options):
    raw = x if isinstance(x, mne.io.BaseRaw) else as_raw(x, SFREQ, NAMES[: len(x)])
    result = jaxeeg.separate(raw, model="untouched", **options)
    return result, result.summary()["quality"]


def spans(annotations):
    return np.c_[annotations.onset, annotations.onset + annotations.duration]


@pytest.mark.parametrize("sfreq", [80.0, 127.3, 1000.0])
def test_amplitudes_are_those_of_the_band_at_the_right_times(sfreq):
    time = np.arange(round(9.3 * sfreq)) / sfreq
    x = 3 * np.sin(2 * np.pi * 20 * time) * (time > 4) + 50 + 5 * time
    found = measure(x[None, None].astype(np.float32), sfreq, 1e-6, 100.0, 9.0)
    np.testing.assert_allclose(
        found.edges[[0, 16, -1]], [[100, 100.25], [104, 104.25], [108.75, 109]]
    )
    np.testing.assert_allclose(found.plain[0, 17:33], 3e-6 / np.sqrt(2), rtol=0.06)
    assert found.plain[0, 4:15].max() < 2e-7


@pytest.mark.parametrize("channels", [1, 4, 19])
def test_clean_eeg_is_good_with_its_bursts_of_alpha(channels):
    alpha = 50e-6 * np.sin(2 * np.pi * 10 * TIME) * np.sin(np.pi * TIME / 4) ** 2 * during(20, 28)
    result, quality = judged(BRAIN[-channels:] + alpha, mark_bad=True)
    assert (quality["grade"], quality["usable_share"], quality["bad_channels"]) == ("good", 1, [])
    assert not result.summary()["warnings"]
    expected = mne.filter.filter_data(BRAIN[-channels:], SFREQ, 1, 40, verbose="error").std(1)
    assert quality["amplitude"] == pytest.approx(1e6 * np.median(expected), rel=0.25)


@pytest.mark.parametrize("unit", [1, 1e6])
def test_large_stretches_are_marked_and_counted_even_where_they_are_the_rule(unit, monkeypatch):
    monkeypatch.setattr(recording, "BLOCK_SECONDS", 15)
    result, quality = judged(unit * (BRAIN + 8 * SLOW * during(6, 34)), mark_bad=True)
    np.testing.assert_allclose(spans(result.cleaned.annotations), [[6, 34]], atol=0.3)
    assert quality["usable_seconds"] == pytest.approx(12, abs=0.6)
    assert (quality["grade"], quality["amplitude_unit"]) == (
        "poor",
        "µV" if unit == 1 else "unknown",
    )


def test_a_large_brain_event_is_named_and_stays_unmarked_unless_asked():
    seizure = np.outer(field("T7"), 200e-6 * np.sin(2 * np.pi * 4 * TIME) * during(20, 28))
    result, quality = judged(BRAIN + seizure)
    assert quality["grade"] == "check"
    assert "at 20 s. Look at" in quality["reason"]
    assert not len(result.cleaned.annotations)
    (warning,) = result.summary()["warnings"]
    assert "--thorough" not in warning  # which only the default cleaner takes
    by_default = jaxeeg.separate(as_raw(BRAIN + seizure, SFREQ, NAMES)).summary()["warnings"]
    assert "--thorough" in " ".join(by_default)
    assert "--mark-bad" in warning
    assert result._tally.quality().timeline()[28:44:3] == "099990"


@pytest.mark.parametrize(
    ("x", "words", "usable"),
    [
        (1e6 * (BRAIN + 30 * SLOW * (1 + 5 * during(5, 9))), "unsteady and far too large", 0),
        (1e8 * BRAIN, "If only the unit is wrong", 1),
        (1e3 * BRAIN, "far too large", 1),
        (1e6 * BRAIN + 60 * noise(*BRAIN.shape), "noise or muscle", 0),
        (1e6 * (BRAIN + 8 * SLOW[0]), "same in every channel", 0),
    ],
    ids=["ruined", "counts", "millivolts-as-volts", "noise", "reference"],
)
def test_what_is_dirty_throughout_is_poor_with_a_warning(x, words, usable, caplog):
    _, quality = judged(x)
    assert (quality["grade"], quality["usable_share"]) == ("poor", usable)
    assert words in quality["reason"]
    assert words in caplog.text


def test_an_array_may_be_in_millivolts():
    result = jaxeeg.separate(1e3 * BRAIN, SFREQ, model="untouched")
    assert result.summary()["quality"]["grade"] == "good"


def test_bad_channels_are_marked_and_cost_no_time():
    x = BRAIN.copy()
    x[0] = 0
    x[1] *= 1e-3
    x[2, during(10, 35)] = np.nan
    x[3] += 10 * SLOW[3]
    x[4] += 15 * SLOW[4] * (TIME % 3 < 0.5)
    raw = as_raw(x, SFREQ, NAMES)
    raw.info["bads"] = ["O2"]
    result, quality = judged(raw, mark_bad=True)
    reasons = ["flat", "flat", "often missing or clipped", "noisy", "noisy"]
    expected = {**dict(zip(NAMES, reasons, strict=False)), "O2": "marked bad"}
    assert quality["bad_channel_reasons"] == expected
    assert sorted(result.cleaned.info["bads"]) == sorted(expected)
    assert (quality["grade"], quality["usable_share"]) == ("check", 1)
    assert judged(raw)[0].cleaned.info["bads"] == raw.info["bads"] == ["O2"]


def test_blinks_that_are_left_are_bad_stretches_and_make_no_bad_channel():
    result, quality = judged(BRAIN + BLINKS)
    assert (len(result.unrepaired), quality["bad_channels"]) == (12, [])


def test_a_flat_reference_is_not_bad_and_a_flat_recording_is_poor():
    raw = as_raw(np.vstack([BRAIN, 0 * TIME]), SFREQ, [*NAMES, "REF"])
    assert judged(raw)[1]["bad_channels"] == []
    _, quality = judged(0 * BRAIN)
    assert (quality["grade"], quality["usable_seconds"]) == ("poor", 0)


def test_a_marked_break_and_a_files_padding_do_not_count():
    x = BRAIN + 100 * SLOW * during(5, 27)
    x[:, during(38, 40)] = 0
    raw = as_raw(x, SFREQ, NAMES).set_annotations(mne.Annotations([3], [26], ["BAD_break"]))
    _, quality = judged(raw)
    assert (quality["grade"], quality["usable_share"], quality["usable_seconds"]) == ("good", 1, 12)


def test_a_stretch_over_two_epochs_is_listed_for_each():
    raw = as_raw(BRAIN + 10 * SLOW * during(9, 11), SFREQ, NAMES)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")
    found = jaxeeg.separate(epochs, model="untouched").unrepaired
    assert [extra["epoch"] for extra in found.extras] == [4, 5]
    np.testing.assert_allclose(spans(found), [[9, 10], [10, 11]], atol=0.3)


def test_the_larger_eeg_of_deep_sleep_is_calm_where_it_lasts():
    amplitudes = np.random.default_rng(0).rayleigh(size=(4, 4800)) + 1
    amplitudes[:, 2400:3600] *= 3.5
    amplitudes[:, 1000:1040] *= 3.5
    large = residual.large_steps(residual.sizes(amplitudes).max(0))
    assert large[1000:1040].mean() > 0.8
    assert large[2400:3600].mean() < 0.03


def test_the_removed_fraction_is_the_fall_in_power_and_jumps_do_not_hide_it():
    x = mne.filter.filter_data(BRAIN + BLINKS, SFREQ, 0.5, None, verbose="error")
    result = jaxeeg.separate(x, SFREQ, ch_names=NAMES, strength=0.5)
    summary = result.summary()
    assert summary["removed"] == pytest.approx(1 - result.cleaned.var() / x.var(), abs=0.02)
    kinds = [share for kind, share in summary["removed_by_kind"].items() if kind != "mains"]
    assert sum(kinds) == pytest.approx(summary["removed"], abs=0.005)
    jumps = 5e-3 * noise(19, 1) * during(20, 40)
    jumping = jaxeeg.separate(x + jumps, SFREQ, ch_names=NAMES, strength=0.5)
    assert jumping.summary()["removed"] > summary["removed"] / 3


def test_the_kind_that_took_the_alpha_is_named():
    x = BRAIN.copy()
    x[C3] += 2e-4 * signal.lfilter([0.3], [1, -0.95], noise(len(TIME)))
    summary = jaxeeg.separate(x, SFREQ, ch_names=NAMES).summary()
    assert summary["alpha_lost_to"] == "electrode"
    assert "mostly as electrode" in summary["warnings"][0]


def test_a_ruined_child_is_poor_and_bursts_in_a_calm_one_are_marked(data_dir):
    ruined, bursts = (
        judged(mne.io.read_raw(data_dir / "children" / name, verbose="error"))
        for name in ("v109.edf", "v107.edf")
    )
    cleaned = jaxeeg.separate(ruined[0].cleaned).summary()["quality"]
    assert cleaned["grade"] == "poor"  # also once the reference's wave is shrunk
    assert (ruined[1]["grade"], ruined[1]["usable_share"]) == ("poor", 0)
    starts, stops = spans(bursts[0].unrepaired).T
    assert [((starts < t) & (t < stops)).any() for t in (2, 20, 44)] == [True, False, True]
