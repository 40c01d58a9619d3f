"""Every single-channel method at `small`, each by its own recipe, on real EOG mixtures.

It shows that each learns. Budgets differ, so it is no ranking.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.sweeps import Launcher, Trial, sweep
from jaxeeg.models import registry


@dataclass(frozen=True)
class Config:
    artifact: str = "eog"
    jobs: int = 0


def run(config: Config, workdir: Path) -> dict[str, Any]:
    names = [n for n in registry.NAMES if "channels" not in registry.lookup(n).signal]
    variants = {n: {"model": n} for n in names if n not in ("untouched", "linear_filter")}
    variants["ar_wgan + MSE (ours)"] = {"model": "ar_wgan", "train.reconstruction_weight": "1"}
    trials = [
        Trial("train", {**settings, "data.artifact": config.artifact}, label)
        for label, settings in variants.items()
    ]
    return sweep(trials, workdir, Launcher(jobs=config.jobs), "`small` presets, own recipes")
