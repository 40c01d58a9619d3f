import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxeeg import JaxeegError
from jaxeeg.io.reading import read_recording
from jaxeeg.io.writing import write_recording
from tests.helpers import noise

VALUES = (30 * noise(3, 200).astype(float)).round(3)
NAMES = ["Fp1", "Cz", "Öz"]


def lines(header=NAMES, extra=lambda i: []):
    return [",".join(header)] + [
        ",".join(map(str, [*extra(i), *row])) for i, row in enumerate(VALUES.T)
    ]


def read(tmp_path, rows, sfreq=None):
    (tmp_path / "in.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return read_recording(tmp_path / "in.csv", sfreq)


@settings(max_examples=80)
@given(
    separator=st.sampled_from([",", ";", "\t", " ", "|"]),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_any_dialect_is_read_and_written_back(
    tmp_path_factory, separator, decimal, encoding, newline, flags
):
    named, timed, transposed, titled, blanks = flags
    rows = [[f"{v}".replace(".", decimal) for v in row] for row in VALUES.T]
    if timed:
        rows = [[f"{i / 100}".replace(".", decimal), *row] for i, row in enumerate(rows)]
    if named:
        rows.insert(0, ["time"] * timed + NAMES)
    rows = list(zip(*rows, strict=True)) if transposed else rows
    text = [separator.join(f'"{c}"' if separator in c else c for c in row) for row in rows]
    text = text[:2] + [""] * blanks + text[2:] + [""] * blanks
    text = ["Resting EEG, visit 2", ""] * titled + text
    folder = tmp_path_factory.mktemp("table")
    (folder / "in.csv").write_bytes((newline.join(text) + newline).encode(encoding))

    recording = read_recording(folder / "in.csv", None if named and timed else 100)
    raw = recording.signal
    assert raw.info["sfreq"] == 100
    assert not named or raw.ch_names == NAMES
    np.testing.assert_allclose(raw.get_data(), VALUES * 1e-6)
    raw.apply_function(lambda x: x / 2)
    write_recording(recording, folder / "out.csv")
    np.testing.assert_allclose(
        read_recording(folder / "out.csv", 100).signal.get_data(), VALUES * 5e-7
    )
    assert len((folder / "out.csv").read_bytes().decode(encoding).splitlines()) == len(text)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("time (ms)", lambda i: 4 * i),
        ("timestamps", lambda i: f"{1.6e9 + i / 250:.3f}"),
        ("unix", lambda i: 1_600_000_000_000 + 4 * i),
        ("TimeStamp", lambda i: f"2020-01-02 23:59:59.{4 * i:03}"),
    ],
)
def test_the_rate_comes_from_the_time_column(tmp_path, name, cell):
    raw = read(tmp_path, lines([name, *NAMES], lambda i: [cell(i)])).signal
    assert (raw.info["sfreq"], raw.ch_names) == (250, NAMES)


def test_the_rate_is_never_guessed(tmp_path):
    for rows in (lines(), lines(["time", *NAMES], lambda i: [4 * i])):
        with pytest.raises(JaxeegError, match="--sfreq"):
            read(tmp_path, rows)
    assert read(tmp_path, ["# Sampling rate: 128 Hz", *lines()]).signal.info["sfreq"] == 128


def test_sfreq_is_obeyed_and_a_conflict_is_noted(tmp_path):
    timed = lines(["time", *NAMES], lambda i: [i / 250])
    for rows, source in ((timed, "time column"), (["# fs = 250", *lines()], "title")):
        recording = read(tmp_path, rows, 100)
        assert recording.signal.info["sfreq"] == 100
        assert recording.notes == [f"Used --sfreq, 100 Hz, although its {source} gives 250 Hz."]
    with pytest.raises(JaxeegError, match="1 Hz is too slow"):
        read(tmp_path, lines(["time", *NAMES], lambda i: [1.6e9 + i]), 256)


def test_other_columns_are_not_eeg_and_a_pause_is_a_boundary(tmp_path):
    def extra(i):
        return [
            i / 100 + 9 * (i >= 120),
            i % 64,
            7 * (i % 50 == 0),
            np.sin(i),
            "rest" if i < 90 else "task",
        ]

    raw = read(tmp_path, lines(["time", "n", "code", "acc_x", "phase", *NAMES], extra)).signal
    assert raw.copy().pick("eeg").ch_names == NAMES
    marks = dict(zip(raw.annotations.description, raw.annotations.onset, strict=True))
    assert marks == {"rest": 0, "task": 0.9, "EDGE boundary": 1.2}


def test_missing_values_stay_in_place(tmp_path):
    rows = lines()
    rows[5], rows[21:25] = "1.5,,NaN", [",,"] * 4
    gaps = np.isnan(read(tmp_path, rows, 100).signal.get_data())
    assert [np.flatnonzero(row).tolist() for row in gaps[:2]] == [
        [20, 21, 22, 23],
        [4, 20, 21, 22, 23],
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1.5,oops,2", "In Cz, line 151 has 'oops'"),
        ("1.5,2", "Line 151 has 2 values"),
        ("1.5,2,3,4", "Line 151 has 4 values"),
        ("(1.5),2.5-,3 uV", "In Fp1, line 151 has '.1.5.'"),
    ],
)
def test_a_damaged_line_is_named(tmp_path, line, message):
    rows = lines()
    rows[150] = line
    with pytest.raises(JaxeegError, match=message):
        read(tmp_path, rows, 100)


def test_mixed_decimal_marks_are_not_taken_for_thousands(tmp_path):
    rows = [f"{i},5;{800 + i}.125;{900 - i}.375" for i in range(99)]
    with pytest.raises(JaxeegError, match="decimal mark is unclear"):
        read(tmp_path, ["time;Fp1;Cz", *rows], 100)


def test_zero_bytes_after_a_crash_are_no_samples(tmp_path):
    raw = read(tmp_path, [*lines(), "\0" * 500], 100).signal
    np.testing.assert_allclose(raw.get_data(), VALUES * 1e-6)


def test_other_electrodes_are_voltages_and_can_be_cleaned(tmp_path):
    recording = read(tmp_path, lines(["Cz", "Right AUX", "ECG (mV)"]), 100)
    np.testing.assert_allclose(recording.signal.get_data(), VALUES * [[1e-6], [1e-6], [1e-3]])
    recording.signal.apply_function(lambda x: x / 2, "Right AUX")
    write_recording(recording, tmp_path / "out.csv")
    written = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(written, VALUES.T * [1, 0.5, 1])


def test_the_first_rows_are_told_from_the_names(tmp_path):
    rows = lines()
    for units in ("-,-,-", "uV,uV,uV"):
        raw = read(tmp_path, [rows[0], units, *rows[1:]], 100).signal
        assert (raw.ch_names[1][:2], raw.n_times) == ("Cz", 200)
    for first in ("nan,nan,nan", ",,1.5"):
        assert read(tmp_path, [rows[0], first, *rows[1:]], 100).signal.n_times == 201
    with pytest.raises(JaxeegError, match="line 2 has '#REF!'"):
        read(tmp_path, [rows[0], "1.5,#REF!,2", *rows[1:]], 100)


@pytest.mark.parametrize(("marker", "first"), [([], 1), ([], 11), ([], 150), (["Marker0"], 11)])
def test_a_marker_column_may_begin_late(tmp_path, marker, first):
    rows = lines(["time", *NAMES, *marker], lambda i: [i / 100])
    rows[first + 1 :] = [f"{row},{i == 5:d}" for i, row in enumerate(rows[first + 1 :])]
    recording = read(tmp_path, rows)
    raw = recording.signal
    assert raw.ch_names[:3] == NAMES
    np.testing.assert_allclose(raw.get_data("eeg"), VALUES * 1e-6)
    assert np.flatnonzero(raw.get_data("stim") == 1).tolist() == [first + 5]
    write_recording(recording, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == (tmp_path / "in.csv").read_bytes()


def test_formulas_stay_text_in_a_spreadsheet(tmp_path):
    recording = read(tmp_path, lines(["note", "=1+1", "@Cz", "Oz"], lambda i: ["=cmd()"]), 100)
    for name in ("same.csv", "new.csv"):
        write_recording(recording, tmp_path / name)
        recording.rewrite = None
        cells = (tmp_path / name).read_text().replace("\n", ",").split(",")
        assert {"'=1+1", "'@Cz", "'=cmd()"} <= set(cells)
        assert not any(cell.startswith(("=", "@")) for cell in cells)
