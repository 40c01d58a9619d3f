"""Real training steps of every `paper` preset, each in a new process, with time and memory."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import jax
import numpy as np

from experiments.bench.isolation import in_new_process, peak_gigabytes
from experiments.many_runs.study import Study
from experiments.one_run.config import default_config
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Cell, Table
from jaxeeg.models import registry
from jaxeeg.system.files import read_json, write_json
from jaxeeg.system.runtime import tune_process
from jaxeeg.training.devices import distribute
from jaxeeg.training.from_recipe import make_objective


@dataclass(frozen=True)
class Config:
    """`batch_size` caps each paper's own, which may not fit a small machine."""

    models: tuple[str, ...] = registry.NETWORKS
    batch_size: int = 4
    steps: int = 3


def run(config: Config, workdir: Path) -> Result:
    rows = []
    for name in config.models:
        saved = workdir / "rows" / f"{name}-{config.batch_size}-{config.steps}.json"
        if not saved.exists():
            write_json(saved, in_new_process(_measure, name, config))
        rows.append(read_json(saved))
    caption = (
        f"{config.steps} steps of each `paper` preset by its own recipe, critics included, on real "
        "data: EOG mixtures (EEGdenoiseNet, 256 Hz, 512 samples) or ICA pairs (eegmmidb). The step "
        "time is the median after the first; memory is the whole process's peak."
    )
    columns = [
        "model",
        "batch",
        "compile (s)",
        "step (s)",
        "peak memory (GB)",
        "first loss",
        "last loss",
    ]
    tables = {"steps": Table(caption, columns, rows)}
    return publish(workdir, "Full-size training steps", tables, details={"config": config})


def _measure(name: str, config: Config) -> list[Cell]:
    tune_process(cache=False)
    run = default_config(name, "paper")
    recipe = replace(run.train, batch_size=min(run.train.batch_size, config.batch_size))
    dataset = run.open_dataset()
    spec, data = registry.make_spec(name, "paper", **dataset.signal), dataset.training()
    objective = make_objective(
        registry.make_network(spec), recipe, recipe.budget(data.epoch_size)[0]
    )
    step = distribute(objective)
    state = step.place(objective.init(0, data.validation.noisy))
    seconds, losses = [], []
    for number in range(config.steps):
        batch = jax.block_until_ready(
            data.sample(0, number, recipe.batch_size * objective.batches_per_step)
        )
        started = time.perf_counter()
        state, logs = jax.block_until_ready(step(state, batch))
        seconds.append(time.perf_counter() - started)
        losses.append(float(logs["loss"]))
    each = float(np.median(seconds[1:]))
    return [
        name,
        recipe.batch_size,
        seconds[0] - each,
        each,
        peak_gigabytes(),
        losses[0],
        losses[-1],
    ]


STUDY = Study(run, Config())
