"""The one training loop, for every objective."""

import json
import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxeeg.errors import DivergedError, JaxeegError
from jaxeeg.files import write_text
from jaxeeg.model import Model
from jaxeeg.models.recipes import Recipe
from jaxeeg.models.registry import make_network
from jaxeeg.progress import progress_bar
from jaxeeg.spec import ModelSpec
from jaxeeg.storage import RUN_MODEL
from jaxeeg.training import devices
from jaxeeg.training.checkpoints import Checkpoints
from jaxeeg.training.data import Pairs, TrainingData
from jaxeeg.training.losses import mse, rrmse
from jaxeeg.training.objectives import Logs, make_objective
from jaxeeg.training.state import GENERATOR, TrainState


@dataclass
class History:
    """One row per validation. Early stopping and the best step derive from these alone."""

    rows: list[dict[str, float]] = field(default_factory=list)

    @property
    def stale(self) -> int:
        """Validations since the best one."""
        losses = [row["validation"] for row in self.rows]
        return len(losses) - 1 - int(np.argmin(losses)) if losses else 0


def train(
    spec: ModelSpec,
    recipe: Recipe,
    data: TrainingData,
    workdir: Path,
    *,
    seed: int = 0,
    parallel: devices.Parallel = "mesh",
    start_from: Model | None = None,
) -> tuple[Model, History]:
    """Train, or go on from the checkpoint in `workdir`. Returns the best model by validation."""
    steps, interval = recipe.budget(data.epoch_size)
    objective = make_objective(make_network(spec), recipe, steps)
    run_step = devices.distribute(objective, parallel)
    state = _warm_start(objective.init(seed, spec), start_from)
    best, history = state.networks[GENERATOR].variables, History()

    with closing(Checkpoints(workdir / "checkpoints")) as store, progress_bar(spec.name) as show:
        if restored := store.restore((state, best)):
            (state, best), notes = restored
            history = History(**notes)
            _publish(workdir, Model(spec, best), history)

        while int(state.step) < steps and not 0 < recipe.patience <= history.stale:
            first, started = int(state.step), time.perf_counter()
            note = f"validation {history.rows[-1]['validation']:.4f}" if history.rows else ""
            placed, losses, waited = run_step.place(state), _Losses(run_step.fetch), 0.0
            for step in range(first, min(first + interval, steps)):
                before = time.perf_counter()
                batch = data.sample(seed, step, objective.rows_per_step)
                waited += time.perf_counter() - before
                placed, logs = run_step(placed, batch)
                losses.add(step + 1, logs)
                show((step + 1) / steps, note)
            row = {"step": step + 1, **losses.means()}
            row |= {"seconds": time.perf_counter() - started, "data_seconds": waited}
            state = run_step.fetch(placed)
            del placed

            current = state.networks[GENERATOR].variables
            row["validation"] = _validate(Model(spec, current), data.validation, recipe)
            _check_finite(step + 1, {"validation loss": row["validation"]})
            history.rows.append(row)
            if history.stale == 0:
                best = current
            elif recipe.plateau and history.stale % recipe.plateau == 0:
                state = state._replace(rate_scale=state.rate_scale * np.float32(0.1))
            store.save(step + 1, (state, best), asdict(history))
            _publish(workdir, Model(spec, best), history)
    return Model(spec, best), history


class _Losses:
    """Averages the logged losses. It reads each a step late, so that the device never waits."""

    def __init__(self, fetch: Callable[[Any], Any]) -> None:
        self._fetch = fetch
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


def _check_finite(step: int, values: dict[str, float]) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise DivergedError(
                f"Training stopped at step {step}: the {name} is {value}. Earlier checkpoints are "
                "intact. Check the data, or lower train.optimizer.learning_rate in a new run."
            )


def _warm_start(state: TrainState, model: Model | None) -> TrainState:
    if model is None:
        return state
    fresh = state.networks[GENERATOR]
    if jax.tree.map(np.shape, fresh.variables) != jax.tree.map(np.shape, model.variables):
        raise JaxeegError(
            f"Cannot start from this {model.spec.name} ({model.spec.preset}): its weights have "
            "other shapes. Use the same model, preset and options."
        )
    return state._replace(networks={**state.networks, GENERATOR: fresh._replace(**model.variables)})


def _validate(model: Model, pairs: Pairs, recipe: Recipe) -> float:
    distance: Callable[..., Any] = rrmse if recipe.loss == "rrmse" else mse
    return devices.agree(float(distance(model.denoise(pairs.noisy), pairs.clean)))


def _publish(workdir: Path, best: Model, history: History) -> None:
    """Write what users read. Both files follow from the checkpoint, so a resume redoes them."""
    if devices.is_main_host():
        best.save(workdir / RUN_MODEL)
        write_text(workdir / "log.jsonl", "".join(json.dumps(row) + "\n" for row in history.rows))
