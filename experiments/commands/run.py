"""Run an experiment, or resume it.

Further arguments override its config, as in train.steps=500 or --train.steps 500.
"""

import argparse
import sys
from pathlib import Path

from experiments import overrides
from jaxeeg.system.runtime import tune_process


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", help="see `python -m experiments list`")
    parser.add_argument("--workdir", type=Path, help="the run folder (default: runs/NAME)")
    parser.add_argument("--show-config", action="store_true", help="print every key and stop")
    parser.set_defaults(overrides=[])


def run(arguments: argparse.Namespace) -> int:
    from experiments import catalog
    from jaxeeg.training.devices import join_hosts

    settings = overrides.parse(arguments.overrides)
    if arguments.show_config:
        for key, value in overrides.flatten(catalog.configure(arguments.name, settings)).items():
            print(f"{key}={value}")
        return 0
    tune_process()
    join_hosts()
    workdir = arguments.workdir or catalog.default_workdir(arguments.name)
    print(f"Running {arguments.name} in {workdir}", file=sys.stderr, flush=True)
    result = catalog.run(arguments.name, settings, workdir)
    if result:
        result.show()
        print(f"\nReport: {workdir / 'report.html'}")
    return 1 if result and result.failed else 0
