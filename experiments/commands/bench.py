"""Time jaxeeg beside PyTorch twins, SciPy and the machine's matrix-product rate."""

import argparse
import json
from pathlib import Path

_PARTS = ("inference", "training", "metrics", "data", "commands", "bfloat16", "art-table")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, metavar="PART")
    parser.add_argument("--models", nargs="+", default=[], help="limit the comparisons to these")
    parser.add_argument("--no-compile", action="store_true", help="do not try torch.compile")
    parser.add_argument("--workdir", type=Path, default=Path("runs/bench"))


def run(arguments: argparse.Namespace) -> None:
    from experiments.bench.suite import run_parts

    result = run_parts(
        arguments.only, arguments.models, not arguments.no_compile, arguments.workdir
    )
    if arguments.json:
        print(json.dumps(result.as_json(), indent=1))
    else:
        result.show()
