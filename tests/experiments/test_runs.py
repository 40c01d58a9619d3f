import functools

import numpy as np
import pytest
from numpy.linalg import norm
from tensorboardX.proto.event_pb2 import Event

import data_builders
import experiments
import jaxeeg
from experiments import catalog, overrides
from experiments.__main__ import main
from experiments.many_runs import sweep
from experiments.one_run.folder import read_log
from experiments.reporting.results import read_result
from jaxeeg.models import registry
from jaxeeg.system.files import read_json
from tests.helpers import TINY, random_model

SIMULATED = ["data.source=simulator", "data.levels=[0]"]


def test_overrides_are_typed():
    words = [
        "--train.steps",
        "7",
        "--seed=3",
        "options.widths=[4,8]",
        "remix=False",
        "data.sfreq=512",
    ]
    config = catalog.configure("dae", overrides.parse(words))
    found = (
        config.train.steps,
        config.seed,
        config.options["widths"],
        config.remix,
        config.data.sfreq,
    )
    assert found == (7, 3, (4, 8), False, 512)
    assert catalog.configure("ar_wgan", {"preset": "paper"}).train.batch_size == 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            ["unet", "train.step=5"],
            "Did you mean 'train.steps'? Valid: model, preset, options.width",
        ),
        (["unet", "train.steps=many"], "must be a whole number"),
        (["unet", "train.batch_size=0"], "must be above 0"),
        (["unet", "data.artifact=eye"], "Valid: eog, emg, eog+emg, ecg"),
        (["unet", "preset=released"], "Valid: paper, small"),
        (["dhct_gan", "options.branches=left"], "Valid: both, clean, noise"),
        (["unet", "steps"], "key=value"),
        (["unet", "start_from=eegdenoisenet"], "is a compact, so a unet cannot start from it"),
        (["train", "start_from=wiener"], "no network to fine-tune"),
        (["quikstart"], "Did you mean 'quickstart'"),
    ],
)
def test_mistakes_list_the_valid_values(words, message, capsys, tmp_path):
    assert main(["run", *words, "--workdir", str(tmp_path / "run")]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_a_run_learns_reopens_and_refuses_another_config(tmp_path, capsys):
    settings = [
        "options.widths=[8,8]",
        "train.steps=40",
        "train.validate_every=20",
        "train.optimizer.name=adam",
    ]
    command = ["run", "quickstart", "--workdir", str(tmp_path), *SIMULATED, *settings]
    command += ["train.optimizer.learning_rate=0.02", "train.optimizer.warmup_steps=2"]
    assert main(command) == 0
    assert "SIMULATED" in capsys.readouterr().out
    scores = {
        k: v["overall"]["rrmse_t"]["mean"]
        for k, v in read_json(tmp_path / "metrics.json")["tests"]["eog"].items()
    }
    assert scores["untouched"] == pytest.approx(1)
    assert scores["compact"] < 0.8
    assert "SIMULATED" in jaxeeg.load(tmp_path).spec.trained_on
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 3
    assert [path.read_bytes()[:4] for path in tmp_path.glob("figures/*.pdf")] == 3 * [b"%PDF"]
    assert r"linear\_filter" in (tmp_path / "scores.tex").read_text(encoding="utf-8")
    assert (tmp_path / "simulated.edf").exists()
    assert main([*command, "seed=1"]) == 1
    assert "seed was 0, now 1" in capsys.readouterr().err


@pytest.mark.parametrize("executor", ["processes", "local"])
def test_a_sweep_survives_a_failure_and_skips_what_is_done(executor, tmp_path, python):
    # In a process of its own: importing submitit closes the streams of all logging handlers.
    command = ["-m", "experiments", "sweep", "--workdir", tmp_path, "--executor", executor]
    command += ["model=bandpass", *SIMULATED]
    assert python(*command, "options.high=30,999", check=False).returncode == 1
    table = read_json(tmp_path / "metrics.json")["tables"]["scores"]
    rows = {row[0]: row for row in table["rows"]}
    assert list(rows) == ["untouched", "linear_filter", "options.high=30", "options.high=999"]
    assert "bandpass needs" in rows["options.high=999"][-1]
    if executor == "processes":
        assert "1 trials, 1 already finished" in python(*command, "options.high=30").stdout


@pytest.mark.slow
def test_a_sweep_pools_folds_chooses_by_validation_and_tests_the_others(tmp_path, capsys):
    words = ["model=bandpass", "options.high=100,30,999", "data.folds=2", "data.fold=0,1"]
    words += ["--workdir", str(tmp_path), "--executor", "inline", *SIMULATED, "data.artifact=emg"]
    assert main(["sweep", *words]) == 1
    tables = read_result(tmp_path / "metrics.json").tables
    best, other, failed = tables["summary"].records()
    assert [row["options.high"] for row in (best, other, failed)] == ["30", "100", "999"]
    assert [row["verdict"] for row in (best, other, failed)] == [
        "best on validation",
        "worse",
        "2 failed",
    ]
    folds = [row for row in tables["scores"].records() if row["options.high"] == "30"]
    assert [row["data.fold"] for row in folds] == ["0", "1"]
    assert best["validation"] == pytest.approx(np.mean([row["validation"] for row in folds]))
    errors = [row["RRMSE time"].mean for row in folds]
    assert best["test RRMSE time SD"] == pytest.approx(np.std(errors, ddof=1))
    gap = other["test RRMSE time"] - best["test RRMSE time"]
    assert other["difference"].mean == pytest.approx(gap, 1e-4)


def test_grids():
    axes = {"model": "dae,compact", "options.widths": "[4,8],[8,16]", "seed": "1"}
    trials = sweep.grid(axes, functools.partial(catalog.run_config, "train"))
    assert [trial.label for trial in trials][::3] == [
        "model=dae options.widths=[4,8]",
        "model=compact options.widths=[8,16]",
    ]


def test_a_watched_fine_tuning_keeps_the_whole_cleaner_and_scores_it_before(tmp_path):
    start = random_model(registry.make_spec("compact", "small", TINY["compact"], cleaner="spatial"))
    start.save(tmp_path / "start.safetensors")
    words = ["train.steps=1", "tensorboard=true", "train.optimizer.name=adam", *SIMULATED]
    words += [f"start_from={tmp_path / 'start.safetensors'}"]
    seen = []
    tables = experiments.run("train", *words, workdir=tmp_path / "run", callback=seen.append)
    tuned = jaxeeg.load(tmp_path / "run").spec
    assert (tuned.cleaner, tuned.options) == ("spatial", start.spec.options)
    test = data_builders.load("mixtures", "test", source="simulator", levels=[0])
    before = tables["scores"].records()[2]
    assert before["method"] == "start.safetensors, before fine-tuning"
    assert before["RRMSE time"].mean == pytest.approx(rrmse(start.denoise(test.noisy), test), 1e-4)

    (progress,) = seen
    assert [progress.logs] == read_log(tmp_path / "run")
    logged = tensorboard_values(tmp_path / "run/tensorboard")
    assert logged["training/loss"].simple_value == pytest.approx(progress.logs["loss"])
    error = rrmse(progress.denoised, progress.validation)
    assert logged["validation/rrmse_t"].simple_value == pytest.approx(error, 1e-4)
    assert read_json(tmp_path / "run/metrics.json")["validation_error"] == pytest.approx(error)
    assert logged["validation/examples"].image.encoded_image_string.startswith(b"\x89PNG")


def rrmse(denoised, pairs):
    return np.mean(norm(denoised - pairs.clean, axis=1) / norm(pairs.clean, axis=1))


def tensorboard_values(folder):
    """By tag. Each record is its length, a checksum, the event and another checksum."""
    (path,) = folder.iterdir()
    data, values = path.read_bytes(), {}
    while data:
        end = 12 + int.from_bytes(data[:8], "little")
        values |= {value.tag: value for value in Event.FromString(data[12:end]).summary.value}
        data = data[end + 4 :]
    return values


def test_fine_tuning_takes_the_architecture_from_the_model():
    for name in ("eegdenoisenet", "dhct_gan", "art"):
        config, spec = catalog.run_config("train", {"start_from": name}), jaxeeg.load(name).spec
        assert (config.model, config.preset, config.options) == (
            spec.name,
            spec.preset,
            spec.options,
        )
        assert config.train == catalog.run_config(spec.name, {}).train
