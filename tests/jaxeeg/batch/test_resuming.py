import os
import shutil
from pathlib import Path

import mne
import pytest

from jaxeeg.batch.jobs import METHODS, TABLE, Job
from jaxeeg.batch.overview import write_overview
from jaxeeg.batch.plans import Batch
from jaxeeg.batch.records import Records
from jaxeeg.cleaning.corrections_file import table_name
from jaxeeg.cli import main
from tests.helpers import simulated_raw

STORED = Path(__file__).parents[2] / "fixtures" / "study-v1"


def test_a_study_skips_what_is_done_and_redoes_what_has_changed(folder, clean):
    out = folder.with_name("lab_clean")
    first, cleaned = clean(folder)
    assert cleaned == 3
    assert first["late/a_raw.fif"]["output"] == "late/a_clean_raw.fif"
    os.utime(folder / "a_raw.fif", (0, 0))  # as a copy would
    assert clean(folder) == (first, 0)

    simulated_raw(6, seed=9)[0].save(folder / "b_raw.fif", overwrite=True, verbose="error")
    (out / "a_clean_raw.fif").unlink()
    rows, cleaned = clean(folder)
    assert cleaned == 2
    assert [name for name in rows if rows[name] != first[name]] == ["b_raw.fif"]
    (folder / "b_channels.tsv").write_text("name\tstatus\nFp1\tbad\n")
    assert clean(folder)[0]["b_raw.fif"]["channels"] == first["b_raw.fif"]["channels"] - 1
    assert clean(folder, "--strength", "0.5")[1] == 3
    assert clean(folder, "--strength", "0.5", "--model", "untouched")[1] == 3
    assert clean(folder, "--strength", "0.5", "--model", "untouched", "--overwrite")[1] == 3


def test_a_study_can_move(folder, clean, tmp_path_factory):
    clean(folder)
    moved = shutil.copytree(folder.parent, tmp_path_factory.mktemp("moved") / "all")
    assert clean(moved / "lab")[1] == 0


def test_resuming_replaces_neither_an_edited_output_nor_a_stranger(folder, clean):
    out = folder.with_name("lab_clean")
    out.mkdir()
    (out / "a_clean_raw.fif").write_text("mine")
    assert "--overwrite" in clean(folder, code=1)[0]["a_raw.fif"]["error"]
    (out / "b_clean_raw.fif").write_text("edited")
    rows, _ = clean(folder, "--strength", "0.5", code=1)
    assert [row["status"] for row in rows.values()] == ["failed", "failed", "cleaned"]
    assert [(out / f"{n}_clean_raw.fif").read_text() for n in "ab"] == ["mine", "edited"]


def test_named_files_resume_only_when_asked(folder, clean):
    clean(*sorted(folder.glob("*.fif")))
    table = (folder / TABLE).read_text()
    rows, _ = clean(folder / "a_raw.fif", folder / "b_raw.fif", code=1)
    assert (folder / TABLE).read_text() == table
    assert "exists. Add --overwrite to replace it, or --resume" in rows["a_raw.fif"]["error"]
    rows, cleaned = clean(*sorted(folder.glob("*.fif")), "--resume")
    assert (list(rows), cleaned) == (["a_raw.fif", "b_raw.fif"], 0)


def test_a_study_killed_while_writing_resumes_and_leaves_no_scraps(folder, clean, python):
    code = """
import os, signal, sys
from jaxeeg.cli import main
from jaxeeg.io import writing
publish = writing._publish
def die(scratch, target, overwrite):
    if target.name.startswith("b"):
        target.write_bytes(scratch.read_bytes())
        os.kill(os.getpid(), signal.SIGKILL)
    publish(scratch, target, overwrite)
writing._publish = die
main(sys.argv[1:])
"""
    killed = python("-c", code, "clean", folder, "--model=bandpass", "--no-reports", check=False)
    out = folder.with_name("lab_clean")
    assert killed.returncode == -9
    assert list(out.glob(".partial-*"))
    rows, cleaned = clean(folder)
    assert cleaned == 2
    assert not list(out.glob(".partial-*"))
    assert rows == clean(folder, "-o", folder.with_name("whole"))[0]


def test_records_of_format_1_are_read_and_newer_ones_refused(tmp_path, folder, clean, capsys):
    study = shutil.copytree(STORED, tmp_path / "study")
    job = Job("a.csv", study / "a.csv", study / "a_clean.csv", None)
    records = Records(study)
    assert records.finished(job, {"strength": 1.0}, [job.source])["by_kind"] == {"eye": 0.25}
    assert records.finished(job, {"strength": 1.0, "highpass": None}, [job.source])
    assert records.owns(job, job.target)
    write_overview(Batch([], study), [], records, may_replace=True)
    assert "a.csv\tcleaned" in (study / TABLE).read_text("utf-8")
    assert "removed 25% of the power" in (study / METHODS).read_text("utf-8")

    clean(folder)
    record = next(folder.with_name("lab_clean").glob(".jaxeeg/*.json"))
    record.write_text('{"format": 2}')
    assert main(["clean", str(folder), "--model", "bandpass", "--no-reports"]) == 1
    assert "Upgrade jaxeeg" in capsys.readouterr().err
    record.write_text("{")
    assert clean(folder, "--resume", "--overwrite")[1] == 1


@pytest.mark.parametrize("suffix", [".fif", ".edf", ".vhdr", ".set"])
def test_an_output_names_its_maker_and_cleaning_it_again_warns(folder, clean, suffix):
    out = folder / f"once_raw{suffix}"
    rows, _ = clean(folder / "a_raw.fif", "-o", out, "--strength", "0.8", "--exclude", "Fp1")
    assert not any("cleaned before" in text for text in rows["a_raw.fif"]["warnings"])
    warning = clean(out)[0][out.name]["warnings"][0]
    assert "cleaned before (jaxeeg 0." in warning
    assert "strength=0.8 remove=all exclude=Fp1" in warning
    if suffix == ".fif":
        assert mne.io.read_info(out, verbose="error")["description"] in warning


def test_only_a_recording_whose_corrections_changed_is_redone(folder, clean, capsys):
    (fixes := folder.with_name("fixes")).mkdir()
    clean(folder)
    table = fixes / table_name("late/a_raw.fif")
    table.write_text("onset\tduration\tchannel\taction\n1\t2\tn/a\tbad\n")
    assert [clean(folder, "--corrections", fixes)[1] for _ in range(2)] == [1, 0]
    out = mne.io.read_raw(folder.with_name("lab_clean") / "late/a_clean_raw.fif", verbose="error")
    assert list(out.annotations.description) == ["BAD_manual"]
    assert clean(folder)[1] == 1

    table.rename(fixes / table_name("misspelt.fif"))
    words = ["clean", str(folder), "--model=bandpass", "--no-reports", "--corrections"]
    assert main([*words, str(fixes)]) == 0
    assert "no recording here has its name" in capsys.readouterr().out
    assert main([*words, str(next(fixes.iterdir()))]) == 1
    assert "give the folder" in capsys.readouterr().err
