"""`python -m experiments`, which is also the command `jaxeeg-experiments`."""

import argparse
from collections.abc import Sequence

from experiments.commands import bench, check, data, listing, report, run, score, sweep
from jaxeeg.cli import dispatch
from jaxeeg.runtime import unwinding_on_sigterm


def main(argv: Sequence[str] | None = None, prog: str | None = None) -> int:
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
    with unwinding_on_sigterm():
        return dispatch(parser, commands, argv)


if __name__ == "__main__":
    raise SystemExit(main(prog="python -m experiments"))
