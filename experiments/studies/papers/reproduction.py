"""MultiResUNet3+ and DHCT-GAN under their papers' protocol, beside the figures they published.

That protocol splits segments at random and trains on fixed pairs, so these scores hold a leak.
Only on EOG is 256 Hz comparable: the papers use 512 Hz wherever there is muscle.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from data_builders.datasets import PAPERS_PAIRINGS
from experiments.many_runs import figures, rows
from experiments.many_runs.comparison import Draw, compare
from experiments.many_runs.outcomes import Outcomes
from experiments.many_runs.plan import Plan, full_size
from experiments.many_runs.study import Study
from experiments.reporting.results import Result
from experiments.reporting.tables import INTERVALS, Cell, Interval, Row
from experiments.studies import overlap, reported

_MEDIUM = ":medium"
_METRICS = ("rrmse_t", "rrmse_f", "cc")
_BESIDE = (
    "Our means over the levels. A `:medium` network is its preset made larger. The published "
    "columns are the papers' own, from the full data and full-size models, and were not measured "
    f"by us. {INTERVALS}"
)
_BY_OVERLAP = (
    "Temporal RRMSE, by whether the clean EEG of a test mixture has a near-copy in training "
    f"(|r| > {overlap.NEAR}). {INTERVALS}"
)


def run(plan: Plan, workdir: Path) -> Result:
    tables = {
        "scores": rows.Tabulation(_BESIDE, _beside_published),
        "overlap": rows.Tabulation(_BY_OVERLAP, _by_overlap, {"share with one": "percent"}),
        "rrmse_t-by-snr": rows.by_level("rrmse_t"),
    }
    curves = partial(figures.over_snr, keys=_METRICS)
    drawn: list[Draw] = [curves, figures.losses, figures.waveforms]
    return compare(plan, workdir, "A reproduction", tables, drawn)


def _beside_published(outcomes: Outcomes) -> Iterator[Row]:
    for method, outcome in outcomes.items():
        first = outcome.runs[0]
        model = method.removesuffix(_MEDIUM)  # an ablation is not what its paper proposes
        published = reported.ON_EOG.get(model, {}) if "eog" in first.tests else {}
        row: dict[str, Cell] = {"method": method, "parameters": first.parameters}
        for key in _METRICS:
            row[rows.TITLES[key]] = Interval.from_bounds(outcome.overall[key])
            row[f"published {rows.TITLES[key]}"] = published.get(key)
        yield row


def _by_overlap(outcomes: Outcomes) -> Iterator[Row]:
    tests = [run.open_test_set() for run in outcomes["untouched"].runs]
    near = np.concatenate([overlap.has_near_copy(test.train, test.pairs) for test in tests])
    parts = {"with a near-copy": near, "without": ~near}
    for method, outcome in outcomes.items():
        errors = {
            name: Interval.from_values(outcome.scores["rrmse_t"][part], outcome.groups[part])
            for name, part in parts.items()
            if part.any()
        }
        yield {"method": method, **errors, "share with one": float(near.mean())}


def _study(model: str, *, steps: int, rate: float) -> Study[Plan]:
    plan = Plan(
        (model + _MEDIUM,),
        ("eog",),
        steps=steps,
        rates=(rate,),
        split="random",
        fresh_pairs=False,
        pairings=PAPERS_PAIRINGS,
    )
    return Study(run, plan, replace(full_size(plan), methods=(model,)))


# Apart, since a plan gives all its networks one length and rate.
MULTIRES = _study("multires_unet3plus", steps=7000, rate=1e-2)  # 12,000 validate no better
DHCT_GAN = _study("dhct_gan", steps=14_000, rate=3e-3)
