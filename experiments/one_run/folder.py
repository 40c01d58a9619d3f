"""A run folder: whose it is, and what a finished run left in it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from data_builders.datasets import Dataset, TestSet
from experiments.machine import Provenance
from experiments.one_run.config import RunConfig
from experiments.one_run.scoring import ByMethod, Scores, mean_error
from experiments.overrides import flatten, restore
from jaxeeg.errors import JaxeegError
from jaxeeg.models.migrations import with_added_options
from jaxeeg.models.recipes import Recipe
from jaxeeg.system.files import check_format, read_json, write_json
from jaxeeg.training.checkpoints import LogRow

FORMAT_VERSION = 2  # of config.json. Version 1 lacks `defaults_version`.
OUTPUTS = "test-outputs.npz"  # what the model made of each test set
_FREE_KEYS = ("parallel", "tensorboard")  # they do not change the result, so a resume may


@dataclass(frozen=True)
class DataRecord:
    description: str
    fingerprint: str


@dataclass(frozen=True)
class TrainingRecord:
    steps: int
    batch_size: int
    seconds: float
    data_seconds: float


@dataclass(frozen=True)
class StartedRun:
    """What `config.json` says of a run. `fingerprint` is that of its data."""

    config: RunConfig
    fingerprint: str
    defaults_version: int | None


@dataclass(frozen=True)
class FinishedRun:
    """What `metrics.json` says of a run. `tests` holds the scores by test set."""

    folder: Path
    config: RunConfig
    data: DataRecord
    parameters: int
    training: TrainingRecord
    tests: Mapping[str, ByMethod]
    provenance: Provenance
    stored_validation_error: float | None

    @property
    def by_method(self) -> ByMethod:
        """On its only test set: the floors' scores, and last the model's."""
        (by_method,) = self.tests.values()
        return by_method

    @property
    def scores(self) -> Scores:
        return self.by_method[self.config.model]

    @property
    def log(self) -> list[LogRow]:
        return read_log(self.folder)

    def outputs(self) -> np.ndarray:
        return self.all_outputs()[0]

    def all_outputs(self) -> list[np.ndarray]:
        with np.load(self.folder / OUTPUTS) as stored:
            return [stored[name] for name in self.tests]

    def validation_error(self) -> float:
        """In the headline measure, whatever the loss. Runs up to 0.2.0 did not store it."""
        if self.stored_validation_error is not None:
            return self.stored_validation_error
        model = self.config.load_model(self.folder)
        return mean_error(model, self.config.validation_pairs())

    def open_dataset(self) -> Dataset:
        """Built again from source files that must not have changed."""
        dataset = self.config.open_dataset()
        self.check_data(dataset.fingerprint)
        return dataset

    def open_test_set(self) -> TestSet:
        """Its only one."""
        (test,) = self.open_dataset().tests.values()
        return test

    def check_data(self, fingerprint: str) -> None:
        if self.data.fingerprint != fingerprint:
            raise JaxeegError(
                f"The source files changed since {self.folder} was run. Use another folder."
            )


def read_log(folder: Path) -> list[LogRow]:
    """A row per validation; none for a method without a network."""
    path = folder / "log.jsonl"
    return [json.loads(row) for row in path.read_text().splitlines()] if path.exists() else []


def read_finished(folder: Path) -> FinishedRun | None:
    if not (path := folder / "metrics.json").exists():
        return None
    stored = read_json(path)
    for by_method in stored["tests"].values():
        for scores in by_method.values():  # JSON's keys are text
            scores["by_snr"] = {int(snr): row for snr, row in scores.get("by_snr", {}).items()}
    return FinishedRun(
        folder,
        _as_config(stored["config"]),
        DataRecord(**stored["data"]),
        stored["parameters"],
        TrainingRecord(**stored["training"]),
        {
            test: {method: Scores(**scores) for method, scores in by_method.items()}
            for test, by_method in stored["tests"].items()
        },
        Provenance(**stored["provenance"]),
        stored.get("validation_error"),
    )


def read_config(folder: Path) -> StartedRun | None:
    if not (path := folder / "config.json").exists():
        return None
    stored = read_json(path)
    if not isinstance(stored, dict) or "data_fingerprint" not in stored:
        raise JaxeegError(f"{path} is not from a jaxeeg run. Choose another --workdir.")
    check_format(path, stored.pop("format_version"), FORMAT_VERSION)
    fingerprint, version = stored.pop("data_fingerprint"), stored.pop("defaults_version", None)
    return StartedRun(_as_config(stored), fingerprint, version)


def _as_config(stored: Mapping[str, object]) -> RunConfig:
    config = restore(RunConfig, stored)
    return replace(config, options=with_added_options(config.model, config.options))


def differences(folder: Path, config: RunConfig) -> list[str]:
    """In words, what keeps `config` from resuming the run in `folder`."""
    if not (saved := read_config(folder)):
        return []
    old, new = flatten(saved.config), flatten(config)
    free = [*_FREE_KEYS, *_lengthened(saved.config.train, config.train, read_log(folder))]
    return [
        f"{key} was {old[key]}, now {new.get(key)}"
        + (", since the model's code changed" if key == "model_hash" else "")
        for key in old
        if old[key] != new.get(key) and key not in free
    ]


def refuse_other_run(folder: Path, config: RunConfig, fingerprint: str | None = None) -> None:
    if not (saved := read_config(folder)):
        return
    changes = differences(folder, config)
    if fingerprint not in (None, saved.fingerprint) and not changes:
        changes = ["the source files changed"]
    if changes:
        raise JaxeegError(
            f"{folder} holds a run with a different config ({'; '.join(changes[:4])}). "
            "Repeat its settings to resume it, raise train.steps to extend it, or choose another "
            "--workdir."
        )


def _lengthened(old: Recipe, new: Recipe, log: Sequence[LogRow]) -> list[str]:
    """The keys that only let the run go on for longer."""
    longer = {
        "train.steps": new.steps > max(old.steps, log[-1]["step"] if log else 0),
        "train.epochs": new.epochs > old.epochs,
        "train.patience": new.patience == 0 or new.patience > old.patience > 0,
    }
    return [key for key, is_longer in longer.items() if is_longer]


def refuse_run_folder(folder: Path) -> None:
    """The report of several runs must not replace that of one."""
    if (folder / "config.json").exists():
        raise JaxeegError(f"{folder} holds a training run. Choose another --workdir.")


@contextmanager
def claimed(folder: Path, run: StartedRun) -> Iterator[None]:
    """Hold `folder` for this run, whose config it then states."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock", timeout=0).acquire()
    except Timeout:
        raise JaxeegError(f"Another process is training in {folder}. Wait for it.") from None
    with lock:
        refuse_other_run(folder, run.config, run.fingerprint)
        header = {
            "format_version": FORMAT_VERSION,
            "defaults_version": run.defaults_version,
            "data_fingerprint": run.fingerprint,
        }
        write_json(folder / "config.json", header | asdict(run.config))
        yield
