import json

import mne
import numpy as np
import pytest

from jaxeeg.io.bids import tsv
from jaxeeg.io.sidecars import apply_sidecars
from jaxeeg.signals.annotations import bad_stretches, boundaries
from jaxeeg.signals.info import stored_positions

HEAD = np.array([[-0.03, 0.08, 0.03], [0.0, 0.0, 0.1], [0.07, -0.02, 0.04]])
LANDMARKS = np.array([[0, 0.1, 0], [-0.08, 0, 0], [0.08, 0, 0]])


@pytest.fixture
def applied(tmp_path):
    def apply(annotations=None, **sidecars):
        info = mne.create_info(["Fp1.", "EEG Cz-Ref", "E3"], 100.0, "eeg")
        raw = mne.io.RawArray(np.zeros((3, 1000)), info, first_samp=50, verbose="error")
        raw.set_annotations(annotations)
        for name, content in sidecars.items():
            if isinstance(content, dict):
                (tmp_path / f"sub-1_{name}.json").write_text(json.dumps(content))
            else:
                text = "".join("\t".join(map(str, row)) + "\n" for row in content)
                (tmp_path / f"sub-1_{name}.tsv").write_text(text)
        return raw, apply_sidecars(raw, tmp_path / "sub-1_task-a_eeg.edf")

    return apply


def test_names_that_are_spelt_otherwise_are_matched_or_warned_of(applied):
    rows = [("name", "type", "status"), ("FP1", "VEOG", "good"), ("Cz", "EEG", "bad")]
    raw, (warning,) = applied(channels=[*rows, ("Third", "ECG", "bad")])
    assert (raw.get_channel_types(), raw.info["bads"]) == (["eog", "eeg", "eeg"], ["EEG Cz-Ref"])
    assert "lists Third, and the file has E3" in warning


def test_boundaries_and_bad_stretches_come_from_any_column_and_only_once(applied):
    events = [
        ("onset", "duration", "trial_type", "value"),
        (1, 0, "EDGE boundary", 1),
        (2.005, 30, "n/a", "boundary"),  # EEGLAB's: between two samples, as long as what was cut
        (3, "n/a", "BAD boundary", 2),
        (4, 1, "BAD_break", 3),
        (6, 1, "badger", -99),
        ("n/a", 0, "boundary", 4),
    ]
    raw, _ = applied(mne.Annotations([1, 4], [0, 1], ["EDGE boundary", "BAD_break"]), events=events)
    assert (boundaries(raw), len(raw.annotations)) == ([100, 201, 300], 4)
    assert bad_stretches(applied(events=events)[0]).tolist() == [[400, 500]]


def test_a_table_with_commas_is_not_ignored_in_silence(applied):
    assert "no column 'onset'" in applied(events=[["onset,value"], ["1,boundary"]])[1][0]


def turned(points):
    return points[:, [2, 0, 1]] * 100 + [1, 2, 0]


@pytest.mark.parametrize(
    ("points", "system"),
    [
        (HEAD, {"EEGCoordinateSystem": "CapTrak"}),
        (HEAD[:, [1, 0, 2]] * [1000, -1000, 1000], {"EEGCoordinateSystem": "EEGLAB"}),
        (
            turned(HEAD),
            {
                "EEGCoordinateSystem": "Other",
                "AnatomicalLandmarkCoordinates": dict(
                    zip(("NAS", "LPA", "RPA"), turned(LANDMARKS).tolist(), strict=True)
                ),
            },
        ),
    ],
)
def test_positions_arrive_in_the_head_frame(applied, points, system):
    rows = [(name, *xyz) for name, xyz in zip(("Fp1", "Cz", "E3"), points, strict=True)]
    raw, warnings = applied(electrodes=[("name", *"xyz"), *rows], coordsystem=system)
    assert not warnings
    np.testing.assert_allclose(stored_positions(raw.info), HEAD, atol=1e-6)


def test_positions_whose_axes_are_unknown_are_not_used(applied):
    raw, (warning,) = applied(electrodes=[("name", *"xyz"), ("E3", *HEAD[0])])
    assert "coordsystem.json" in warning
    assert not stored_positions(raw.info).any()


def test_a_table_keeps_its_quotation_marks(tmp_path):
    content = b'onset\tword\tnext\n1\t"Come\tback"\n2\t"a\tb"\tc\n3\tsay "no\t\xc5\x81\n'
    (tmp_path / "events.tsv").write_bytes(content)
    rows = tsv.read_rows(tmp_path / "events.tsv")
    assert [row["word"] for row in rows] == ['"Come', '"a\tb"', 'say "no']
    assert tsv.as_bytes(rows) == content
