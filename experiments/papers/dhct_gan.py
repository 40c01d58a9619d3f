"""DHCT-GAN (Cai et al. 2025): the comparison of six models, and both ablations."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from data_builders.configs import ARTIFACTS
from experiments.catalog import Study
from experiments.comparison import figures, rows
from experiments.comparison.outcomes import Outcomes
from experiments.comparison.page import Draw, Tabulate, compare
from experiments.comparison.plan import VARIANTS, Plan, full_size
from experiments.comparison.rows import Rows

MODELS = ("simple_cnn", "lstm", "duocl", "gctnet", "eegdir", "dhct_gan")
_METRICS = ("rrmse_t", "rrmse_f", "cc", "eta", "ssim", "mi")
_STUDIED = {
    "branches": ("dhct_gan:clean-branch", "dhct_gan:noise-branch", "dhct_gan"),
    "transformer": ("dhct_gan:no-transformer", "dhct_gan:self-attention", "dhct_gan"),
}
_SCORES: Tabulate = (
    f"Means over the levels. {rows.INTERVALS}",
    partial(rows.scores, keys=_METRICS),
)
_TESTS = "Kruskal-Wallis p-values for a difference among {}, on group means, uncorrected."
_CURVES = partial(figures.over_snr, keys=_METRICS)


def _comparison(plan: Plan, workdir: Path) -> dict[str, Any]:
    tests: Tabulate = (_TESTS.format("the models"), partial(rows.kruskal_wallis, keys=_METRICS))
    drawn: list[Draw] = [_CURVES, figures.losses, figures.waveforms, figures.spectra]
    tables = {"scores": _SCORES, "kruskal-wallis": tests}
    return compare(plan, workdir, "DHCT-GAN against five models", tables, drawn)


def _ablations(plan: Plan, workdir: Path) -> dict[str, Any]:
    def tests(members: tuple[str, ...], outcomes: Outcomes) -> Rows:
        chosen = {method: found for method, found in outcomes.items() if method in members}
        return rows.kruskal_wallis(chosen, _METRICS)

    tables = {"scores": _SCORES}
    for name, members in _STUDIED.items():
        tables[f"{name}-kruskal-wallis"] = (
            _TESTS.format(", ".join(members)),
            partial(tests, members),
        )
    return compare(plan, workdir, "DHCT-GAN's ablations", tables, [_CURVES, figures.losses])


def _study(run: Any, plan: Plan) -> Study:
    return Study(run, plan, replace(full_size(plan), batch_size=40, at_512_hz=ARTIFACTS))


COMPARISON = _study(_comparison, Plan(MODELS))
ABLATIONS = _study(_ablations, Plan((*(name for name in VARIANTS if ":" in name), "dhct_gan")))
