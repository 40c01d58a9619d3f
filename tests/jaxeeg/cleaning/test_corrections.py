import csv
import io
import math

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxeeg
from jaxeeg.cleaning import recording
from jaxeeg.cleaning.corrections import FADE_SECONDS
from jaxeeg.cleaning.corrections_file import find_table, read_table, unmatched_tables
from jaxeeg.signals.raw import as_raw
from tests.scenes import BLINKS, BRAIN, NAMES, SFREQ, TIME

HEADER = "onset\tduration\tchannel\taction\n"


def halving(windows):
    return windows / 2


@pytest.fixture
def table(tmp_path):
    def write(*rows):
        (tmp_path / "fixes.tsv").write_text(HEADER + "\n".join(rows).replace(" ", "\t"))
        return tmp_path / "fixes.tsv"

    return write


@pytest.fixture
def raw():
    info = mne.create_info(NAMES, SFREQ, "eeg")
    return mne.io.RawArray(BRAIN + BLINKS, info, first_samp=3 * SFREQ, verbose="error")


def test_a_kept_stretch_is_exactly_the_original_and_fades_outside(raw, table, monkeypatch):
    monkeypatch.setattr(recording, "BLOCK_SECONDS", 15)  # the first stretch spans two blocks
    raw.set_eeg_reference(verbose="error")  # whose constraint mixes the channels' changes
    fixes = table("11 5 n/a keep", "30 2 fp1 keep")
    original, usual = raw.get_data(), jaxeeg.clean(raw, model=halving).get_data()
    cleaned = jaxeeg.clean(raw, model=halving, corrections=fixes).get_data()
    outside = np.tile(np.maximum(11 - TIME, TIME - 16), (len(NAMES), 1))
    outside[0] = np.minimum(outside[0], np.maximum(30 - TIME, TIME - 32))
    np.testing.assert_array_equal(cleaned[outside <= 0], original[outside <= 0])
    np.testing.assert_array_equal(cleaned[outside > FADE_SECONDS], usual[outside > FADE_SECONDS])
    fading = (outside > 0) & (outside < FADE_SECONDS)
    weights = (original - cleaned)[fading] / (original - usual)[fading]
    np.testing.assert_allclose(
        weights, np.sin(np.pi / 2 * outside[fading] / FADE_SECONDS) ** 2, atol=1e-3
    )


def test_what_is_kept_is_neither_counted_as_removed_nor_marked(raw, table):
    result = jaxeeg.separate(raw, mark_bad=True, corrections=table("0 20 n/a keep", "10 5 Cz keep"))
    assert not any(part.get_data()[:, TIME < 20].any() for part in result.removed.values())
    total = result.cleaned.get_data() + sum(part.get_data() for part in result.removed.values())
    np.testing.assert_allclose(total, raw.get_data(), rtol=0, atol=1e-18)
    summary = result.summary()
    assert (summary["corrections"]["rows"], summary["corrections"]["kept_seconds"]) == (2, 20)
    assert (summary["blinks_per_minute"], summary["quality"]["usable_share"]) == (9, 1)
    assert "20 s kept" in repr(result)


def test_what_is_called_bad_is_marked_without_mark_bad(raw, table):
    fixes = table("4 2 n/a bad", "n/a n/a C3 bad", "0 999 C4 bad", "38 5 Cz bad")
    result = jaxeeg.separate(raw, model=halving, corrections=fixes)
    cleaned, quality = result.cleaned, result.summary()["quality"]
    assert cleaned.info["bads"] == quality["bad_channels"] == ["C3", "C4"]
    np.testing.assert_array_equal(cleaned.get_data("C3"), raw.get_data("C3"))
    assert set(cleaned.annotations.description) == {"BAD_manual"}
    epochs = mne.make_fixed_length_epochs(cleaned, 2, preload=True, verbose="error")
    assert [2 * i for i, log in enumerate(epochs.drop_log) if log] == [4, 38]
    assert result.summary()["corrections"]["bad_seconds"] == 4


def test_epochs_lie_end_to_end_and_cannot_carry_a_bad_stretch(table, caplog):
    raw = as_raw(BRAIN[:3], SFREQ, NAMES[:3])
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")
    epochs.apply_baseline((0, 0.5), verbose="error")
    cleaned = jaxeeg.clean(epochs, model=halving, corrections=table("6 2 n/a keep", "1 1 n/a bad"))
    same = (cleaned.get_data() == epochs.get_data()).all((1, 2))
    assert np.flatnonzero(same).tolist() == [3]
    assert "Only a Raw can carry" in caplog.text


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("1 2 Cz drop", '"keep" or "bad"'),
        ("1 2 Cz", '"keep" or "bad"'),
        ("1:30 2 Cz bad", "onset must be a number"),
        ("1 -2 Cz bad", "duration must be a number"),
        ("nan 2 Cz bad", "onset must be a number"),
        ("1 0 Cz bad", "more than 0"),
        ("1 n/a Cz bad", "give both"),
        ("1 2 Cz bad 5", "more cells"),
        ("4000 2 Cz bad", "ends at 40 s"),
        ("1 2 Czz bad", "Did you mean 'Cz'"),
    ],
)
def test_a_wrong_row_gets_its_line_number(raw, table, row, problem):
    with pytest.raises(jaxeeg.JaxeegError, match=f"fixes.tsv, line 4: .*{problem}"):
        jaxeeg.clean(raw, corrections=table("1 2 n/a keep", "", row))


@pytest.mark.parametrize(
    ("content", "problem"),
    [(b"", "is empty"), (b"1\t2\tCz\tbad", "line 1: .*columns"), (b"PK\x03\x04", "workbook")],
)
def test_what_is_no_table_is_refused(tmp_path, content, problem):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(jaxeeg.JaxeegError, match=problem):
        read_table(tmp_path / "a")


@given(
    delimiter=st.sampled_from("\t,;"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    decimal=st.sampled_from(".,"),
    order=st.permutations(range(6)),
    hint=st.booleans(),
)
def test_it_reads_as_any_spreadsheet_saves(
    tmp_path_factory, delimiter, encoding, newline, quoting, decimal, order, hint
):
    rows = [
        ["Onset", "Duration ", "channel", "action", "note; or, remark", ""],
        [f"1{decimal}5", f"2{decimal}5E-1", "Tür, 1", "Keep", 'a "spike"', ""],
        [""] * 6,
        ["N/A", "", "Cz", " bad", "", ""],
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=quoting)
    writer.writerows([row[i] for i in order] for row in rows)
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_bytes((f"sep={delimiter}{newline}" * hint + text.getvalue()).encode(encoding))
    assert read_table(path) == [
        (1.5, 1.75, "Tür, 1", "keep", 2 + hint),
        (0, math.inf, "Cz", "bad", 4 + hint),
    ]


def test_tables_are_found_by_name_and_strays_are_named(tmp_path):
    names = ["a.1_corrections.tsv", "late_a_corrections.csv", "a_corrections (1).tsv", "notes.tsv"]
    for name in names:
        (tmp_path / name).touch()
    recordings = ["a.1.edf", "late/a.fif.gz", "a.edf"]
    found = [find_table(tmp_path, recording) for recording in recordings]
    assert found == [tmp_path / names[0], tmp_path / names[1], None]
    assert unmatched_tables(tmp_path, recordings) == [tmp_path / names[2]]
