"""Nothing is skipped, repeated or stale in silence, on any system."""

import io
import os
import sys
from pathlib import Path

import mne
import pytest

from jaxeeg.batch.jobs import METHODS, SETTINGS, TABLE
from jaxeeg.batch.one import Worker
from jaxeeg.batch.plans import make_plan
from jaxeeg.cli import main
from tests.helpers import simulated_raw
from tests.jaxeeg.batch.test_table import read_table


def planned(*inputs):
    plan = make_plan(list(inputs), None, None, reports=False, resume=False)
    return [job.name for job in plan.jobs], " ".join(plan.notes)


def test_links_are_followed_once_and_what_is_passed_over_is_named(folder):
    (folder / "late").rename(folder.parent / "disk")
    (folder / "late").symlink_to(folder.parent / "disk")
    (folder / "late" / "up").symlink_to(folder)
    (folder / "latest.fif").symlink_to(folder / "b_raw.fif")
    (folder / "away").symlink_to(folder.parent / "unmounted")
    for name in ("x.csv", "y.csv", "z.eeg", "a_channels.tsv", "notes.pdf", "._a_raw.fif"):
        (folder / name).touch()
    names, notes = planned(folder)
    assert names == ["a_raw.fif", "b_raw.fif", "late/a_raw.fif"]
    assert "up, which is the same folder as" in notes
    assert "latest.fif, a link to another" in notes
    assert "away, a link that leads nowhere" in notes
    assert "Not taken for recordings: 2 .csv, 1 .eeg." in notes


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_is_one_recording_and_a_numbered_one_is_its_own(tmp_path, naming):
    raw = mne.io.RawArray([[0.0] * 800_000], mne.create_info(1, 1000.0), verbose="error")
    parts = raw.save(tmp_path / "x_eeg.fif", split_size="2MB", split_naming=naming, verbose="error")
    raw.crop(0, 1).save(tmp_path / "x_eeg-9.fif", verbose="error")
    assert len(parts) > 2
    for inputs in (tmp_path, tmp_path / "*.fif"):
        assert set(planned(inputs)[0]) == {Path(parts[0]).name, "x_eeg-9.fif"}


def test_content_that_was_not_fetched_is_named_with_its_remedy(folder, clean):
    (folder / "link.edf").symlink_to("../.git/annex/objects/key.edf")
    (folder / "pointer.edf").write_text("/annex/objects/MD5E-s1--0.edf\n")
    (folder / "b_channels.tsv").symlink_to("nowhere")
    rows, cleaned = clean(folder, code=1)
    assert cleaned == 2
    assert all("datalad get" in rows[n]["error"] for n in ("link.edf", "pointer.edf", "b_raw.fif"))


def test_the_table_follows_an_output_that_is_replaced(folder, clean):
    out = folder.with_name("lab_clean")
    before = clean(folder)[0]["late/a_raw.fif"]["removed"]
    settings, target = (out / SETTINGS).read_text(), out / "late" / "a_clean_raw.fif"
    clean(folder / "late" / "a_raw.fif", "-o", target, "--strength", "0", "--overwrite")
    assert before > 0
    assert [row["removed"] == "0.0" for row in read_table(out / TABLE)] == [False, False, True]
    assert (out / METHODS).read_text("utf-8").count("Artifacts were removed") == 2
    assert (out / SETTINGS).read_text() == settings
    assert clean(folder)[1] == 1

    simulated_raw(5)[0].save(target, overwrite=True, verbose="error")
    assert clean(folder, code=1)[1] == 0
    row = read_table(out / TABLE)[-1]
    assert (row["removed"], "has been changed" in row["error"]) == ("n/a", True)


def test_an_interrupted_study_leaves_no_old_figures(folder, clean, monkeypatch):
    table, call = folder.with_name("lab_clean") / TABLE, Worker.__call__
    clean(folder)

    def interrupted(worker, job):
        assert not table.exists()  # as a kill would leave it
        if job.name == "b_raw.fif":
            raise KeyboardInterrupt
        return call(worker, job)

    monkeypatch.setattr(Worker, "__call__", interrupted)
    assert main(["clean", str(folder), "--model=untouched", "--no-reports"]) == 130
    assert [row["removed"] == "0.0" for row in read_table(table)] == [True, False, False]


@pytest.fixture
def two_drives(monkeypatch):
    """Each folder named D is a drive of its own, as `os.path` sees drives on Windows."""

    def refusing(function):
        def call(*arguments):
            paths = arguments[0] if isinstance(arguments[0], list) else arguments
            if len({"D" in Path(path).parts for path in paths}) > 1:
                raise ValueError("path is on mount 'C:', start on mount 'D:'")
            return function(*arguments)

        return call

    for name in ("relpath", "commonpath"):
        monkeypatch.setattr(os.path, name, refusing(getattr(os.path, name)))


def test_input_and_output_may_lie_on_different_drives(folder, clean, two_drives):
    drive = folder.with_name("D")
    assert clean(folder, "-o", drive / "out")[1] == 3
    assert clean(folder, "-o", drive / "out")[1] == 0
    other = (folder / "b_raw.fif").rename(drive / "b_raw.fif")
    assert clean(folder / "a_raw.fif", other, "-o", drive / "both")[1] == 2

    (folder / "dataset_description.json").write_text("{}")
    (folder / "sub-1/eeg").mkdir(parents=True)
    other.rename(folder / "sub-1/eeg/sub-1_task-a_eeg.fif")
    assert clean(folder, "-o", drive / "bids")[1] == 1
    assert folder.as_uri() in (drive / "bids/dataset_description.json").read_text()


def test_any_name_can_be_printed_to_a_file_in_a_code_page(folder, monkeypatch):
    source = (folder / "a_raw.fif").rename(folder / "Łódź_raw.fif")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "cp1252"))
    assert main(["clean", str(source), "--model", "bandpass"]) == 0
    assert b"\\u0141\xf3d" in printed.getvalue()


@pytest.mark.parametrize("name", [TABLE, "a_clean_raw.fif"])
def test_a_file_that_another_program_holds_is_to_be_closed(folder, monkeypatch, capsys, name):
    replace = os.replace

    def locked(source, target):
        if Path(target).name == name:
            raise PermissionError(13, "Access is denied", source, 5, target)
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    assert main(["clean", str(folder), "--model", "bandpass", "--no-reports"]) == 1
    assert "has it open, close it" in capsys.readouterr().err
