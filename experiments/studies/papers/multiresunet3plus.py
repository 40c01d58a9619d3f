"""MultiResUNet3+ (Hossain et al. 2023): Experiments A and B."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from experiments.many_runs import figures, rows
from experiments.many_runs.comparison import Draw, compare
from experiments.many_runs.plan import Plan, full_size
from experiments.many_runs.study import Study
from experiments.reporting.results import Result
from experiments.studies import rankings

MODELS = ("fpn", "unet", "mcgunet", "linknet", "multires_unet3plus")
_CURVES = ("cc", "rrmse_t", "rrmse_f")


def run(plan: Plan, workdir: Path) -> Result:
    tables = {"scores": rows.scores((*_CURVES, "eta", "gamma")), "band-power": rows.band_power()}
    tables |= {f"{key}-by-snr": rows.by_level(key) for key in _CURVES}
    tried = partial(rankings.rows, per_level=plan.per_level)
    tables["rankings"] = rows.Tabulation(rankings.CAPTION, tried)
    title = f"MultiResUNet3+, Experiment {'A' if plan.per_level else 'B'}"
    drawn: list[Draw] = [partial(figures.over_snr, keys=_CURVES), figures.waveforms]
    return compare(plan, workdir, title, tables, drawn)


_CPU = Plan(MODELS, ("eog", "emg", "eog+emg"))
_PAPER = replace(full_size(_CPU), folds=5, at_512_hz=("emg", "eog+emg"))
# The paper mentions deep supervision for Experiment A only.
A = Study(
    run,
    replace(_CPU, per_level=True, deep_supervision=True, levels=(-7, 2)),
    replace(_PAPER, per_level=True, deep_supervision=True, pairings=1),
)
B = Study(run, _CPU, _PAPER)
