"""Every single-channel method at `small`, each by its own recipe, on real EOG mixtures.

It shows that each learns. Budgets differ, so it is no ranking.
"""

from dataclasses import dataclass, replace
from pathlib import Path

from data_builders.configs import Artifact, MixtureConfig
from experiments.many_runs.launcher import Launcher
from experiments.many_runs.plan import FLOORS, SINGLE_CHANNEL, VARIANTS, Variant
from experiments.many_runs.study import Study
from experiments.many_runs.sweep import sweep
from experiments.many_runs.trials import Trial
from experiments.reporting.results import Result


@dataclass(frozen=True)
class Config:
    artifact: Artifact = "eog"
    launch: Launcher = Launcher()


def run(config: Config, workdir: Path) -> Result:
    variants = {name: Variant(name) for name in SINGLE_CHANNEL if name not in FLOORS}
    variants["ar_wgan + MSE (ours)"] = VARIANTS["ar_wgan+mse"]
    data = MixtureConfig(artifact=config.artifact)
    trials = [Trial(label, replace(v.config("small"), data=data)) for label, v in variants.items()]
    return sweep(trials, workdir, config.launch, "`small` presets, own recipes")


STUDY = Study(run, Config())
