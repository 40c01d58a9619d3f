"""Compare every model, each training step and the metrics on this machine's devices with a CPU."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--models", nargs="+", default=[], help="limit the check to these networks")


def run(arguments: argparse.Namespace) -> int:
    from experiments.bench.check import check

    table, failed = check(arguments.models)
    print(f"{table.legend}\n\n{table.plain()}\n")
    print(f"{failed} of {len(table.rows)} failed." if failed else f"All {len(table.rows)} agree.")
    return 1 if failed else 0
