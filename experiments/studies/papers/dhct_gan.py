"""DHCT-GAN (Cai et al. 2025): the comparison of six models, and both ablations."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from data_builders.configs import ARTIFACTS
from experiments.many_runs import figures, rows
from experiments.many_runs.comparison import Draw, compare
from experiments.many_runs.plan import VARIANTS, Plan, full_size
from experiments.many_runs.study import Study
from experiments.reporting.results import Result

MODELS = ("simple_cnn", "lstm", "duocl", "gctnet", "eegdir", "dhct_gan")
_METRICS = ("rrmse_t", "rrmse_f", "cc", "eta", "ssim", "mi")
_STUDIED = {
    "branches": ("dhct_gan:clean-branch", "dhct_gan:noise-branch", "dhct_gan"),
    "transformer": ("dhct_gan:no-transformer", "dhct_gan:self-attention", "dhct_gan"),
}
_CURVES = partial(figures.over_snr, keys=_METRICS)


def _comparison(plan: Plan, workdir: Path) -> Result:
    drawn: list[Draw] = [_CURVES, figures.losses, figures.waveforms, figures.spectra]
    tables = {"scores": rows.scores(_METRICS), "kruskal-wallis": rows.kruskal_wallis(_METRICS)}
    return compare(plan, workdir, "DHCT-GAN against five models", tables, drawn)


def _ablations(plan: Plan, workdir: Path) -> Result:
    tables = {"scores": rows.scores(_METRICS)}
    for name, members in _STUDIED.items():
        tables[f"{name}-kruskal-wallis"] = rows.kruskal_wallis(_METRICS, members)
    return compare(plan, workdir, "DHCT-GAN's ablations", tables, [_CURVES, figures.losses])


def _study(run: Callable[[Plan, Path], Result], plan: Plan) -> Study[Plan]:
    return Study(run, plan, replace(full_size(plan), batch_size=40, at_512_hz=ARTIFACTS))


_ABLATED = [name for name, variant in VARIANTS.items() if variant.is_ablation]
COMPARISON = _study(_comparison, Plan(MODELS))
ABLATIONS = _study(_ablations, Plan((*_ABLATED, "dhct_gan")))
