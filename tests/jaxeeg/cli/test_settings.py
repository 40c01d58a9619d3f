"""Preprocessing on the command line: the settings file, the output and the methods paragraph."""

import re
import tomllib
from dataclasses import replace

import mne
import numpy as np
import pytest

import jaxeeg
from jaxeeg.batch.jobs import METHODS, PAGE, SETTINGS
from jaxeeg.cli import main
from jaxeeg.models import storage
from jaxeeg.models.identity import Identity
from jaxeeg.reports import methods
from jaxeeg.reports.citations import REFERENCES, TRAINING_DATA
from jaxeeg.signals.info import reference_of, stored_positions
from tests.scenes import BRAIN, NAMES, SFREQ

LAB = """
inputs = ["raw"]
model = "untouched"
highpass = 1
lowpass = 30
interpolate = true
reference = "average"
resample = 100
mark-bad = true
no_reports = true
exclude = ["O1", "O2"]
"""


def clean(*words):
    return main(["clean", *map(str, words)])


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "raw").mkdir()
    for name, flat in (("a", []), ("b", [2, 12])):
        x = BRAIN[:, : 8 * SFREQ].copy()
        x[flat] = 1e-4
        info = mne.create_info([f"{name}." for name in NAMES], SFREQ, "eeg")
        mne.io.RawArray(x, info, verbose="error").export(tmp_path / "raw" / f"{name}.edf")
    (tmp_path / "lab.toml").write_text(LAB, "utf-16", newline="\r\n")  # as PowerShell does
    return tmp_path / "lab.toml"


def read(path):
    return mne.io.read_raw(path, verbose="error")


def test_flags_override_the_file_and_the_study_can_be_repeated(lab, capsys):
    assert clean("--config", lab, "--lowpass", "40") == 0
    out = lab.with_name("raw_clean")
    raw = read(out / "b_clean_raw.fif")
    assert (raw.info["highpass"], raw.info["lowpass"], raw.info["sfreq"]) == (1, 40, 100)
    assert (raw.ch_names, reference_of(raw.info)) == (NAMES, "average")
    assert stored_positions(raw.info).any(1).all()
    assert "interpolated F7, P7" in capsys.readouterr().out
    assert tomllib.loads((out / SETTINGS).read_text("utf-8"))["lowpass"] == 40

    assert clean(lab.with_name("raw"), "--config", out / SETTINGS) == 0
    assert "Skipped 2 of them" in capsys.readouterr().out
    undone = ["--no-interpolate", "--resample", "none", "--format", "set"]
    assert clean("--config", lab, "-o", lab.with_name("other"), *undone) == 0
    other = read(lab.with_name("other") / "b_clean.set")
    assert (other.info["sfreq"], np.ptp(other.get_data("F7")) < 1e-9) == (SFREQ, True)
    np.testing.assert_allclose(*(stored_positions(r.info) for r in (raw, other)), atol=1e-5)


def test_a_study_has_one_paragraph_with_its_steps_in_order(lab):
    assert clean("--config", lab) == 0
    text, *references = (
        lab.with_name("raw_clean").joinpath(METHODS).read_text("utf-8").split("\n\n")
    )
    steps = (
        "2 recordings of 15 to 17 EEG channels",
        "high-pass filtered at 1 Hz",
        "low-pass filtered at 30 Hz (passband edge; transition band 7.5 Hz wide)",
        "0 to 2 channels (median 1) per recording",
        "re-referenced to the average",
        "resampled to 100 Hz",
        "marked as bad: 0% of each",
    )
    assert re.search(".*".join(map(re.escape, steps)), text)
    assert [line.split()[0] for line in references] == ["Gramfort", "Perrin", "Widmann"]
    assert "Perrin et al. 1989" in lab.with_name("raw_clean").joinpath(PAGE).read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("high_pas = 1", "Did you mean 'highpass'"),
        ("interpolate = 'yes'", "true or false"),
        ("lowpass = true", "a number"),
        ("jobs = 1.5", "a whole number"),
        ("reference = 3", "text in quotation marks"),
        ("reference = average", "not TOML"),
        ("format = 'xdf'", "Unknown format"),
        ("[slurm]\ncluster = 'local'\ncolour = 'red'", "could not submit"),
    ],
)
def test_a_wrong_setting_is_refused(lab, capsys, line, reason):
    lab.write_text(f"model = 'untouched'\n{line}")
    assert clean(lab.with_name("raw"), "--config", lab) == 1
    assert reason in capsys.readouterr().err
    assert not list(lab.parent.glob("raw_clean/*.*f"))


def test_only_a_bundled_model_is_credited_with_data():
    bundled = {name for name in storage.ready_names() if storage.read_model(name)[0].trained_on}
    assert bundled == set(TRAINING_DATA)
    for data in {one for row in TRAINING_DATA.values() for one in row if "(" in one}:
        assert data[data.index("(") + 1 : -1] in REFERENCES
    model = jaxeeg.load("wiener")
    own = jaxeeg.Model(replace(model.spec, trained_on="our children's eegmat"), model.variables)
    sentence = methods._training(own, Identity("default", "0", bundled=False))
    assert sentence == 'The model describes its training data as "our children\'s eegmat".'
