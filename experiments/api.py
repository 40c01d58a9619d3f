"""Experiments from Python, as in a notebook."""

import os
from collections.abc import Mapping
from pathlib import Path

from experiments import catalog
from experiments.overrides import parse
from experiments.reporting.tables import Table
from jaxeeg.training.loop import Callback


def run(
    name: str,
    *overrides: str,
    workdir: str | os.PathLike[str] | None = None,
    callback: Callback | None = None,
) -> Mapping[str, Table]:
    """Run an experiment or resume it, as `python -m experiments run` does.

    Args:
        name: One that `python -m experiments list` shows, or a model's name.
        *overrides: As on the command line, such as "train.steps=500".
        workdir: The run folder; by default runs/NAME.
        callback: For a training run, a function that gets a `jaxeeg.training.Progress` after each
            validation. The checkpoint is written by then, so it may raise to stop the run.

    Returns:
        The tables by name. Each has `records()`, `markdown()` and `latex()`.
    """
    folder = catalog.default_workdir(name) if workdir is None else Path(workdir).expanduser()
    result = catalog.run(name, parse(overrides), folder, callback=callback)
    return result.tables if result else {}
