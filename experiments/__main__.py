"""`python -m experiments`, which is also the command `jaxeeg-experiments`."""

import argparse
from collections.abc import Sequence

from experiments.commands import bench, check, data, listing, report, run, score, sweep
from jaxeeg.cli import add_commands, dispatch


def make_parser(prog: str | None = None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=prog, description="Train, compare and time EEG denoisers."
    )
    commands = {
        "list": listing,
        "run": run,
        "sweep": sweep,
        "score": score,
        "report": report,
        "bench": bench,
        "check": check,
        "data": data,
    }
    add_commands(parser, commands)
    return parser


def main(argv: Sequence[str] | None = None, prog: str | None = None) -> int:
    return dispatch(make_parser(prog), argv)


if __name__ == "__main__":
    raise SystemExit(main(prog="python -m experiments"))
