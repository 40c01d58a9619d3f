"""The leaderboard, the leak study and the papers' experiments, on a few simulated segments."""

import csv
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import jaxeeg
from data_builders import datasets
from data_builders.configs import MixtureConfig
from experiments import catalog
from experiments.__main__ import main
from experiments.many_runs.comparison import Comparison
from experiments.many_runs.plan import SINGLE_CHANNEL, Plan, is_network
from experiments.many_runs.significance import Errors
from experiments.studies import overlap, reported
from experiments.studies.rankings import try_ranking
from jaxeeg.system.files import read_json
from jaxeeg.training.data import Pairs
from tests.helpers import noise

PLANNED = [name for name in catalog.STUDIES if name.startswith(("lead", "multi", "dhct", "ar-"))]


@pytest.fixture(scope="module")
def data_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    (folder / "eegdenoisenet").mkdir()
    for seed, name in enumerate(("EEG", "EOG", "EMG")):
        np.save(folder / f"eegdenoisenet/{name}_all_epochs.npy", noise(60, 512, seed=seed))
    return folder


@pytest.fixture
def run(data_folder, tmp_path, monkeypatch):
    """Run an experiment in this process, and return its tables as records read from the CSVs."""
    monkeypatch.setenv("JAXEEG_DATA", str(data_folder))

    def go(name, *words):
        shared = ["launch.executor=inline", f"launch.folder={data_folder / 'trials'}"]
        assert main(["run", name, "--workdir", str(tmp_path), *shared, *words]) == 0
        return {
            path.stem: list(csv.DictReader(path.read_text("utf-8").splitlines()))
            for path in tmp_path.glob("*.csv")
        }

    return go


def images(folder):
    return (folder / "report.html").read_text("utf-8").count("<img")


def configs(plan):
    rate = plan.rates[0] if plan.rates else None
    return [
        config
        for method in plan.compared
        for artifact in plan.artifacts
        for config in plan.configs(method, artifact, rate if is_network(method) else None).values()
    ]


@pytest.mark.parametrize("budget", ["cpu", "paper"])
@pytest.mark.parametrize("name", PLANNED)
def test_every_trial_is_a_valid_run_of_its_own_on_a_split_by_group(name, budget):
    found = configs(replace(catalog.configure(name, {"budget": budget}), folds_run=1))
    assert len(set(map(repr, found))) == len(found)
    assert {config.data.split for config in found} == {"group"}
    presets = {config.preset for config in found if is_network(config.model)}
    assert presets == {"small" if budget == "cpu" else "paper"}


def test_the_full_setting_of_experiment_a_is_the_papers():
    found = configs(catalog.configure("multires-a", {"budget": "paper"}))
    assert len(found) == 5 * 3 * 10 * 5  # models, artifacts, levels, folds
    rates = {(config.data.artifact, config.data.sfreq) for config in found}
    assert rates == {("eog", 256), ("emg", 512), ("eog+emg", 512)}
    assert {(c.train.optimizer.learning_rate, c.remix) for c in found} == {(5e-4, False)}


def test_the_leaderboard_gives_every_network_the_same_budget():
    plan = catalog.configure("leaderboard", {})
    assert set(SINGLE_CHANNEL) <= set(plan.methods)
    recipes = [config.train for config in configs(plan) if is_network(config.model)]
    assert len({(r.steps, r.batch_size, r.optimizer, r.loss, r.patience) for r in recipes}) == 1


def test_the_leaderboard_picks_the_rate_that_validates_best(run, tmp_path):
    words = ["methods=fcnn,wiener", "artifacts=eog", "steps=10", "rates=1e-9,1e-3,1e30"]
    board = {row["method"]: row for row in run("leaderboard", *words)["leaderboard"]}
    assert board["fcnn"]["rate"] == "0.001"  # the first does not move, and the last diverges
    assert board["fcnn"]["parameters"] == str(2 * (512 * 512 + 512))
    untouched = np.mean(10 ** (-np.arange(-7, 3) / 10))
    assert float(board["untouched"]["eog"]) == pytest.approx(untouched, abs=1e-3)
    assert float(board["untouched"]["change to clean EEG"]) == 0
    means = [float(row["mean"]) for row in board.values()]
    assert means == sorted(means)
    stored = read_json(tmp_path / "metrics.json")
    assert {trial["data"] for trial in stored["trials"].values()} == set(stored["data"])
    assert not stored["tables"]["reported"]["ours"]
    assert str(tmp_path.parent) not in (tmp_path / "metrics.json").read_text("utf-8")


def test_a_networks_own_optimiser_is_a_candidate(run):
    words = ["methods=fcnn", "artifacts=eog", "steps=10", "rates=1e-9,1e30"]
    rates = {row["method"]: row["rate"] for row in run("leaderboard", *words)["leaderboard"]}
    assert rates["fcnn"] == "own"


def test_only_experiment_a_has_deep_supervision_and_repeats_differ_in_seed():
    for name, deep in (("multires-a", True), ("multires-b", False)):
        assert {c.train.deep_supervision for c in configs(catalog.configure(name, {}))} == {deep}
    wgans = [c for c in configs(catalog.configure("ar-wgan-people", {})) if c.model == "ar_wgan"]
    assert [(c.train.reconstruction_weight, c.seed) for c in wgans] == [
        (1, 0),
        (0, 0),
        (0, 1),
        (0, 2),
    ]


def test_a_ranking_is_seen_reversed_or_unclear():
    base, jitter = noise(2, 40)
    errors = {"a": base, "b": base + 1, "c": base - 1, "d": base + jitter - jitter.mean()}
    outcomes = {
        name: SimpleNamespace(errors=Errors.from_segments(x, np.arange(40)))
        for name, x in errors.items()
    }
    row = try_ranking(reported.Ranking("P", "eog", (("a",), ("b", "c", "d"))), outcomes)
    assert (row["seen"], row["reversed"], row["unclear"]) == (1, 1, 1)
    assert (row["ours"][0], row["ours"][-1]) == ("c", "b")
    assert try_ranking(reported.Ranking("P", "eog", (("a",), ("absent",))), outcomes) == {}
    named = {method for ranking in reported.RANKINGS for tier in ranking.tiers for method in tier}
    assert named <= set(catalog.configure("leaderboard", {}).methods)


def test_experiment_a_pools_its_folds_and_levels(run, tmp_path):
    tables = run("multires-a", "methods=wiener", "artifacts=emg", "levels=-3,0", "folds=2")
    by_level = [float(row["untouched"]) for row in tables["rrmse_t-by-snr"]]
    assert by_level == pytest.approx([10**0.3, 1], abs=1e-3)
    clean = tables["band-power"][0]  # white noise: shares follow the bands' widths
    assert float(clean["gamma"]) == pytest.approx(50 / 79, abs=0.02)
    assert len(read_json(tmp_path / "metrics.json")["trials"]) == 3 * 2 * 2
    assert images(tmp_path) == 2


def test_kruskal_wallis_is_scipys_on_the_methods_without_the_floors(run, tmp_path):
    words = ["methods=wiener,bandpass", "artifacts=eog", "levels=0"]
    (row,) = run("dhct-gan-comparison", *words)["kruskal-wallis"]
    test = datasets.mixtures(MixtureConfig(levels=(0,))).tests["eog"].pairs
    errors = [
        np.linalg.norm(jaxeeg.load(name).denoise(test.noisy) - test.clean, axis=(1, 2))
        / np.linalg.norm(test.clean, axis=(1, 2))
        for name in ("wiener", "bandpass")
    ]
    assert float(row["RRMSE time"]) == pytest.approx(stats.kruskal(*errors).pvalue)
    assert images(tmp_path) == 3


def test_an_ablation_takes_adversarial_steps(run, tmp_path):
    words = ["methods=dhct_gan:no-transformer", "artifacts=eog", "levels=0", "rates=1e-3"]
    scores = run("dhct-gan-ablations", *words, "steps=1", "batch_size=2")["scores"]
    assert scores[-1]["method"] == "dhct_gan:no-transformer"
    assert images(tmp_path) == 2  # the second is the loss curve


def test_the_ar_wgan_report_has_its_figures(run, tmp_path):
    tables = run("ar-wgan-comparison", "methods=wiener")
    # Two independent artifacts, each as large as the EEG.
    assert float(tables["scores"][0]["RRMSE time"]) == pytest.approx(2**0.5, abs=3e-3)
    flat = tables["min-max"][0]
    assert float(flat["the noisy segment"]) < 0.5 < 0.95 < float(flat["unscaled"])
    assert images(tmp_path) == 3


def test_the_leak_study_counts_what_training_saw(run):
    rows = run("leak", "model=linear_filter")["leak"]
    seen = {row["split"]: float(row["test EEG in training"]) for row in rows}
    assert seen == {"group": 0, "random": 0, "after_mixing": 1}


@pytest.mark.parametrize("budget", ["cpu", "paper"])
@pytest.mark.parametrize(
    ("name", "model"), [("multires", "multires_unet3plus"), ("dhct-gan", "dhct_gan")]
)
def test_a_reproduction_has_its_papers_protocol(name, model, budget):
    (config,) = configs(catalog.configure(f"reproduction-{name}", {"budget": budget}))
    config.check_model()
    assert config.model == model
    assert (config.data.split, config.data.pairings, config.remix) == ("random", 10, False)


def test_the_reproduction_scores_near_copies_apart_and_quotes_only_a_papers_own_model(run):
    words = ["methods=dhct_gan:no-transformer", "levels=0", "steps=1", "batch_size=2"]
    tables = run("reproduction-dhct-gan", *words)
    assert [row["published RRMSE time"] for row in tables["scores"]] == ["", "", ""]
    # Independent noise has no near-copies.
    for whole, apart in zip(tables["scores"], tables["overlap"], strict=True):
        assert float(apart["share with one"]) == 0
        assert float(apart["without"]) == pytest.approx(float(whole["RRMSE time"]))


def test_a_near_copy_may_be_scaled_inverted_or_offset():
    known = noise(3, 512, seed=0)
    asked = np.array([5 - 2 * known[1], known[2] + noise(512, seed=1), known[0]])

    def pairs(x, rows):
        return Pairs(x[..., None], x[..., None], {"clean_row": np.array(rows)})

    train, test = pairs(known, [0, 1, 2]), pairs(asked, [7, 5, 0])
    assert overlap.has_near_copy(train, test).tolist() == [True, False, True]
    assert overlap.is_in_training(train, test).tolist() == [False, False, True]


def test_changed_sources_and_failed_trials_stop_a_comparison(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXEEG_DATA", str(tmp_path))
    plan = Plan(("wiener",), ("eog",), levels=(0,))
    plan = replace(plan, launch=replace(plan.launch, executor="inline"))
    with pytest.raises(jaxeeg.JaxeegError, match=r"^Missing data"):
        Comparison(plan, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    (tmp_path / "eegdenoisenet").mkdir()
    for name in ("EEG", "EOG"):
        (tmp_path / f"eegdenoisenet/{name}_all_epochs.npy").write_text("cut")
    with pytest.raises(jaxeeg.JaxeegError, match=r"1 of 1 trials .* failed.*is damaged"):
        Comparison(plan, tmp_path / "out")
    for seed, name in enumerate(("EEG", "EOG")):
        np.save(tmp_path / f"eegdenoisenet/{name}_all_epochs.npy", noise(10, 512, seed=seed))
    assert list(Comparison(plan, tmp_path / "out").outcomes("eog"))[-1] == "wiener"
    np.save(tmp_path / "eegdenoisenet/EOG_all_epochs.npy", noise(10, 512, seed=5))
    with pytest.raises(jaxeeg.JaxeegError, match="source files changed"):
        Comparison(plan, tmp_path / "out").outcomes("eog")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["leaderboard", "methods=unett"], "Did you mean 'unet'"),
        (["leaderboard", "methods=art"], "Unknown method 'art'"),
        (["leaderboard", "methods=untouched"], "no floor"),
        (["leaderboard", "steps=0"], "common budget"),
        (["leaderboard", "rates=0"], "must be above 0"),
        (["multires-b", "budget=gpu"], "Valid: cpu, paper"),
        (["multires-b", "folds_run=2"], "folds_run"),
        (["multires-b", "folds=1"], "folds"),
        (["art-variants", "models=art"], "Valid: ic_unet"),
        (["art-downstream", "evaluations=erp"], "Unknown evaluation"),
    ],
)
def test_a_mistake_stops_an_experiment_before_it_trains(words, message, capsys, tmp_path):
    assert main(["run", *words, "--workdir", str(tmp_path / "run")]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_an_experiment_never_replaces_a_runs_report(tmp_path, capsys):
    (tmp_path / "config.json").write_text("{}")
    for command in (["run", "leak"], ["sweep", "model=wiener"]):
        assert main([*command, "--workdir", str(tmp_path)]) == 1
        assert "holds a training run" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["ar_wgan", "ar_wgan+mse", "bundled-ar_wgan"])
def test_an_ar_wgan_run_of_the_last_release_keeps_its_critic(name):
    train = catalog.run_config(name, {}, version=2).train
    assert (train.weight_clip, train.adversarial_weight) == (0.01, 1.0)
