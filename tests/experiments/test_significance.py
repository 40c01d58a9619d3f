"""Several seeds, and tests between methods."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.many_runs import significance
from experiments.many_runs.comparison import Comparison
from experiments.many_runs.launcher import Launcher
from experiments.many_runs.plan import Plan
from experiments.many_runs.significance import Errors
from experiments.reporting.results import Result
from experiments.reporting.tables import Table
from jaxeeg import metrics
from tests.helpers import noise

GROUPS = np.random.default_rng(0).integers(20, size=90)
DIFFICULTY = 0.5 + 0.1 * noise(20)[GROUPS]


def errors(seed, offset=0.0):
    return DIFFICULTY + offset + 0.005 * noise(3, 90, seed=seed)


def test_stored_means_give_the_test_that_all_segments_give():
    a, b = errors(1), errors(2)[:2]
    first, second = (Errors.from_json(Errors.from_segments(x, GROUPS).as_json()) for x in (a, b))
    wanted = metrics.mean_difference(a, b, groups=GROUPS)
    difference, p = first.minus(second)
    assert (difference.mean + difference.margin, p) == pytest.approx(
        (wanted["high"], wanted["p"]), rel=0.02
    )


def test_a_new_method_is_tested_against_the_stored_rows_on_the_same_data():
    offsets = {"same": 0, "worse": 0.02, "far worse": 0.5}
    rows = {m: {"eog": Errors.from_segments(errors(1, x), GROUPS)} for m, x in offsets.items()}
    board = Table.from_records(
        "", [{"method": m, "eog": e["eog"].interval} for m, e in rows.items()]
    )
    intervals = Result(None, {"leaderboard": board}, {"data": {"abc": ""}})
    whole = replace(intervals, details=intervals.details | significance.record(rows))
    new = {"mine": {"eog": Errors.from_segments(errors(2), GROUPS)}}
    for stored, beaten in ((whole, ["worse", "far worse"]), (intervals, ["far worse"])):
        table = significance.against_leaderboard(new, ["abc"], stored)["significance"]
        assert [row["against"] for row in table.records() if row["p, eog"] < 0.05] == beaten
        assert table.records()[1]["eog"].mean == pytest.approx(-0.02, abs=0.002)
        assert ("unpaired" in table.caption) == (stored is intervals)
    assert not significance.against_leaderboard(new, ["other data"], whole)


@pytest.mark.slow
def test_a_comparison_pools_the_seeds_of_each_network(tmp_path):
    plan = Plan(("fcnn",), ("eog",), steps=1, rates=(1e-3,), source="simulator", levels=(0,))
    plan = replace(plan, seed=3, seeds=2, launch=Launcher("inline"))
    outcomes = Comparison(plan, tmp_path).outcomes("eog")
    network = outcomes["fcnn"]
    assert [run.config.seed for run in network.runs] == [3, 4]
    assert len(outcomes["linear_filter"].runs) == 1
    means = [run.scores.overall["rrmse_t"]["mean"] for run in network.runs]
    assert network.errors.by_seed == pytest.approx(means)
    assert network.overall["rrmse_t"]["mean"] == pytest.approx(np.mean(means))
