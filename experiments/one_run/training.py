"""One run from end to end: train or resume, score, report."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from data_builders.datasets import Dataset
from experiments.one_run import folder, report, scoring, tensorboard_log
from experiments.one_run.config import RunConfig
from experiments.one_run.migrations import DEFAULTS_VERSION
from experiments.reporting.results import Result, publish
from jaxeeg.models import registry
from jaxeeg.models.model import Model, fit_classical
from jaxeeg.models.storage import RUN_MODEL, read_model
from jaxeeg.system.files import atomic_path
from jaxeeg.training.data import Pairs
from jaxeeg.training.devices import is_main_host
from jaxeeg.training.loop import Callback, History, train


def train_and_evaluate(
    config: RunConfig,
    workdir: Path,
    *,
    defaults_version: int = DEFAULTS_VERSION,
    callback: Callback | None = None,
) -> Result | None:
    """Fill the run folder `workdir`, going on from where it stopped. Only the main host reports."""
    folder.refuse_other_run(workdir, config)
    if config.tensorboard:
        tensorboard_log.check_installed()
    dataset = config.open_dataset()
    spec, module = config.describe_model(dataset.signal)
    spec = replace(spec, trained_on=dataset.description)
    start_from = Model(*read_model(config.start_from), module) if config.start_from else None
    if start_from and "cleaner" not in dataset.signal:
        spec = replace(spec, cleaner=start_from.spec.cleaner)
    started = folder.StartedRun(config, dataset.fingerprint, defaults_version)
    data, callbacks = dataset.training(), [callback] if callback else []
    with ExitStack() as stack:
        if is_main_host():
            stack.enter_context(folder.claimed(workdir, started))
            if config.tensorboard:
                callbacks.insert(0, stack.enter_context(tensorboard_log.logging_to(workdir)))
        if registry.classical(spec):
            pairs = next(iter(dataset.tests.values())).train
            model, history = fit_classical(spec, pairs.noisy, pairs.clean), History()
            model.save(workdir / RUN_MODEL)
        else:
            model, history = train(
                spec,
                config.train,
                data,
                workdir,
                seed=config.seed,
                parallel=config.parallel,
                start_from=start_from,
                module=module,
                callbacks=callbacks,
            )
        if not is_main_host():
            return None
        validation = config.validation_pairs() if config.mild else data.validation
        return _report(config, dataset, validation, model, start_from, history, workdir)


def _report(
    config: RunConfig,
    dataset: Dataset,
    validation: Pairs,
    model: Model,
    start_from: Model | None,
    history: History,
    workdir: Path,
) -> Result:
    sfreq, tests, outputs = model.spec.sfreq, {}, {}
    figures: list[str] = []
    for name, test in dataset.tests.items():
        denoised = model.denoise(test.pairs.noisy, precision=config.train.scoring_precision)
        outputs[name] = denoised
        tests[name] = dict(scoring.floors(test, sfreq))
        if start_from:
            before = scoring.score(start_from, test.pairs, start_from.denoise(test.pairs.noisy))
            tests[name][f"{Path(config.start_from).name}, before fine-tuning"] = before
        tests[name][config.model] = scoring.score(model, test.pairs, denoised)
        figures += report.test_figures(name, test.pairs, sfreq, tests[name], denoised)
        if model.spec.channels:
            figures.append(report.attention_figure(model, test.pairs))
    figures += report.loss_figure(history.rows)
    with atomic_path(workdir / folder.OUTPUTS) as scratch:
        np.savez(scratch, **outputs)  # type: ignore[arg-type]
    training = folder.TrainingRecord(
        steps=int(history.rows[-1]["step"]) if history.rows else 0,
        batch_size=config.train.batch_size,
        seconds=sum(row["seconds"] for row in history.rows),
        data_seconds=sum(row["data_seconds"] for row in history.rows),
    )
    title = f"{config.model} ({config.preset})"
    budget = f", {training.steps:,} steps of {training.batch_size}" if history.rows else ""
    details = {
        "config": config,
        "data": folder.DataRecord(dataset.description, dataset.fingerprint),
        "parameters": model.parameters,
        "training": training,
        "validation_error": scoring.mean_error(model, validation),
        "tests": tests,
    }
    table = report.score_table(tests, title + budget, f"{dataset.description}.")
    return publish(workdir, title, {"scores": table}, figures, details)
