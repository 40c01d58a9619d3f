"""What users stored must keep opening. Never regenerate these fixtures: add newer ones."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import chex
import numpy as np
import pytest
import safetensors.numpy

import jaxeeg
from data_builders.store import read_build
from experiments import catalog
from experiments.__main__ import main
from experiments.one_run.folder import differences, read_finished
from experiments.reporting.results import read_result
from experiments.reporting.tables import Interval
from jaxeeg.system.files import read_json, write_json
from tests import scenes
from tests.own_models import Linear

FIXTURES = Path(__file__).parent / "fixtures"
RUN_V1 = [
    "dae",
    "options.widths=[2]",
    "data.source=simulator",
    "data.levels=[0]",
    "train.steps=4",
    "train.validate_every=2",
]


@pytest.mark.parametrize(
    "name", ["model-v1.safetensors", "model-v3.safetensors", "run-v1", "multires-v1"]
)
def test_a_model_computes_what_it_did(name):
    output = jaxeeg.load(FIXTURES / name).denoise(np.sin(np.arange(64) / 3)[None])
    np.testing.assert_allclose(
        output[0, ::8], read_json(FIXTURES / "outputs.json")[name], atol=1e-5
    )


@pytest.mark.parametrize("name", ["run-v1", "run-v2"])
def test_a_run_stopped_halfway_goes_on(name, tmp_path):
    shutil.copytree(FIXTURES / name, tmp_path / "run")
    assert main(["run", *RUN_V1, "--workdir", str(tmp_path / "run")]) == 0
    old, new = (
        (f / "log.jsonl").read_text().splitlines() for f in (FIXTURES / name, tmp_path / "run")
    )
    assert new[:1] == old
    assert json.loads(new[1])["validation"] == pytest.approx(
        read_json(FIXTURES / "outputs.json")["resumed"], rel=1e-3
    )


def test_a_run_with_the_former_layer_order_goes_on_in_that_order(tmp_path, capsys):
    run = shutil.copytree(FIXTURES / "multires-v1", tmp_path / "run")
    words = ["run", "multires_unet3plus", "options.width=2", "options.depth=2", *RUN_V1[2:]]
    assert main([*words, "options.block_end=norm_relu", "--workdir", str(run)]) == 1
    assert "block_end was relu_norm" in capsys.readouterr().err
    assert main([*words, "--workdir", str(run)]) == 0
    assert read_json(run / "config.json")["defaults_version"] == 1
    assert jaxeeg.training.restore(run).state.step == 4
    assert jaxeeg.load(run).spec.options["block_end"] == "relu_norm"


@pytest.mark.parametrize("name", ["multires_unet3plus", "fpn", "dhct_gan"])
def test_a_former_preset_is_that_of_the_runs_stored_with_it(name, tmp_path):
    shutil.copy(FIXTURES / "configs-v1" / f"{name}.json", tmp_path / "config.json")
    assert differences(tmp_path, catalog.run_config(name, {}))
    assert not differences(tmp_path, catalog.run_config(name, {}, version=1))
    assert catalog.defaults_version(name, {"seed": "1"}, tmp_path) == 1
    stored = read_json(tmp_path / "config.json") | {"model_hash": ""}  # as 0.2.0 resumed it
    write_json(tmp_path / "config.json", stored)
    assert catalog.defaults_version(name, {}, tmp_path) == 1
    write_json(tmp_path / "config.json", stored | {"format_version": 2, "defaults_version": 2})
    assert catalog.defaults_version(name, {}, tmp_path) == 2


def test_half_precision_halves_the_kernels_and_loads_as_float32(tmp_path):
    model = jaxeeg.load("eegdenoisenet")
    for name, half in (("half", True), ("whole", False)):
        model.save(tmp_path / name, half=half)
    assert (tmp_path / "half").stat().st_size < 0.51 * (tmp_path / "whole").stat().st_size
    loaded = jaxeeg.load(tmp_path / "half").variables
    chex.assert_trees_all_equal_dtypes(loaded, model.variables)
    chex.assert_trees_all_close(loaded, model.variables, rtol=1e-3, atol=1e-7)


def test_a_run_folder_named_after_its_network_still_opens_by_that_name(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES / "multires-v1", tmp_path / "multires_unet3plus")
    monkeypatch.chdir(tmp_path)
    assert jaxeeg.load("multires_unet3plus").spec.options["width"] == 2


def test_a_built_data_set_opens():
    table = read_build(FIXTURES / "mixtures-v1" / "1.0.0")("test")
    assert table["snr"].tolist() == [0]
    np.testing.assert_allclose(table["noisy"], table["clean"] + table["artifact"], atol=1e-6)
    assert table["noisy"].std() == pytest.approx(1)


def test_newer_and_damaged_files_are_refused(tmp_path):
    safetensors.numpy.save_file({}, tmp_path / "newer", {"jaxeeg": '{"format_version": 99}'})
    (tmp_path / "cut").write_bytes((FIXTURES / "model-v1.safetensors").read_bytes()[:-9])
    for name, message in (
        ("newer", "Upgrade jaxeeg"),
        ("cut", "damaged"),
        ("none", "No model at"),
        ("", "not a run"),
    ):
        with pytest.raises(jaxeeg.JaxeegError, match=message):
            jaxeeg.load(tmp_path / name)


def test_a_result_stored_as_text_opens_as_numbers():
    result, stored = (read(FIXTURES / "result-v1.json") for read in (read_result, read_json))
    table = result.tables["scores"]
    numbers = [Interval(0.425, 0.014), Interval(-3.5, 0.2), 2.1e-28, 0.69, 1.22, 0.02, 171677]
    assert table.rows[0] == ["unet", *numbers]
    for shown, written in zip(table.text_rows(), stored["tables"]["scores"]["rows"], strict=True):
        assert shown[:6] == written[:6]
    assert result.details == {"rates": {"unet": 0.02}}


@pytest.mark.parametrize("name", ["run-v1", "run-v2"])
def test_a_checkpoint_opens_whole(name):
    checkpoint = jaxeeg.training.restore(FIXTURES / name)
    generator = checkpoint.state.networks["generator"]
    assert checkpoint.state.step == generator.optimizer[0][0].count == 2
    chex.assert_trees_all_equal(generator.variables, jaxeeg.load(FIXTURES / name).variables)
    chex.assert_trees_all_equal(checkpoint.model.variables, generator.variables)
    assert generator.optimizer[0][0].nu["Conv_2"]["bias"] > 0


def test_a_sweep_finds_a_trial_under_its_old_name(tmp_path):
    shutil.copytree(FIXTURES / "run-v1", tmp_path / "dae-0123abcd")
    words = ["--workdir", str(tmp_path), "--executor", "inline", "--experiment", *RUN_V1]
    assert main(["sweep", *words]) == 0
    assert [path.name for path in tmp_path.glob("dae*")] == ["dae-0123abcd"]
    run = read_finished(tmp_path / "dae-0123abcd")
    earlier = replace(run, stored_validation_error=None)  # as 0.2.0 finished it
    assert earlier.validation_error() == pytest.approx(run.validation_error())


def test_a_config_that_states_the_version_of_its_defaults_resumes(tmp_path):
    shutil.copy(FIXTURES / "config-v2.json", tmp_path / "config.json")
    assert catalog.defaults_version("fpn", {}, tmp_path) == 3
    assert not differences(tmp_path, catalog.run_config("fpn", {}, version=3))


def test_a_model_of_ones_own_computes_what_it_did():
    model = jaxeeg.load(FIXTURES / "model-v2.safetensors", module=Linear)
    np.testing.assert_allclose(model.denoise([[1.0, 2, 3, 4]]), [[1, 2, 3, 2.75]], atol=1e-6)


@pytest.mark.parametrize("version", [1, 2])
def test_a_fitted_cleaner_removes_what_it_learned(version):
    cleaner = jaxeeg.Cleaner.load(FIXTURES / f"cleaner-v{version}.safetensors")
    rows = [scenes.NAMES.index(name) for name in cleaner.ch_names_]
    parts = [x[rows] for x in (scenes.BRAIN, 2 * scenes.HEART, scenes.HUM)]
    removed = sum(parts) - cleaner.transform(sum(parts))
    assert [scenes.share(part, removed) for part in parts] == pytest.approx([0, 1, 1], abs=0.1)
    if version == 1:
        with pytest.raises(jaxeeg.JaxeegError, match="Fit it again"):
            cleaner.set_params(thorough=True).transform(sum(parts))
