import logging

import edfio
import mne
import numpy as np
import pytest

import jaxeeg
from jaxeeg.channels.selection import select_channels
from jaxeeg.cli import main
from jaxeeg.io.bids.inheritance import nearest
from jaxeeg.io.sidecars import metadata_from_source
from tests.helpers import noise, simulated_raw

SFREQ = 128


def raw_of(names, kinds="eeg"):
    info = mne.create_info(names, SFREQ, kinds)
    return mne.io.RawArray(noise(len(names), 4 * SFREQ) * 1e-5, info, verbose="error")


def chosen(raw, *options):
    return [
        raw.ch_names[i]
        for i in select_channels(raw, *options, metadata=metadata_from_source(raw)).picks
    ]


def write_edf(path, rows):
    """`rows` are (label, unit, rate, values)."""
    signals = [
        edfio.EdfSignal(x.astype(float), rate, label=label, physical_dimension=unit)
        for label, unit, rate, x in rows
    ]
    edfio.Edf(signals).write(path)
    return path


def numbered(stem, count):
    return [f"{stem}{i + 1}" for i in range(count)]


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (["F4-M1", "C4-M1", "O2-M1"], ["E1-M2", "E2-M2", "LAT", "RAT", "X1-A2"]),
        (["C3"], ["E1", "E2"]),
        (["Fp1-F7", "T8-P8-1", "CZ-A1", "F4M1"], ["VNS", "-"]),
        (["EEG", "EEG(sec)", "EEG 2", "EEG temp"], ["NEW AIR", "H.R.", "EEG EKG1-REF", "Temp"]),
        (["EEG Fp1-Ref", "POL T1", "POL Fp2", "A2"], ["POL $A1", "POL X1", "POL E"]),
        (["EEG frontal"], []),
        (["left", "right"], ["EOG", "EXG1"]),
        ([*numbered("A", 32), *numbered("B", 32)], numbered("EXG", 8)),
        (numbered("A", 4), ["Erg1"]),
        ([*numbered("E", 128), "Cz"], ["Belt"]),
        ([*numbered("Ch", 8), "Cz"], ["Belt"]),
        (["Fp1", "Fp2", "C3", "C4"], ["X1", "X2"]),
        (numbered("EXG", 8), ["Status"]),
    ],
)
def test_names_decide_together(eeg, others):
    assert chosen(raw_of(others + eeg)) == eeg


def test_a_chosen_type_or_a_position_is_a_sign_of_eeg():
    assert chosen(raw_of(["Cz", "cuff", "eyes"], ["eeg", "eeg", "eog"])) == ["Cz", "cuff"]
    raw = raw_of(["Cz", "cuff", "belt"])
    raw.info["chs"][1]["loc"][:3] = 0.05
    assert chosen(raw) == ["Cz", "cuff"]


def test_a_misspelt_electrode_is_known_by_its_neighbours():
    raw = raw_of(["T7", "P", "O1", "belt", "O2"])
    raw[1, :] = raw.get_data()[:3].mean(0) * 1.5
    assert chosen(raw) == ["T7", "P", "O1", "O2"]


def test_values_tell_switches_counters_and_held_sensors_from_eeg():
    raw = raw_of(numbered("Ch", 6))
    samples = np.arange(raw.n_times)
    raw[2:, :] = [raw[2][0][0] > 0, samples % 256, np.repeat(noise(32), 16), 0 * samples]
    assert select_channels(raw).left == {
        "Ch3": "only a few levels",
        "Ch4": "a counter or a clock",
        "Ch5": "changes in steps",
        "Ch6": "flat",
    }


def test_units_and_own_rates_count_in_what_mne_read(tmp_path):
    rows = [("Cz", "uV", SFREQ), ("P1", "Pa", SFREQ), ("O2", "uV", 2), ("C3", "", SFREQ)]
    path = write_edf(tmp_path / "a.edf", [(*row, noise(4 * row[2])) for row in rows])
    raw = mne.io.read_raw(path, preload=True, verbose="error").pick([3, 2, 1, 0])
    assert select_channels(raw).left == {"O2": "sampled at 2 Hz", "P1": "in Pa"}


def test_the_sidecar_holds(tmp_path):
    folder = tmp_path / "sub-1" / "eeg"
    folder.mkdir(parents=True)
    rows = [(name, "uV", SFREQ, noise(4 * SFREQ)) for name in ("Cz", "odd", "Fp1", "Fp2", "Pz")]
    path = write_edf(folder / "sub-1_task-a_run-1_eeg.edf", rows)
    table = "name\ttype\tstatus\r\nodd\tEEG\tn/a\r\nFp1\tVEOG\tgood\r\nFp2\tECG\r\nPz\tEEG\tbad\r\n"
    (tmp_path / "task-a_channels.tsv").write_text(table, "utf-8-sig")
    (folder / "sub-1_task-b_channels.tsv").write_text("of another recording")
    assert nearest(path, "channels.tsv") is None  # only a BIDS data set inherits
    (tmp_path / "dataset_description.json").write_text("{}")
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    assert chosen(raw) == ["Cz", "odd"]
    assert select_channels(raw, metadata=metadata_from_source(raw)).sensors == {
        "ecg": [3],
        "eog": [2],
    }
    (folder / "sub-1_task-a_channels.tsv").write_text("name,type")
    with pytest.raises(jaxeeg.JaxeegError, match="has no column 'name'"):
        chosen(raw)


def test_picks_and_exclude_override_the_evidence():
    raw = raw_of(["EEG Fp1-Ref", "Cz", "Pz", "LAT", "a,b"], ["eeg"] * 4 + ["misc"])
    raw.info["bads"] = ["Pz"]
    assert chosen(raw, "fp1, lat,Pz") == ["EEG Fp1-Ref", "Pz", "LAT"]
    assert chosen(raw, "a,b") == chosen(raw, -1) == chosen(raw, ["misc"]) == ["a,b"]
    assert chosen(raw, "eeg", np.array([0])) == ["Cz", "LAT"]
    assert chosen(raw, None, "Cz") == ["EEG Fp1-Ref"]
    for options, message in [
        (["Oz"], "no channel 'Oz'. Choose from EEG Fp1-Ref, Cz"),
        ([None, [5]], "no channel 5"),
        ([[True]], "by name or by index"),
        ([[]], "No channel is left"),
    ]:
        with pytest.raises(jaxeeg.JaxeegError, match=message):
            select_channels(raw, *options)


def test_picks_bring_a_recording_under_the_channel_limit():
    raw = raw_of(numbered("Ch", 513))
    with pytest.raises(jaxeeg.JaxeegError, match="513 EEG channels"):
        select_channels(raw)
    assert chosen(raw, range(2)) == ["Ch1", "Ch2"]


def test_the_eeg_is_cleaned_as_if_it_were_alone(caplog):
    raw, _ = simulated_raw()
    eeg, names = raw.get_data(), raw.ch_names
    both = np.r_[eeg, 1e3 * noise(1, raw.n_times), eeg[:1]]
    with caplog.at_level(logging.INFO, "jaxeeg"):
        cleaned = jaxeeg.clean(both, 200.0, ch_names=[*names, "Belt", "EEG 9"], exclude="EEG 9")
    np.testing.assert_array_equal(cleaned[:-2], jaxeeg.clean(raw).get_data())
    np.testing.assert_array_equal(cleaned[-2:], both[-2:])
    assert "Belt (no sign of being EEG); EEG 9 (excluded)" in caplog.text


def test_the_command_takes_channels_and_exclude(tmp_path):
    raw, _ = simulated_raw()
    raw.save(source := tmp_path / "a_raw.fif", fmt="double")
    options = ["--channels", "Fp1,Fp2,O1", "--exclude", "Fp2", "-o", str(tmp_path / "b_raw.fif")]
    assert main(["clean", str(source), *options]) == 0
    after = mne.io.read_raw(tmp_path / "b_raw.fif").get_data()
    changed = np.array(raw.ch_names)[np.abs(after - raw.get_data()).max(1) > 1e-9]
    assert {"Fp1"} <= set(changed) <= {"Fp1", "O1"}


def test_only_an_array_gets_advice_about_its_axes():
    with pytest.raises(jaxeeg.JaxeegError, match=r"too short.*\(channels, time\)"):
        jaxeeg.clean(noise(20, 2), sfreq=100.0)
    with pytest.raises(jaxeeg.JaxeegError, match=r"or more\. Give a longer stretch\.$"):
        jaxeeg.clean(raw_of(["Cz"]).crop(0, 0.1))
