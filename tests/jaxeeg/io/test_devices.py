"""Tables as headsets' programs and Excel write them."""

import zipfile

import numpy as np
import openpyxl
import pytest

from jaxeeg import JaxeegError
from jaxeeg.channels.selection import select_channels
from jaxeeg.io import unpacking
from jaxeeg.io.formats.tables.table import read_table
from tests.helpers import noise

SAMPLES = 300
EEG = (30 * noise(SAMPLES, 8).astype(float)).round(2)
SENSORS = noise(SAMPLES, 3, seed=1).astype(float).round(3)


def halve_eeg(path, target=None):
    """Returns the Raw as it was read and the names of its EEG, and writes `target` or out.*."""
    recording = read_table(path, None)
    before, picks = recording.signal.copy(), select_channels(recording.signal).picks
    recording.signal.apply_function(lambda x: x / 2, picks)
    recording.rewrite(target or path.with_stem("out"))
    return before, [before.ch_names[i] for i in picks]


def write(path, titles, rows, separator=", "):
    path.write_text("\n".join([*titles, *(separator.join(map(str, row)) for row in rows)]) + "\n")
    return path


@pytest.mark.parametrize("count", [4, 8])
def test_early_openbci_files_do_not_count_their_channels(tmp_path, count):
    titles = ["%OpenBCI Raw EEG Data", "%Sample Rate = 200.0 Hz", "%EEG followed by Accel Data"]
    table = np.c_[np.arange(SAMPLES) % 256, EEG[:, :count], SENSORS]
    halve_eeg(write(tmp_path / "in.txt", titles, table))
    table[:, 1 : count + 1] /= 2
    np.testing.assert_allclose(np.loadtxt(tmp_path / "out.txt", comments="%", delimiter=","), table)


def test_unnamed_sensors_between_zeros_or_held_are_not_eeg(tmp_path):
    seldom = SENSORS * (np.arange(SAMPLES) % 8 == 0)[:, None]
    table = np.c_[EEG[:, :2], seldom, np.repeat(SENSORS[:100], 3, 0)]
    assert halve_eeg(write(tmp_path / "in.txt", ["# fs: 200"], table))[1] == ["Ch1", "Ch2"]


def test_emotiv_keeps_its_rate_and_labels_in_the_title(tmp_path):
    title = "title:x, sampling:128, labels:COUNTER AF3 T7 RAW_CQ GYROX TIME_STAMP_ms, chan:6"
    counter = np.arange(SAMPLES)
    table = np.c_[counter % 128, EEG[:, :2], SENSORS[:, :2], counter * 25 % 1000]
    raw, eeg = halve_eeg(write(tmp_path / "in.csv", [title], table, ","))
    assert (eeg, raw.info["sfreq"], raw.n_times) == (["AF3", "T7"], 128, SAMPLES)
    assert not len(raw.annotations)


def test_only_the_eeg_messages_of_a_muse_change(tmp_path):
    rows = [[1.5e9, " /muse/config", ' {"mac":"0", "rate": 220}']]
    for i, values in enumerate(EEG):
        rows += [[1.5e9 + i / 220, " /muse/eeg", *values[:4]]]
        rows += [[1.5e9 + i / 220, " /muse/eeg/quantization", 1, 1, 2, 1]] * (i % 16 == 0)
        rows += [[1.5e9 + i / 220, " /muse/acc", *SENSORS[i]]] * 2
    raw, eeg = halve_eeg(write(tmp_path / "in.csv", [], rows, ","))
    assert (eeg, raw.info["sfreq"]) == (["TP9", "AF7", "AF8", "TP10"], 220)
    old, new = ((tmp_path / name).read_text().splitlines() for name in ("in.csv", "out.csv"))
    changed = [b for a, b in zip(old, new, strict=True) if a != b]
    np.testing.assert_allclose(
        np.loadtxt(changed, delimiter=",", usecols=range(2, 6)), EEG[:, :4] / 2
    )


@pytest.mark.parametrize("sensors", [0, 3])
@pytest.mark.parametrize("described", [False, True])
def test_easy_files_hold_nanovolts(tmp_path, sensors, described):
    names = ["P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2"]
    if described:
        montage = [f"\tChannel {i + 1}: {name}" for i, name in enumerate(names)]
        write(tmp_path / "in.info", ["EEG sampling rate: 500 Samples/second", *montage], [])
    i = np.arange(SAMPLES)
    table = np.c_[EEG * 1000 + 2e9, SENSORS[:, :sensors] * 1e3, 7 * (i == 9), 1.5e12 + 2 * i]
    table = table.round().astype(np.int64)
    raw, eeg = halve_eeg(write(tmp_path / "in.easy", [], table, "\t"))
    assert eeg == (names if described else [f"Ch{i + 1}" for i in range(8)])
    assert (raw.info["sfreq"], raw.get_data("stim")[0, 9]) == (500, 7)
    np.testing.assert_allclose(raw.get_data(eeg).T, EEG * 1e-6 + 2, rtol=1e-12)
    table[:, :8] //= 2
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "out.easy", np.int64), table)
    assert (tmp_path / "out.info").exists() == described


def workbook(path, across=False, change=lambda sheet: None):
    book = openpyxl.Workbook()
    book.active.append(["Visit", 2])
    sheet = book.create_sheet("EEG")
    rows = [["time (s)", "Fp1", "Cz", "EOG"], *([i / 100, *x[:3]] for i, x in enumerate(EEG))]
    for row in [["Resting"], [], *(zip(*rows, strict=True) if across else rows)]:
        sheet.append([None, *row])
    change(sheet)
    book.save(path)
    return path


@pytest.mark.parametrize("across", [False, True])
def test_a_workbook_is_copied_with_new_eeg(tmp_path, across):
    def change(sheet):
        sheet["C4"].number_format = "0.0"
        sheet["D4"] = str(sheet["D4"].value)
        sheet["B2"] = "=1+1"

    raw, eeg = halve_eeg(workbook(tmp_path / "in.xlsx", across, change))
    assert (eeg, raw.info["sfreq"]) == (["Fp1", "Cz"], 100)
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    cells = np.array([row[1:] for row in book["EEG"].values][2:], object)
    values = (cells.T if across else cells)[1:].astype(float)
    np.testing.assert_allclose(values, np.c_[raw.times, EEG[:, :3] * [0.5, 0.5, 1]])
    assert (book["EEG"]["C4"].number_format, book["EEG"]["B2"].value) == ("0.0", "=1+1")
    assert list(book["Sheet"].values) == [("Visit", 2)]
    halve_eeg(tmp_path / "in.xlsx", tmp_path / "out.csv")
    as_text = read_table(tmp_path / "out.csv", None).signal
    np.testing.assert_allclose(as_text.get_data(eeg), raw.get_data(eeg) / 2)


def test_bad_workbooks_are_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path / "in.xlsx")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "formula.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"C9" t="n">', b'"C9"><f>D9</f>'))
    with pytest.raises(JaxeegError, match="row 9 is a formula"):
        halve_eeg(tmp_path / "formula.xlsx")
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:-200])
    with pytest.raises(JaxeegError, match="damaged"):
        read_table(tmp_path / "cut.xlsx", None)
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(JaxeegError, match="unpacks to more than the limit"):
        read_table(path, None)
