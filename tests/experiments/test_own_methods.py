"""Bringing a model, and bringing outputs."""

import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxeeg
from experiments import catalog
from experiments.__main__ import main
from experiments.one_run.folder import read_finished, read_log
from experiments.reporting.results import STORED, read_result
from jaxeeg.system.files import read_json
from tests import own_models
from tests.helpers import noise

SIMULATED = ["source=simulator", "levels=[0]"]
IN_A_RUN = [f"data.{word}" for word in SIMULATED]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    shutil.copy(own_models.__file__, tmp_path / "mine.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "nothing")  # so that sys.path is put back


def test_a_model_of_ones_own_trains_is_extended_and_notices_a_change(capsys):
    options = ["options.mlp_ratio=4.0", "options.extra_layers=0", "options.dilation=2"]
    command = ["run", "train", "model=mine.py:Stock", *IN_A_RUN, *options]
    command += ["train.optimizer.learning_rate=0.03", "train.validate_every=20"]
    folder = Path("runs/train")
    assert main([*command, "train.steps=20"]) == 0
    first = read_log(folder)
    assert main([*command, "train.steps=40"]) == 0
    assert read_log(folder)[:1] == first
    run = read_finished(folder)
    assert run.training.steps == 40
    assert run.scores.overall["rrmse_t"]["mean"] < 0.85  # untouched has 1
    with pytest.raises(jaxeeg.JaxeegError, match="loading never imports code"):
        jaxeeg.load(folder)

    # The schedule has decayed to zero, and training on must still move the weights.
    checkpoint = jaxeeg.training.restore(folder, module=own_models.Stock)
    assert checkpoint.model.module == own_models.Stock(mlp_ratio=4.0, dilation=2)
    after, _ = jax.jit(checkpoint.objective.step)(checkpoint.state, noise(2, 4, 512, 1))
    kernels = [s.variables["params"]["Conv_0"]["kernel"] for s in (checkpoint.state, after)]
    assert np.abs(kernels[1] - kernels[0]).max() > 1e-3

    assert main([*command, "train.steps=30"]) == 1
    assert "train.steps was 40, now 30" in capsys.readouterr().err
    source = Path("mine.py").read_text()
    Path("mine.py").write_text(source + "# a comment\n")
    assert (
        catalog.run_config("train", {"model": "mine.py:Stock"}).model_hash == run.config.model_hash
    )
    Path("mine.py").write_text(source.replace("return x - ", "return x + "))
    assert main([*command, "train.steps=40"]) == 1
    assert "the model's code changed" in capsys.readouterr().err


MISTAKES = """
import flax.linen as nn
class Halving(nn.Module):
    def __call__(self, x): return x[:, ::2]
class Fixed(nn.Module):
    def __call__(self, x): return x
class Raising(nn.Module):
    def __call__(self, x): return x.reshape(7)
class Required(nn.Module):
    width: int
class Plain: pass
"""


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("other.py:Mine", "There is no file other.py"),
        ("mine.py", "Name the class too"),
        ("mine.py:Stok", "Did you mean 'Stock'"),
        ("no_such.module:Mine", "No module named 'no_such'"),
        ("broken.py:Mine", "Cannot import broken.py, line 2: ZeroDivisionError"),
        ("wrong.py:Halving", "input's shape (1, 512, 1), not (1, 256, 1)"),
        ("wrong.py:Fixed", "nothing to train"),
        ("wrong.py:Raising", "fails on an input of shape (1, 512, 1)"),
        ("wrong.py:Required", "set options.width"),
        ("wrong.py:Plain", "is not a Flax Linen module"),
        ("art", "is a multichannel model"),
    ],
)
def test_a_model_that_cannot_train_says_why_before_it_starts(model, message, capsys):
    Path("wrong.py").write_text(MISTAKES)
    Path("broken.py").write_text("x = 0\n1 / x\n")
    assert main(["run", "quickstart", f"model={model}"]) == 1
    assert message in capsys.readouterr().err
    assert not Path("runs").exists()


def test_a_class_in_a_package_can_be_named():
    config = catalog.run_config("train", {"model": "tests.own_models:Linear", "options.size": "3"})
    assert config.describe_model({})[1] == own_models.Linear(3)


def test_a_new_method_joins_the_stored_leaderboard_without_retraining_it(data_dir, monkeypatch):
    monkeypatch.setenv("JAXEEG_DATA", str(data_dir))
    words = ["methods=mine.py:Linear", "artifacts=eog", "steps=5", "rates=0.02"]
    assert main(["run", "leaderboard", *words, "launch.executor=inline"]) == 0
    result = read_result(Path("runs/leaderboard/metrics.json"))
    board, stored = (
        r.tables["leaderboard"] for r in (result, read_result(STORED / "leaderboard.json"))
    )
    new = [row["method"] for row in board.records() if row["row"] == "new"]
    assert sorted(new) == ["linear_filter", "mine.py:Linear", "untouched"]
    assert len(result.details["trials"]) == 3
    for method, *_ in stored.rows:  # the floors were run here, and agree as well
        assert board.number(method, "eog") == pytest.approx(stored.number(method, "eog"), abs=6e-4)
    means = [row["mean"] for row in board.records()]
    assert means == sorted(means)
    tests = {row["against"]: row for row in result.tables["significance"].records()}
    assert set(tests) == {row[0] for row in stored.rows}
    gap = board.number("mine.py:Linear", "eog") - stored.number("unet", "eog")
    assert tests["unet"]["eog"].mean == pytest.approx(gap, abs=1e-4)
    assert tests["unet"]["p, eog"] < 0.001
    assert "5 steps" in board.protocol and "1,000 steps" in board.protocol


@pytest.fixture
def exported():
    assert main(["data", "export", *SIMULATED, "artifact=emg"]) == 0
    with np.load("exported/emg/test.npz") as test:
        return dict(test)


def test_outputs_get_the_scores_that_a_run_gives_the_same_method(exported):
    assert main(["run", "wiener", *IN_A_RUN, "data.artifact=emg"]) == 0
    wiener = jaxeeg.load("wiener")
    np.save("exported/emg/mine.npy", wiener.denoise(exported["noisy"]).transpose(0, 2, 1))
    np.save("on-clean.npy", wiener.denoise(exported["clean"])[..., 0])
    assert main(["score", "exported/emg/mine.npy", "--on-clean", "on-clean.npy"]) == 0
    ran, scored = (read_json(Path(f"runs/{n}/metrics.json")) for n in ("wiener", "score-mine"))
    assert scored["tests"]["emg"]["mine"] == ran["tests"]["emg"]["wiener"]
    # Simulated data is not the stored leaderboard's, so their rows are kept apart.
    tables = read_result(Path("runs/score-mine/metrics.json")).tables
    assert [row[0] for row in tables["leaderboard"].rows] == ["mine"]
    assert "other test data" in tables["stored"].caption
    with np.load("exported/emg/train.npz") as train:
        assert not set(train["group"]) & set(exported["group"])


def test_outputs_join_the_stored_leaderboard(data_dir, monkeypatch):
    monkeypatch.setenv("JAXEEG_DATA", str(data_dir))
    np.save("zeros.npy", np.zeros((3390, 512), np.float16))
    assert main(["score", "zeros.npy"]) == 0
    board = read_result(Path("runs/score-zeros/metrics.json")).tables["leaderboard"]
    methods = [row[0] for row in board.rows]
    assert board.number("zeros", "eog") == pytest.approx(1)
    assert methods.index("fcnn") < methods.index("zeros") < methods.index("ar_wgan")


def test_outputs_that_do_not_fit_are_refused(exported, capsys):
    noisy = exported["noisy"]
    for outputs, message in (
        (noisy[1:], "the test set's shape (100, 512, 1); got (99, 512, 1)"),
        (np.where(np.arange(100)[:, None, None] == 7, np.nan, noisy), "Row 7 of"),
        (np.array([{}]), "does not hold one array of real numbers"),
        (noisy * 1j, "does not hold one array of real numbers"),
    ):
        np.save("mine.npy", outputs)
        assert main(["score", "mine.npy", *SIMULATED, "data.artifact=emg"]) == 1
        assert message in capsys.readouterr().err
    assert main(["data", "export", *SIMULATED, "artifact=emg"]) == 1
    assert "Add --overwrite" in capsys.readouterr().err
    assert not Path("runs").exists()


def test_a_run_is_scored_on_other_data_than_it_trained_on(capsys):
    assert main(["run", "wiener", *IN_A_RUN, "data.artifact=emg", "--workdir", "runs/emg"]) == 0
    assert main(["run", "wiener", *IN_A_RUN, "--workdir", "runs/eog"]) == 0
    assert main(["score", "runs/eog", "artifact=emg"]) == 0
    ran, scored = (read_json(Path(f"runs/{n}/metrics.json")) for n in ("emg", "score-eog"))
    assert scored["tests"]["emg"]["eog"] == ran["tests"]["emg"]["wiener"]
    assert "SPLIT WAS CHANGED" not in capsys.readouterr().out
    assert main(["score", "runs/eog", "sfreq=512"]) == 1
    assert "works at 256 Hz" in capsys.readouterr().err
