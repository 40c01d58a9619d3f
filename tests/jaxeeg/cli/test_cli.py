import signal

import mne
import numpy as np
import pytest

from jaxeeg.channels.selection import select_channels
from jaxeeg.cli import main
from jaxeeg.io import writing
from jaxeeg.io.reading import read_recording
from tests.helpers import relative, simulated_raw


@pytest.fixture
def source(tmp_path):
    raw, truth = simulated_raw()
    raw.rename_channels({"F4": "<img src=x>$\\a$"}).save(tmp_path / "a<b>_raw.fif", verbose="error")
    return tmp_path / "a<b>_raw.fif", relative(raw.get_data(), truth), truth


def test_cleaning_writes_a_file_a_summary_and_a_safe_page(source, tmp_path, capsys):
    path, error, truth = source
    assert main(["clean", str(path), "--report", str(tmp_path / "page.html")]) == 0
    assert "most at Fp" in capsys.readouterr().out
    cleaned = mne.io.read_raw(tmp_path / "a<b>_clean_raw.fif", verbose="error")
    assert relative(cleaned.get_data(), truth) < error / 2
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count('class="page"') == 2  # of ten seconds each
    assert "<b>" not in page
    assert "://" not in page


def test_a_batch_goes_on_past_bad_files_and_overwrites_nothing(source, tmp_path, capsys):
    (tmp_path / "bad.edf").write_bytes(b"0" * 100)
    (tmp_path / "again").mkdir()
    twin = tmp_path / "again" / source[0].name
    twin.write_bytes(source[0].read_bytes())
    inputs = [
        str(path) for path in (tmp_path / "bad.edf", tmp_path / "missing.bdf", source[0], twin)
    ]
    assert main(["clean", *inputs, "-o", str(tmp_path / "out"), "--overwrite"]) == 1
    output = capsys.readouterr()
    assert "Cleaned 1 of 4" in output.out
    for line, cause in zip(
        output.err.splitlines(), ("truncated", "No such file", "another file"), strict=True
    ):
        assert cause in line
    assert main(["clean", str(twin), "-o", str(tmp_path / "out")]) == 1
    assert "--overwrite" in capsys.readouterr().err


def test_sigterm_while_writing_leaves_no_partial_folder(source, tmp_path, monkeypatch):
    def write_half(recording, path):
        path.write_bytes(b"half")
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(writing, "_write", write_half)
    with pytest.raises(SystemExit, match="143"):
        main(["clean", str(source[0]), "-o", str(tmp_path / "out")])
    assert not list((tmp_path / "out").iterdir())


def test_help_loads_no_heavy_package_and_cleaning_no_training_one(python, source):
    code = "import sys, jaxeeg.cli as c\ntry: c.main(sys.argv[1:])\nfinally: print(*sys.modules)"
    assert not {"jax", "numpy", "mne"} & set(python("-c", code, "--help").stdout.split())
    loaded = set(python("-c", code, "clean", source[0]).stdout.split())
    assert "flax" in loaded
    assert not {"tensorflow_datasets", "torch", "data_builders", "experiments"} & loaded
    assert not {"scipy.signal", "scipy.optimize"} & loaded


@pytest.mark.parametrize(
    ("name", "flags", "channels", "sfreq", "output"),
    [
        ("biosemi128.edf", [], 136, 512, "biosemi128_clean.edf"),
        ("biosemi64.bdf", [], 66, 2048, "biosemi64_clean.bdf"),
        ("brainvision/test.vhdr", [], 26, 1000, "test_clean.vhdr"),
        ("emotiv-eye-state.csv", ["--sfreq", "128"], 14, 128, "emotiv-eye-state_clean.csv"),
        ("muse-lsl.csv", [], 4, 256, "muse-lsl_clean.csv"),
        ("openbci-gui-old.txt", [], 8, 250, "openbci-gui-old_clean.txt"),
        ("openbci-gui-v6.txt", [], 8, 250, "openbci-gui-v6_clean.txt"),
        ("ssvep_exo_subject01.gdf", [], 8, 256, "ssvep_exo_subject01_clean_raw.fif"),
        ("test_bin_raw.fif", [], 32, 1000, "test_bin_clean_raw.fif"),
    ],
)
def test_files_as_users_bring_them(data_dir, tmp_path, name, flags, channels, sfreq, output):
    path = data_dir / "formats" / name
    assert main(["clean", str(path), "-o", str(tmp_path), *flags]) == 0
    before, after = (
        read_recording(p, 128 if flags else None).signal for p in (path, tmp_path / output)
    )
    eeg = select_channels(before).picks
    assert (len(eeg), after.info["sfreq"]) == (channels, sfreq)
    assert (after.ch_names, after.n_times) == (before.ch_names, before.n_times)
    assert after.info["meas_date"] == before.info["meas_date"]
    assert list(after.annotations.description) == list(before.annotations.description)
    np.testing.assert_allclose(after.annotations.onset, before.annotations.onset, atol=1e-4)
    others = [np.delete(raw.get_data(), eeg, 0) for raw in (after, before)]
    np.testing.assert_allclose(*others, rtol=1e-6)
    assert after.get_data(eeg).std(1).sum() <= 1.001 * before.get_data(eeg).std(1).sum()


@pytest.mark.parametrize(
    ("name", "reason"),
    [("mind-monitor-1hz.csv", "Hz is too slow"), ("emotiv-eye-state.csv", "--sfreq")],
)
def test_refusals_give_the_real_reason(data_dir, tmp_path, capsys, name, reason):
    assert main(["clean", str(data_dir / "formats" / name), "-o", str(tmp_path)]) == 1
    assert reason in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
