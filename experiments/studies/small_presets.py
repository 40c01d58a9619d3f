"""Every single-channel method at `small`, each by its own recipe, on real EOG mixtures.

It shows that each learns. Budgets differ, so it is no ranking.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.catalog import Study
from experiments.comparison.plan import FLOORS, SINGLE_CHANNEL, VARIANTS
from experiments.sweeps import sweep
from experiments.trials import Launcher, Trial


@dataclass(frozen=True)
class Config:
    artifact: str = "eog"
    launch: Launcher = Launcher()


def run(config: Config, workdir: Path) -> dict[str, Any]:
    variants = {name: {"model": name} for name in SINGLE_CHANNEL if name not in FLOORS}
    variants["ar_wgan + MSE (ours)"] = VARIANTS["ar_wgan+mse"]
    trials = [
        Trial("train", {**settings, "data.artifact": config.artifact}, label)
        for label, settings in variants.items()
    ]
    return sweep(trials, workdir, config.launch, "`small` presets, own recipes")


STUDY = Study(run, Config())
