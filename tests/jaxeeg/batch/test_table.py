import csv
import re
from pathlib import Path

import mne
import pytest

from jaxeeg.batch import table
from jaxeeg.batch.jobs import PAGE, TABLE, Job, Outcome
from jaxeeg.reports.study import write_study_page


def result(name, removed=0.1, alpha=0.98, repaired=(), usable=None, amplitude=10.0, **more):
    numbers = {
        "seconds": 60.0,
        "channels": 4,
        "removed": removed,
        "by_kind": {"eye": 0.1},
        "blinks_per_minute": None,
        "time_affected": 0.2,
        "alpha_kept": alpha,
        "repaired_channels": list(repaired),
        "warnings": [],
        **more,
    }
    if usable is not None:  # records of earlier versions have no quality
        grade = "poor" if usable < 0.6 else "check" if usable < 0.85 else "good"
        numbers["quality"] = {"grade": grade, "reason": "So.", "usable_share": usable}
        numbers["quality"] |= {"amplitude": amplitude, "amplitude_unit": "µV"}
        numbers["timeline"] = ("0" * round(10 * usable)).ljust(10, "9")
    return Job(name, Path(name), Path(name), Path(f"{name}.html")), Outcome(numbers)


def read_table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_only_the_suspect_side_of_a_large_study_is_flagged():
    usual = [result(f"{i}", 0.3 + i / 100) for i in range(5)]
    odd = [result("much", 0.9), result("little", 0.0), result("lost", 0.3, alpha=0.5)]
    flags = [row["outliers"] for row in table.make_rows(usual + odd, Path())]
    assert flags == [[]] * 5 + [[], [], ["alpha_kept"]]
    assert not any(row["outliers"] for row in table.make_rows(odd, Path()))


def test_flags_say_why_to_look_and_spare_those_whose_blinks_went_well():
    usual = [result(f"{i}", usable=0.95, amplitude=9.0 + i) for i in range(5)]
    odd = [
        result("blinks", 0.9, alpha=0.8, usable=1.0, alpha_lost_to="eye"),
        result("dirty", usable=0.7),
        result("large", usable=1.0, amplitude=50.0),
        result("lost", alpha=0.5, usable=1.0, alpha_lost_to="muscle"),
    ]
    *fine, dirty, (large,), (lost,) = (row["flags"] for row in table.make_rows(usual + odd, Path()))
    assert (fine, dirty) == ([[]] * 6, ["So."])
    assert "amplitude is far" in large
    assert "50% of its alpha; muscle took" in lost


def test_names_stay_text_in_the_table_and_on_the_page(tmp_path):
    names = ["=1+1.edf", "007", "1-2", "a\tb\n.edf", '"<img src=x>#?.edf', "\udcff.edf"]
    rows = table.make_rows([result(name, repaired=["12"]) for name in names], Path())
    table.write_table(tmp_path / TABLE, rows)
    read = read_table(tmp_path / TABLE)
    expected = ["'=1+1.edf", "'007", "'1-2", "a b .edf", names[4], " .edf"]
    assert [row["recording"] for row in read] == expected
    assert [read[0][key] for key in ("repaired_channels", "eye", "heart")] == ["'12", "0.1", "n/a"]
    write_study_page(tmp_path / PAGE, "Study", rows, ["one"])
    page = (tmp_path / PAGE).read_text(encoding="utf-8")
    assert "<img" not in page
    assert "://" not in page
    assert 'href="%22%3Cimg%20src%3Dx%3E%23%3F.edf.html"' in page


def test_the_table_has_failures_and_what_earlier_commands_put_in_the_folder(folder, clean):
    out = folder.with_name("out")
    first, _ = clean(folder / "a_raw.fif", folder / "gone.edf", "-o", out, code=1)
    assert [row["status"] for row in read_table(out / TABLE)] == ["cleaned", "failed"]
    assert "No such file" in (out / PAGE).read_text(encoding="utf-8")
    rows, _ = clean(folder / "b_raw.fif", "-o", out, "--resume", "--strength", "0.5")
    assert list(rows) == ["b_raw.fif"]
    read = read_table(out / TABLE)
    assert [row["recording"] for row in read] == ["a_raw.fif", "b_raw.fif"]
    assert float(read[0]["removed"]) == first["a_raw.fif"]["removed"]
    assert "not all cleaned alike" in (out / PAGE).read_text(encoding="utf-8")


@pytest.mark.parametrize("suffix", [".fif", ".edf", ".vhdr"])
def test_annotations_are_added_only_when_asked_for(folder, clean, suffix):
    raw = mne.io.read_raw(folder / "a_raw.fif", preload=True, verbose="error")
    raw.set_annotations(mne.Annotations([1.0], [0.0], ["go"]))
    raw[:, 600:700] = 0  # half a second of dropout
    source = folder / f"marked_raw{suffix}"
    (raw.save if suffix == ".fif" else raw.export)(source, verbose="error")

    def annotations(*flags):
        out = folder / f"out_raw{suffix}"
        clean(source, "-o", out, "--overwrite", "--model", "default", *flags)
        found = mne.io.read_raw(out, verbose="error").annotations
        names = (re.sub("^(Comment|Bad Interval)/", "", text) for text in found.description)
        return dict(zip(names, found.onset, strict=True))

    assert set(annotations()) == {"go"}
    marked = annotations("--mark-bad")
    assert marked["go"] == 1
    assert marked["BAD_gap"] == pytest.approx(3, abs=0.05)
    assert all(name.startswith(("go", "BAD_")) for name in marked)


def test_a_format_without_annotations_is_refused(folder, clean):
    rows, _ = clean(folder / "a_raw.fif", "-o", folder / "a.npy", "--annotate", code=1)
    assert "no room for annotations" in rows["a_raw.fif"]["error"]
    assert not (folder / "a.npy").exists()


def test_a_mistyped_folder_is_not_created(tmp_path, clean):
    rows, _ = clean(tmp_path / "typo" / "a.edf", tmp_path / "typo" / "b.edf", code=1)
    assert [row["status"] for row in rows.values()] == ["failed", "failed"]
    assert not list(tmp_path.iterdir())
