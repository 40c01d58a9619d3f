"""`python -m experiments`."""

import argparse
from collections.abc import Sequence

from experiments.commands import bench, data, listing, report, run, sweep
from jaxeeg.cli import dispatch


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m experiments", description="Train, compare and time EEG denoisers."
    )
    commands = {
        "list": listing,
        "run": run,
        "sweep": sweep,
        "report": report,
        "bench": bench,
        "data": data,
    }
    return dispatch(parser, commands, argv)


if __name__ == "__main__":
    raise SystemExit(main())
