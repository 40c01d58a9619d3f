"""What MNE-BIDS and the official validator see in a derivative."""

import gzip
import json
import os
import shutil
import subprocess
import sysconfig

import mne
import mne_bids
import numpy as np
import pytest

from jaxeeg.channels.names import standard_montage
from jaxeeg.cli import main
from tests.helpers import relative
from tests.scenes import BRAIN, NAMES, SFREQ

LEVELS = {"trial_type": {"Description": "x", "Levels": {"go": "press", "stop": "do not"}}}
# For each subject, a layout of events.tsv.
EVENTS = {
    "none": None,
    "value": "trial_type\tvalue\tsample|n/a\t11\t512|n/a\t12\t1024",
    "only": "value|11|12",
    "named": 'trial_type\tvalue\tword\tstim_file|go\t1\t"Come\ta.png|BAD_gap\t2\tback\tn/a',
    "other": "event_type|go|stop",
}
FORMATS = dict(zip(EVENTS, ("EDF", "BrainVision", "EEGLAB", "EDF", "EDF"), strict=True))
STEPS = ["--highpass=1", "--lowpass=40", "--interpolate", "--reference=average", "--resample=100"]


def path_of(root, subject, **more):
    return mne_bids.BIDSPath(subject, "a", "x", run=1, root=root, datatype="eeg", **more)


def read(root, subject):
    more = {} if root.name == "bids" else {"description": "clean"}
    path = path_of(root, subject, suffix="eeg", **more)
    has_table = subject != "none"  # without one, MNE-BIDS fails when asked for the codes
    found = mne_bids.read_raw_bids(path, return_event_dict=has_table, verbose="error")
    return found if has_table else (found, {})


def run(root, out, *flags):
    words = ["clean", root, "-o", root.with_name(out), "--no-reports", "--model=untouched", *flags]
    assert main(list(map(str, words))) == 0
    return root.with_name(out)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("study") / "bids"
    x = BRAIN[:, : 10 * SFREQ].copy()
    x[:, 7 * SFREQ : round(7.5 * SFREQ)] = 0  # a dropout, to be marked
    for subject, events in EVENTS.items():
        names = [name.ljust(4, ".") for name in NAMES] if subject == "none" else NAMES
        raw = mne.io.RawArray(x, mne.create_info(names, SFREQ, "eeg"), verbose="error")
        raw.set_annotations(mne.Annotations([2, 4], 0, ["11", "12"]))
        raw.set_montage(None if subject == "none" else standard_montage())
        raw.info["bads"], raw.info["line_freq"] = [names[3]], 50
        path = path_of(root, subject)
        mne_bids.write_raw_bids(
            raw, path, format=FORMATS[subject], allow_preload=True, verbose="error"
        )
        table = path.copy().update(suffix="events", extension=".tsv").fpath
        table.with_suffix(".json").unlink()
        table.unlink()
        if events:
            lines = zip(("onset\tduration", "2\t0", "4\t0"), events.split("|"), strict=True)
            table.write_text("".join(f"{times}\t{rest}\n" for times, rest in lines))
    next(root.glob("sub-only/*/eeg/*_electrodes.json")).unlink()  # which only a derivative needs
    stem = root / "sub-named/ses-a/eeg/sub-named_ses-a_task-x_run-1"
    LEVELS["trial_type"]["Levels"]["BAD_gap"] = "theirs"
    physio = {"SamplingFrequency": 1, "StartTime": 0, "Columns": ["cardiac"]}
    for name, content in {
        f"{stem}_events.json": json.dumps(LEVELS).encode(),
        f"{stem}_physio.tsv.gz": gzip.compress(b"1\n2\n", mtime=0),
        "task-x_physio.json": json.dumps(physio).encode(),
        "sub-named/sub-named_sessions.tsv": b"session_id\tmood\nses-a\t3\n",
        "sub-named/sub-named_sessions.json": b'{"mood": {"Description": "x"}}',
        "stimuli/a.png": b"x",
    }.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_bytes(content)
    return root


@pytest.fixture(scope="module")
def derivatives(root):
    flags = {"plain": [], "marked": ["--mark-bad"], "ready": ["--mark-bad", *STEPS]}
    return {name: run(root, name, *more) for name, more in flags.items()}


@pytest.mark.parametrize("kind", ["plain", "marked", "ready"])
@pytest.mark.parametrize("subject", EVENTS)
def test_the_sources_events_are_read_as_before_and_our_marks_too(root, derivatives, kind, subject):
    (before, codes), (after, new_codes) = read(root, subject), read(derivatives[kind], subject)
    theirs, ours = after.annotations[:2], after.annotations[2:]
    np.testing.assert_allclose(theirs.onset, before.annotations.onset, atol=1e-6)
    if subject == "other" and kind != "plain":  # MNE-BIDS had no names for them
        assert list(theirs.description) == ["go", "stop"]
    else:
        assert list(theirs.description) == list(before.annotations.description)
    if subject in ("value", "only", "named"):
        assert new_codes.items() >= codes.items()
    assert list(ours.description) == ["BAD_gap"] * (kind != "plain")
    assert ours.onset == pytest.approx([7] * len(ours), abs=0.1)
    assert after.info["bads"] == ([] if kind == "ready" else before.info["bads"])


def test_sidecars_that_need_no_change_are_copied(root, derivatives):
    changed = ("_eeg", "_channels", "_scans", "dataset_description", "README")
    for path in (p for p in root.rglob("*") if p.is_file() and not p.name.startswith(".")):
        name = str(path.relative_to(root)).replace("_events", "_desc-clean_events")
        if not any(word in name for word in changed):
            assert (derivatives["plain"] / name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("subject", ["none", "value", "only"])
def test_the_sidecars_describe_the_preprocessed_data(root, derivatives, subject):
    by_hand = read(root, subject)[0].load_data(verbose="error")
    with mne.use_log_level("error"):
        by_hand.rename_channels(lambda name: name.strip(".")).set_montage(standard_montage())
        by_hand.filter(1, 40).interpolate_bads().set_eeg_reference().resample(100)
    raw = read(derivatives["ready"], subject)[0]
    assert raw.ch_names == NAMES
    assert relative(raw.get_data(), by_hand.get_data()) < 1e-3
    np.testing.assert_allclose(
        *([c["loc"][:3] for c in one.info["chs"]] for one in (raw, by_hand)), atol=1e-5
    )
    folder = derivatives["ready"] / f"sub-{subject}/ses-a/eeg"
    about = json.loads(next(folder.glob("*_eeg.json")).read_text("utf-8"))
    assert (about["SamplingFrequency"], about["EEGReference"]) == (100, "average")
    assert about["SoftwareFilters"]["jaxeeg low-pass"]["Passband edge (Hz)"] == 40
    row = mne_bids.tsv_handler._from_tsv(next(folder.glob("*_channels.tsv")))
    assert [row[key][3] for key in ("low_cutoff", "high_cutoff", "status")] == ["1", "40", "good"]
    assert "interpolated" in row["status_description"][3]
    if subject == "value":
        events = mne_bids.tsv_handler._from_tsv(next(folder.glob("*_events.tsv")))
        assert events["sample"][:2] == ["200", "400"]


def test_other_settings_leave_nothing_of_the_earlier_ones(root, derivatives):
    def files(folder):
        return {p.relative_to(folder) for p in folder.glob("sub-*/**/*")}

    shutil.copytree(derivatives["plain"], root.with_name("again"))
    run(root, "again", "--mark-bad", "--format=vhdr", *STEPS)
    assert {path.suffix for path in root.with_name("again").rglob("*_eeg.*")}.isdisjoint({".edf"})
    assert files(run(root, "again")) == files(derivatives["plain"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["marked", "ready"])
def test_the_official_validator_accepts_the_derivative(derivatives, kind):
    command = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    done = subprocess.run([command, derivatives[kind], "--json"], capture_output=True, env=offline)
    found = json.loads(done.stdout)
    assert len(found["summary"]["subjects"]) == len(EVENTS)
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []
