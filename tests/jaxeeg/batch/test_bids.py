import json
import re
from datetime import UTC, datetime
from urllib.parse import unquote

import mne
import mne_bids
import numpy as np
import pytest

from jaxeeg import __version__
from jaxeeg.batch.jobs import PAGE
from jaxeeg.channels.names import standard_montage
from jaxeeg.cli import main
from tests.helpers import relative, simulated_raw

FORMATS = {"01": "EDF", "02": "BrainVision", "03": "EEGLAB"}
DATE = datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC)


def path_of(root, subject, **more):
    session = "a" if subject == "02" else None
    return mne_bids.BIDSPath(subject, session, "rest", root=root, datatype="eeg", **more)


def read(root, subject):
    path = path_of(root / "derivatives" / "jaxeeg", subject, description="clean", suffix="eeg")
    return mne_bids.read_raw_bids(path, verbose="error")


def contents(root):
    files = (p for p in root.rglob("*") if p.is_file() and "derivatives" not in p.parts)
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


@pytest.fixture
def root(tmp_path):
    for subject, form in FORMATS.items():
        raw = simulated_raw(seed=int(subject))[0].set_meas_date(DATE)
        raw.set_montage(standard_montage())
        raw.set_annotations(mne.Annotations([2.0], [0.5], ["go"]))
        raw.info["bads"], raw.info["line_freq"] = ["O1"], 50
        path = path_of(tmp_path / "bids", subject)
        mne_bids.write_raw_bids(raw, path, format=form, allow_preload=True, verbose="error")
    return tmp_path / "bids"


def test_mne_bids_reads_the_derivative_and_the_source_is_untouched(root, clean):
    before = contents(root)
    rows, _ = clean(root, "--model", "default")
    assert contents(root) == before
    for subject, row in zip(FORMATS, rows.values(), strict=True):
        raw, (noisy, truth) = read(root, subject), simulated_raw(seed=int(subject))
        assert relative(raw.get_data(), truth) < 0.7 * relative(noisy.get_data(), truth)
        np.testing.assert_allclose(raw.get_data("O1"), noisy.get_data("O1"), atol=1e-7)
        assert raw.info["bads"] == ["O1"]
        assert (raw.info["line_freq"], raw.info["meas_date"]) == (50, DATE)
        assert list(raw.annotations.description) == ["go"]
        assert raw.get_montage() is not None
        assert row["eye"] > 0.1
    out = root / "derivatives" / "jaxeeg"
    description = json.loads((out / "dataset_description.json").read_text())
    assert description["DatasetType"] == "derivative"
    assert (
        description["GeneratedBy"][0].items() >= {"Name": "jaxeeg", "Version": __version__}.items()
    )
    sidecar = json.loads((out / "sub-01/eeg/sub-01_task-rest_desc-clean_eeg.json").read_text())
    source = sidecar["Sources"][0].removeprefix("bids:raw:")
    assert (out / description["DatasetLinks"]["raw"] / source).exists()
    header = (out / "sub-01/eeg/sub-01_task-rest_desc-clean_eeg.edf").read_bytes()
    assert f"model={sidecar['jaxeeg']['hash']}".encode() in header
    assert clean(root, "--model", "default") == (rows, 0)


def test_one_subject_with_annotations_and_a_report(root):
    assert main(["clean", str(root / "sub-02"), "--annotate"]) == 0
    out = root / "derivatives" / "jaxeeg"
    assert [path.name for path in out.glob("sub-*")] == ["sub-02"]
    assert {"go", "eye/blink"} <= set(read(root, "02").annotations.description)
    (link,) = re.findall('href="(.*?)"', (out / PAGE).read_text(encoding="utf-8"))
    assert (out / unquote(link)).exists()


def test_sidecars_are_inherited_and_a_change_to_one_is_noticed(root, clean):
    own = root / "sub-01/eeg/sub-01_task-rest_eeg.json"
    own.rename(root / "task-rest_eeg.json")
    own.write_text('{"PowerLineFrequency": 60}')
    (root / "sub-01/eeg/sub-01_task-rest_channels.tsv").unlink()
    clean(root)
    written = root / "derivatives/jaxeeg/sub-01/eeg/sub-01_task-rest_desc-clean_eeg.json"
    expected = {"PowerLineFrequency": 60, "TaskName": "rest"}
    assert json.loads(written.read_text()).items() >= expected.items()
    assert read(root, "01").info["bads"] == []
    mne_bids.mark_channels(path_of(root, "03"), ch_names=["F4"], status="bad", verbose="error")
    assert clean(root)[1] == 1
    assert set(read(root, "03").info["bads"]) == {"F4", "O1"}


def test_a_damaged_sidecar_fails_its_recording_before_anything_is_written(root, clean):
    (root / "sub-01/eeg/sub-01_task-rest_eeg.json").write_text("{")
    rows, cleaned = clean(root, code=1)
    assert cleaned == 2
    assert "damaged" in rows["sub-01/eeg/sub-01_task-rest_eeg.edf"]["error"]
    assert not (root / "derivatives/jaxeeg/sub-01").exists()


def test_no_output_lands_in_the_source_or_in_another_data_set(root, capsys):
    other = root / "derivatives" / "other"
    other.mkdir(parents=True)
    (other / "dataset_description.json").write_text('{"GeneratedBy": [{"Name": "other"}]}')
    for out, reason in ((root, "source"), (root / "sub-01", "source"), (other, "did not make")):
        assert main(["clean", str(root), "-o", str(out), "--overwrite"]) == 1
        assert reason in capsys.readouterr().err
    assert main(["clean", str(other)]) == 1
    assert "holds no EEG" in capsys.readouterr().err
