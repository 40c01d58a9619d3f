"""Run a grid of training runs, resumably, and tabulate them.

Further arguments are its axes, as in model=unet,fpn data.artifact=eog,emg seed=0,1.
Seeds and folds are pooled, and the best setting is chosen by its validation error.
"""

import argparse
import functools
from pathlib import Path
from typing import get_args

from experiments import overrides
from experiments.many_runs.launcher import Executor, Launcher


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--experiment", default="train", help="what each trial starts from")
    parser.add_argument("--workdir", type=Path, default=Path("runs/sweep"))
    parser.add_argument(
        "--executor",
        choices=get_args(Executor),
        default="processes",
        help="new processes, this process, Slurm through submitit, or submitit's local executor",
    )
    parser.add_argument("--jobs", type=int, default=0, help="trials at once (default: per device)")
    parser.add_argument(
        "--submitit",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a submitit parameter, such as slurm_partition=gpu or gpus_per_node=1",
    )
    parser.set_defaults(overrides=[])


def run(arguments: argparse.Namespace) -> int:
    from experiments.catalog import run_config
    from experiments.many_runs.sweep import grid, sweep

    launcher = Launcher(arguments.executor, arguments.jobs, tuple(arguments.submitit))
    configure = functools.partial(run_config, arguments.experiment)
    trials = grid(overrides.parse(arguments.overrides), configure)
    result = sweep(trials, arguments.workdir, launcher, "Sweep")
    result.show(*(() if result.failed else list(result.tables)[:1]))  # the summary, if there is one
    print(f"\nReport: {arguments.workdir / 'report.html'}")
    return 1 if result.failed else 0
