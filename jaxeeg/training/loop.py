"""The one training loop, for every objective."""

import json
import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import flax.linen as nn
import jax.numpy as jnp
import numpy as np

from jaxeeg.errors import DivergedError
from jaxeeg.models.model import Model
from jaxeeg.models.recipes import Recipe
from jaxeeg.models.registry import make_network
from jaxeeg.models.storage import RUN_MODEL
from jaxeeg.spec import ModelSpec
from jaxeeg.system.files import write_text
from jaxeeg.system.progress import progress_bar
from jaxeeg.system.runtime import uninterrupted
from jaxeeg.training import devices
from jaxeeg.training.checkpoints import CHECKPOINTS, LogRow, Schedule, Writer, read_newest
from jaxeeg.training.critics import DeadCriticWatch
from jaxeeg.training.data import Pairs, TrainingData
from jaxeeg.training.from_recipe import make_objective
from jaxeeg.training.losses import mse, rrmse
from jaxeeg.training.objectives import Logs

_log = logging.getLogger("jaxeeg")


@dataclass
class History:
    """One row per validation. Early stopping and the best step derive from these alone."""

    rows: list[LogRow] = field(default_factory=list)

    @property
    def stale(self) -> int:
        """Validations since the best one."""
        losses = [row["validation"] for row in self.rows]
        return len(losses) - 1 - int(np.argmin(losses)) if losses else 0


@dataclass(frozen=True)
class Progress:
    """What a callback gets after each validation.

    Attributes:
        step: The number of steps taken.
        steps: The number at which the run ends, unless it stops early.
        logs: The line of `log.jsonl`: the mean losses since the one before, and "validation".
        model: The denoiser with its present weights.
        validation: The validation windows.
        denoised: What the model makes of them.
    """

    step: int
    steps: int
    logs: Mapping[str, float]
    model: Model
    validation: Pairs = field(repr=False)
    denoised: np.ndarray = field(repr=False)


Callback = Callable[[Progress], object]


def train(
    spec: ModelSpec,
    recipe: Recipe,
    data: TrainingData,
    workdir: Path,
    *,
    seed: int = 0,
    parallel: devices.Parallel = "mesh",
    start_from: Model | None = None,
    module: nn.Module | None = None,
    callbacks: Sequence[Callback] = (),
) -> tuple[Model, History]:
    """Train, or go on from the checkpoint in `workdir`. Returns the best model by validation.

    The weights of `start_from` replace the random ones. `module` is for a user's own.
    `callbacks` are called on every host that has any, once the checkpoint is written.
    """
    steps, interval = recipe.budget(data.epoch_size)
    module = make_network(spec) if module is None else module
    objective = make_objective(module, recipe, steps)
    devices.check_batch_size(recipe.batch_size, parallel)
    run_step, size = (
        devices.distribute(objective, parallel),
        recipe.batch_size * objective.batches_per_step,
    )
    stored = read_newest(workdir / CHECKPOINTS)
    first_weights = start_from.variables if start_from and not stored else None
    state = objective.init(seed, np.zeros(spec.window_shape), variables=first_weights)
    best, history, watch = state.variables, History(), DeadCriticWatch()

    with closing(Writer(workdir / CHECKPOINTS)) as writer, progress_bar(spec.name) as show:
        if stored:
            (state, best), history = stored.shaped_like(state), History(stored.rows)
            _publish(workdir, Model(spec, best), history)
        del stored

        while int(state.step) < steps and not 0 < recipe.patience <= history.stale:
            first, started = int(state.step), time.perf_counter()
            note = f"validation {history.rows[-1]['validation']:.4f}" if history.rows else ""
            placed, losses, waited = run_step.place(state), _Losses(run_step.fetch, watch), 0.0
            del state  # the devices have their own copy
            for step in range(first, min(first + interval, steps)):
                before = time.perf_counter()
                batch = data.sample(seed, step, size)
                waited += time.perf_counter() - before
                placed, logs = run_step(placed, batch)
                losses.add(step + 1, logs)
                show((step + 1) / steps, note)
            row = {"step": step + 1, **losses.means()}
            row |= {"seconds": time.perf_counter() - started, "data_seconds": waited}
            state = run_step.fetch(placed)
            del placed

            current = Model(spec, state.variables, module)
            denoised = current.denoise(data.validation.noisy, precision=recipe.scoring_precision)
            row["validation"] = _validation_error(denoised, data.validation, recipe)
            _check_finite(step + 1, {"validation loss": row["validation"]})
            history.rows.append(row)
            if history.stale == 0:
                best = current.variables
            elif recipe.plateau and history.stale % recipe.plateau == 0:
                state = state._replace(rate_scale=state.rate_scale * np.float32(0.1))
            with uninterrupted():
                writer.save(state, best, history.rows, Schedule(recipe, steps))
                _publish(workdir, Model(spec, best), history)
            for callback in callbacks:
                callback(Progress(step + 1, steps, dict(row), current, data.validation, denoised))
            del current  # and with it a copy of the weights on the device
    if int(state.step) < steps:
        _log.warning(
            f"Stopped early at step {state.step}: {history.stale} validations brought no progress. "
            "To train on, raise train.patience or set it to 0."
        )
    return Model(spec, best, module), history


class _Losses:
    """Averages the logged losses. It reads each a step late, so that the device never waits."""

    def __init__(self, fetch: Callable[[Logs], Logs], watch: DeadCriticWatch) -> None:
        self._fetch = fetch
        self._watch = watch
        self._pending: tuple[int, Logs] | None = None
        self._rows: list[dict[str, float]] = []

    def add(self, step: int, logs: Logs) -> None:
        self._flush()
        self._pending = (step, logs)

    def means(self) -> dict[str, float]:
        self._flush()
        return {name: float(np.mean([row[name] for row in self._rows])) for name in self._rows[0]}

    def _flush(self) -> None:
        if self._pending:
            (step, logs), self._pending = self._pending, None
            self._rows.append({name: float(value) for name, value in self._fetch(logs).items()})
            _check_finite(step, self._rows[-1])
            self._watch.add(step, self._rows[-1])


def _check_finite(step: int, values: dict[str, float]) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise DivergedError(
                f"Training stopped at step {step}: the {name} is {value}. Earlier checkpoints are "
                "intact. Check the data, or lower train.optimizer.learning_rate in a new run."
            )


def _validation_error(denoised: np.ndarray, pairs: Pairs, recipe: Recipe) -> float:
    distance = rrmse if recipe.loss == "rrmse" else mse
    return devices.agree(float(distance(jnp.asarray(denoised), jnp.asarray(pairs.clean))))


def _publish(workdir: Path, best: Model, history: History) -> None:
    """Write what users read. Both files follow from the checkpoint, so a resume redoes them."""
    if devices.is_main_host():
        best.save(workdir / RUN_MODEL)
        write_text(workdir / "log.jsonl", "".join(json.dumps(row) + "\n" for row in history.rows))
