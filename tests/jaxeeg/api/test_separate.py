"""`jaxeeg.separate`, on scenes whose every part is known."""

import json
import re

import mne
import numpy as np
import pytest
from scipy import signal

import jaxeeg
from jaxeeg.cleaning import recording
from jaxeeg.io.recording import Recording
from jaxeeg.io.writing import write_recording
from jaxeeg.models.identity import identify
from jaxeeg.signals.raw import as_raw
from tests.helpers import noise, relative
from tests.scenes import BLINKS, BRAIN, HEART, HUM, NAMES, SFREQ, TIME, field, share

BLINK_PEAKS = np.r_[1:39:3.3] + 0.3
BURST = np.outer(field("T7", 0.3), 60e-6 * noise(len(TIME)) * ((TIME > 19) & (TIME < 20.5)))
PARTS = {"eye": BLINKS, "muscle": BURST, "heart": HEART, "mains": HUM}
FIRST = 10  # seconds that were cropped away


def raw_of(x):
    info = mne.create_info([*NAMES, "STI"], SFREQ, ["eeg"] * len(NAMES) + ["stim"])
    raw = mne.io.RawArray(np.vstack([x, np.ones(x.shape[1])]), info, FIRST * SFREQ, verbose="error")
    return raw.set_meas_date(1e9).set_annotations(mne.Annotations([2], [0], ["cue"]))


def spans(annotations, description):
    chosen = annotations[annotations.description == description]
    return np.c_[chosen.onset, chosen.onset + chosen.duration] - FIRST


@pytest.fixture(scope="module")
def raw():
    return raw_of(BRAIN + sum(PARTS.values()))


@pytest.fixture(scope="module")
def result(raw):
    return jaxeeg.separate(raw)


def test_it_cleans_as_clean_does_and_the_parts_add_up(raw, result):
    np.testing.assert_array_equal(result.cleaned.get_data(), jaxeeg.clean(raw).get_data())
    total = result.cleaned.get_data() + sum(part.get_data() for part in result.removed.values())
    np.testing.assert_allclose(total, raw.get_data(), rtol=0, atol=1e-18)
    assert result.cleaned.annotations == raw.annotations
    assert mne.utils.object_diff(result.cleaned.info, raw.info) == ""


@pytest.mark.parametrize("kind", PARTS)
def test_each_artifact_is_in_its_own_part_and_counted(kind, result):
    for name, part in result.removed.items():
        assert share(PARTS[kind], part.get_data("eeg")) == pytest.approx(
            float(name == kind), abs=0.3
        )
    before = (
        BRAIN + sum(PARTS.values()) - result.removed["mains"].get_data("eeg") * (kind != "mains")
    )
    fall = 1 - np.sum((before - result.removed[kind].get_data("eeg")) ** 2) / np.sum(before**2)
    assert result.summary()["removed_by_kind"][kind] == pytest.approx(fall, rel=0.2)


def test_annotations_mark_each_events_own_span(result):
    blinks = spans(result.annotations, "eye/blink")
    np.testing.assert_allclose(blinks, BLINK_PEAKS[:, None] + [-0.12, 0.21], atol=0.08)
    bursts = spans(result.annotations, "muscle")  # the hum's abrupt start may count as one
    np.testing.assert_allclose(bursts[bursts[:, 0] > 0], [[19, 20.5]], atol=0.25)
    beats = signal.find_peaks(abs(HEART[NAMES.index("T8")]), 0.7 * abs(HEART).max(), distance=64)[0]
    marked = spans(result.annotations, "heart")
    assert len(marked) == pytest.approx(len(beats), abs=2)
    assert np.median(np.diff(marked)) < 0.2
    assert not len(result.unrepaired)


def test_the_summary_is_plain_data_that_says_what_was_done(raw, result):
    summary = result.summary()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert (summary["blinks_per_minute"], summary["mains_hz"]) == (18, [50])
    assert (summary["model"], summary["version"]) == ("default", jaxeeg.__version__)
    before, after = (
        signal.welch(x.get_data("Fp1")[0], SFREQ)[1][8:14] for x in (raw, result.cleaned)
    )
    kept = summary["channels"]["Fp1"]["alpha_kept"]
    assert kept == pytest.approx(after.sum() / before.sum(), abs=0.05)


def test_one_faulty_channel_is_named_and_does_not_count_for_all():
    x = BRAIN.copy()
    x[NAMES.index("C3")] += 2e-4 * signal.lfilter([0.3], [1, -0.95], noise(len(TIME)))
    summary = jaxeeg.separate(x, SFREQ, ch_names=NAMES, remove="electrode").summary()
    assert summary["repaired_channels"] == ["C3"]
    assert summary["time_affected"] == pytest.approx(1 / len(NAMES), abs=0.01)
    assert (summary["remove"], summary["blinks_per_minute"]) == (["electrode"], None)


def test_what_could_not_be_repaired_is_rejected_by_mne_if_asked(monkeypatch):
    monkeypatch.setattr(recording, "BLOCK_SECONDS", 15)
    x = BRAIN + BLINKS + 4e-4 * np.sin(2 * np.pi * 5 * TIME) * ((TIME > 32.5) & (TIME < 33.5))
    x[:, 25 * SFREQ : 27 * SFREQ] = x[3, 6 * SFREQ + 64 : 6 * SFREQ + 128] = np.nan
    result = jaxeeg.separate(raw := raw_of(x), mark_bad=True)
    np.testing.assert_allclose(spans(result.unrepaired, "BAD_gap"), [[6.25, 6.5], [25, 27]])
    epochs = mne.make_fixed_length_epochs(result.cleaned, 2, preload=True, verbose="error")
    assert [2 * i for i, log in enumerate(epochs.drop_log) if log] == [6, 24, 26, 32]
    assert set(result.cleaned.annotations.description) == {"cue", "BAD_gap", "BAD_residual"}
    total = result.cleaned.get_data() + sum(part.get_data() for part in result.removed.values())
    np.testing.assert_allclose(total, raw.get_data(), rtol=0, atol=1e-18)


@pytest.mark.parametrize("date", [None, 1e9])
def test_annotations_fall_in_the_same_place_either_way(date):
    raw = raw_of(BRAIN + BLINKS).crop(0, 10).set_meas_date(date).set_annotations(None)
    result = jaxeeg.separate(raw, annotate=True)
    for annotated in (result.cleaned, raw.set_annotations(result.annotations)):
        middles = spans(annotated.annotations, "eye/blink").mean(1)
        np.testing.assert_allclose(middles, BLINK_PEAKS[:3], atol=0.1)


def test_epochs_keep_their_baseline_in_each_part_and_the_recordings_time(raw):
    events = mne.make_fixed_length_events(raw, start=0.8, duration=3.3)[:11]
    epochs = mne.Epochs(raw, events, tmin=-0.5, tmax=1.5, preload=True, verbose="error")
    result = jaxeeg.separate(epochs, remove=["eye", "mains"])
    for part in result.removed.values():
        assert np.abs(part.get_data()[..., epochs.times <= 0].mean(-1)).max() < 1e-15
    blinks = result.annotations[result.annotations.description == "eye/blink"]
    np.testing.assert_allclose(spans(blinks, "eye/blink").mean(1), BLINK_PEAKS[:11], atol=0.1)
    assert [extra["epoch"] for extra in blinks.extras] == list(range(11))
    with pytest.raises(jaxeeg.JaxeegError, match="for Raw"):
        jaxeeg.separate(epochs, mark_bad=True)


def test_another_model_has_one_part_and_an_array_keeps_its_type():
    x = noise(1000)
    result = jaxeeg.separate(x, 250.0, model=lambda windows: windows / 2, strength=0.5)
    ((name, part),) = result.removed.items()
    assert (name, part.shape, part.dtype) == ("artifact", x.shape, x.dtype)
    assert relative(part, x / 4) < 0.3
    np.testing.assert_allclose(result.cleaned + part, x, atol=1e-6)


def test_other_weights_are_not_taken_for_the_bundled_ones():
    model = jaxeeg.load()
    other = jaxeeg.Model(model.spec, jaxeeg.load("eegdenoisenet").variables)
    assert identify(other).name == "compact"
    assert identify(other).hash not in (
        identify(model).hash,
        identify(jaxeeg.load("eegdenoisenet")).hash,
    )


@pytest.mark.parametrize("name", ["a_raw.fif", "a.edf", "a.vhdr"])
def test_a_file_that_was_cleaned_before_gives_a_warning(name, tmp_path, caplog):
    path = tmp_path / name
    write_recording(
        Recording(as_raw(BRAIN[:2], SFREQ, NAMES[:2]), path), path, False, "jaxeeg 0.1 x"
    )
    jaxeeg.clean(mne.io.read_raw(path, verbose="error"), model="untouched")
    assert "cleaned before (jaxeeg 0.1 x)" in caplog.text


def test_the_report_is_one_file_with_every_part(result, tmp_path):
    with pytest.raises(jaxeeg.JaxeegError, match=r"must end in \.html"):
        result.report(tmp_path / "page.fif")
    result.report(tmp_path / "page.html")
    page = re.sub(r'href="data:image/png;[^"]*"', "", (tmp_path / "page.html").read_text("utf-8"))
    assert not re.search(r"src=|href=|url\(|://", page)
    assert set(PARTS) <= set(re.findall(r"<figcaption>(\w+): 0 to", page))
    assert all(f"<tr><td>{name}</td>" in page for name in NAMES)
    methods, *references = re.findall("<p>(.*?)</p>", page.partition("<blockquote>")[2])
    assert result.summary()["model_hash"] in methods
    cited = re.findall(r"\((\w+) [\w .]*\d{4}\)", methods)
    assert sorted(set(cited)) == [reference.split()[0] for reference in references] != []
