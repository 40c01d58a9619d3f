"""One run: train or resume, score, report."""

import json
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from experiments import run_report
from experiments.config import RunConfig
from experiments.datasets import Dataset, open_dataset
from experiments.overrides import flatten
from experiments.scoring import score, score_table
from experiments.tables import publish
from jaxeeg.classical.base import Classical
from jaxeeg.errors import JaxeegError
from jaxeeg.files import atomic_path, check_format, read_json, write_json
from jaxeeg.model import Model, fit_classical
from jaxeeg.models import registry
from jaxeeg.storage import RUN_MODEL, load
from jaxeeg.training.devices import is_main_host
from jaxeeg.training.loop import History, train

FORMAT_VERSION = 1
OUTPUTS = "test-outputs.npz"  # what the model made of each test set
_FREE_KEYS = ("parallel",)  # they do not change the result, so a resume may change them


def train_and_evaluate(config: RunConfig, workdir: Path) -> dict[str, Any]:
    """Fill the run folder `workdir`, going on from where it stopped. Returns its metrics."""
    settings = json.loads(json.dumps(asdict(config)))
    _refuse_other_run(workdir, settings)
    dataset = open_dataset(config)
    spec = registry.make_spec(
        config.model,
        config.preset,
        config.options,
        trained_on=dataset.description,
        **dataset.signal,
    )
    start_from = load(config.start_from) if config.start_from else None
    with ExitStack() as stack:
        if is_main_host():
            _claim(workdir, stack)
            _refuse_other_run(workdir, settings, dataset.fingerprint)
            header = {"format_version": FORMAT_VERSION, "data_fingerprint": dataset.fingerprint}
            write_json(workdir / "config.json", {**header, **settings})
        if isinstance(registry.lookup(spec.name), Classical):
            pairs = next(iter(dataset.tests.values())).train
            model, history = fit_classical(spec, pairs.noisy, pairs.clean), History()
            model.save(workdir / RUN_MODEL)
        else:
            model, history = train(
                spec,
                config.train,
                dataset.training(),
                workdir,
                seed=config.seed,
                parallel=config.parallel,
                start_from=start_from,
            )
        return _report(config, dataset, model, history, workdir) if is_main_host() else {}


def _report(
    config: RunConfig, dataset: Dataset, model: Model, history: History, workdir: Path
) -> dict[str, Any]:
    scored = {name: score(model, test) for name, test in dataset.tests.items()}
    tests = {name: result.summaries for name, result in scored.items()}
    outputs: dict[str, Any] = {name: result.denoised for name, result in scored.items()}
    with atomic_path(workdir / OUTPUTS) as scratch:
        np.savez(scratch, **outputs)
    figures = [
        part
        for name, result in scored.items()
        for part in run_report.test_figures(name, model, dataset.tests[name].pairs, result)
    ]
    figures += run_report.loss_figure(history.rows)
    training = {
        "steps": history.rows[-1]["step"] if history.rows else 0,
        "batch_size": config.train.batch_size,
        "seconds": sum(row["seconds"] for row in history.rows),
        "data_seconds": sum(row["data_seconds"] for row in history.rows),
    }
    title = f"{config.model} ({config.preset})"
    budget = f", {training['steps']:,} steps of {config.train.batch_size}" if history.rows else ""
    caption = f"{dataset.description}. {title}{budget}. ± is a 95% interval over groups."
    return publish(
        workdir,
        title,
        {"scores": score_table(tests, caption)},
        figures,
        config=asdict(config),
        data={"description": dataset.description, "fingerprint": dataset.fingerprint},
        parameters=model.parameters,
        training=training,
        tests=tests,
    )


def _refuse_other_run(workdir: Path, settings: dict[str, Any], fingerprint: str = "") -> None:
    path = workdir / "config.json"
    if not path.exists():
        return
    saved = read_json(path)
    if not isinstance(saved, dict) or "data_fingerprint" not in saved:
        raise JaxeegError(f"{path} is not from a jaxeeg run. Choose another --workdir.")
    check_format(path, saved.pop("format_version"), FORMAT_VERSION)
    saved_fingerprint = saved.pop("data_fingerprint")
    old, new = flatten(saved), flatten(settings)
    changes = [
        f"{key} was {old[key]}, now {new.get(key)}"
        for key in old
        if old[key] != new.get(key) and key not in _FREE_KEYS
    ]
    if fingerprint not in ("", saved_fingerprint) and not changes:
        changes = ["the source files changed"]
    if changes:
        raise JaxeegError(
            f"{workdir} holds a run with a different config ({'; '.join(changes[:4])}). "
            "Repeat its settings to resume it, or choose another --workdir."
        )


def _claim(workdir: Path, stack: ExitStack) -> None:
    workdir.mkdir(parents=True, exist_ok=True)
    try:
        stack.enter_context(FileLock(workdir / ".lock", timeout=0))
    except Timeout:
        raise JaxeegError(f"Another process is training in {workdir}. Wait for it.") from None
