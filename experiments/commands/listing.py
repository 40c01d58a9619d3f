"""List the experiments."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> None:
    from experiments.catalog import RUNS, STUDIES

    summaries = {name: named.summary for name, named in RUNS.items()}
    summaries |= {name: summary for name, (_, summary) in STUDIES.items()}
    for name, summary in summaries.items():
        print(f"{name:<27} {summary}")
    print("\nA model's name (see `jaxeeg models`) trains that model.")
    print("The papers' experiments fit a CPU; budget=paper selects their full setting.")
