"""Finished trials, read back for the tables and figures of an experiment."""

import functools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from experiments.overrides import flatten
from experiments.runs import OUTPUTS
from experiments.trials import Launcher, Trial, launch
from jaxeeg.errors import JaxeegError
from jaxeeg.files import read_json


@dataclass(frozen=True)
class Run:
    """A run folder with one test set."""

    label: str
    folder: Path

    @functools.cached_property
    def metrics(self) -> dict[str, Any]:
        return read_json(self.folder / "metrics.json")

    @property
    def config(self) -> dict[str, Any]:
        return self.metrics["config"]

    @property
    def fingerprint(self) -> str:
        return self.metrics["data"]["fingerprint"]

    @property
    def summaries(self) -> dict[str, Any]:
        """By method: the floors', and last the model's."""
        (by_method,) = self.metrics["tests"].values()
        return by_method

    @property
    def summary(self) -> dict[str, Any]:
        return self.summaries[self.config["model"]]

    @property
    def log(self) -> list[dict[str, float]]:
        """A row per validation; none for a method without a network."""
        path = self.folder / "log.jsonl"
        return [json.loads(row) for row in path.read_text().splitlines()] if path.exists() else []

    def outputs(self) -> np.ndarray:
        with np.load(self.folder / OUTPUTS) as stored:
            return stored[stored.files[0]]

    def check_data(self, fingerprint: str) -> None:
        if self.fingerprint != fingerprint:
            raise JaxeegError(
                f"The source files changed since {self.folder} was run. Use another folder."
            )


def finish(trials: Sequence[Trial], workdir: Path, launcher: Launcher) -> list[Run]:
    """Run what is unfinished. A comparison with a gap would mislead, so a failure is an error."""
    root = launch(trials, workdir, launcher)
    if failed := [trial for trial in trials if trial.failure(root)]:
        raise JaxeegError(
            f"{len(failed)} of {len(trials)} trials failed; repeat the command to retry them. "
            f"The first, in {failed[0].folder(root)}: {failed[0].failure(root)}"
        )
    return [Run(trial.label, trial.folder(root)) for trial in trials]


def record(config: Mapping[str, Any], runs: Sequence[Run]) -> dict[str, Any]:
    """What is stored of where a result came from. How it was launched is not part of that."""
    trials = {
        run.label: {
            "data": run.fingerprint,
            "seconds": round(run.metrics["training"]["seconds"]),
            **{key: run.metrics["provenance"][key] for key in ("commit", "hardware")},
        }
        for run in runs
    }
    return {
        "config": {k: v for k, v in flatten(config).items() if "launch." not in k},
        "data": {run.fingerprint: run.metrics["data"]["description"] for run in runs},
        "trials": trials,
    }
