"""MultiResUNet3+ (Hossain et al. 2023): Experiments A and B."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from experiments.catalog import Study
from experiments.comparison import figures, rows
from experiments.comparison.page import Draw, Tabulate, compare
from experiments.comparison.plan import Plan, full_size

MODELS = ("fpn", "unet", "mcgunet", "linknet", "multires_unet3plus")
_CURVES = ("cc", "rrmse_t", "rrmse_f")


def run(plan: Plan, workdir: Path) -> dict[str, Any]:
    tables: dict[str, Tabulate] = {
        "scores": (
            f"Means over the levels. {rows.INTERVALS}",
            partial(rows.scores, keys=(*_CURVES, "eta", "gamma")),
        ),
        "band-power": (rows.BAND_POWER, rows.band_power),
    }
    for key in _CURVES:
        caption = f"{rows.TITLES[key]} by SNR. {rows.INTERVALS}"
        tables[f"{key}-by-snr"] = (caption, partial(rows.by_level, key=key))
    title = f"MultiResUNet3+, Experiment {'A' if plan.per_level else 'B'}"
    drawn: list[Draw] = [partial(figures.over_snr, keys=_CURVES), figures.waveforms]
    return compare(plan, workdir, title, tables, drawn)


_CPU = Plan(MODELS, ("eog", "emg", "eog+emg"))
_PAPER = replace(full_size(_CPU), folds=5, at_512_hz=("emg", "eog+emg"))
A = Study(
    run,
    replace(_CPU, per_level=True, levels=(-7, 2)),
    replace(_PAPER, per_level=True, pairings=1),
)
B = Study(run, _CPU, _PAPER)
