"""A run's checkpoint, reopened to look inside and to train on."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.models.model import Model
from jaxeeg.models.own import ModuleSource
from jaxeeg.models.recipes import Recipe
from jaxeeg.models.storage import load
from jaxeeg.system.files import read_json
from jaxeeg.training.checkpoints import CHECKPOINTS, LogRow, Schedule, read_newest
from jaxeeg.training.from_recipe import make_objective
from jaxeeg.training.objectives import Objective
from jaxeeg.training.state import TrainState


@dataclass(frozen=True)
class Checkpoint:
    """What `restore` returns.

    Attributes:
        state: The denoiser, its critics and all their optimisers, after the last step stored.
        objective: The run's own objective and optimisers. Its `step` trains on from `state`.
        model: The denoiser with the weights that validated best.
        history: A row for each validation: the step, the mean losses and the validation error.
    """

    state: TrainState = field(repr=False)
    objective: Objective
    model: Model
    history: list[LogRow] = field(repr=False)


def restore(
    run: str | os.PathLike[str], *, steps: int | None = None, module: ModuleSource | None = None
) -> Checkpoint:
    """Open the newest checkpoint of a run, of any format version. The folder is not changed.

    Args:
        run: A run folder.
        steps: The step at which the learning rate's schedule is to end. By default that is the
            run's own end; for a run that has reached it, twice as late, since the rate has
            often decayed to zero there.
        module: For a model of your own, as for `jaxeeg.load`.
    """
    folder = Path(run).expanduser()
    if not (stored := read_newest(folder / CHECKPOINTS)):
        raise JaxeegError(
            f"{folder} holds no checkpoint. Give the folder of a network's run that has reached "
            "its first validation; jaxeeg.load opens exported models."
        )
    model, done = load(folder, module=module), int(stored.arrays["step"])
    schedule = stored.schedule or _schedule_of_version_1(folder, stored.rows)
    if steps is None:
        steps = schedule.steps if done < schedule.steps else 2 * done
    elif steps < done:
        raise JaxeegError(f"steps counts from the run's start, so it must be {done} or more.")
    objective = make_objective(model.module, schedule.recipe, steps)
    state, best = stored.shaped_like(objective.init(0, np.zeros(model.spec.window_shape)))
    return Checkpoint(state, objective, Model(model.spec, best, model.module), stored.rows)


def _schedule_of_version_1(folder: Path, rows: list[LogRow]) -> Schedule:
    """The recipe is in the run's config. An epoch's length is not: it is the first validation's."""
    recipe = Recipe.from_json(read_json(folder / "config.json")["train"])
    return Schedule(recipe, recipe.steps or recipe.epochs * int(rows[0]["step"]))
