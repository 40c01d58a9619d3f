"""Run checkpoints on disk: the only module that knows Orbax.

Each is a folder named by its step, with a tree of named host arrays in `state` and JSON in
`header`, so it restores on any number of devices. Orbax writes to a scratch folder and renames it,
so a killed run leaves the previous checkpoint whole.
"""

import contextlib
import errno
import json
import logging
import math
import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import chex
import numpy as np
import orbax.checkpoint as ocp
from flax.traverse_util import flatten_dict, unflatten_dict
from flax.typing import VariableDict

from jaxeeg.errors import JaxeegError, cannot_write
from jaxeeg.layers.shapes import arranged_like, by_path
from jaxeeg.models.recipes import Recipe
from jaxeeg.system.files import check_format
from jaxeeg.training.state import TrainState

FORMAT_VERSION = 2
CHECKPOINTS = "checkpoints"  # their folder within a run's
LogRow = dict[str, float]  # the step, the mean losses and times, and the validation error


@dataclass(frozen=True)
class Schedule:
    """How a run trains, and the number of steps that its schedules span."""

    recipe: Recipe
    steps: int


@dataclass(frozen=True)
class Stored:
    """A checkpoint's arrays by path. Version 1 did not store the `schedule`."""

    folder: Path
    arrays: Mapping[str, np.ndarray]
    rows: list[LogRow]
    schedule: Schedule | None

    def shaped_like(self, state: TrainState) -> tuple[TrainState, VariableDict]:
        """The state, in the types of this one, and the best variables so far."""
        found = arranged_like(
            _named(state, state.variables),
            self.arrays,
            failure=f"{self.folder} belongs to another model",
            remedy="Train in a new folder.",
        )
        best = found.pop("best")
        return TrainState(**found), best


class Writer:
    """Keeps the newest checkpoint in `folder`."""

    def __init__(self, folder: Path) -> None:
        logging.getLogger("absl").setLevel(logging.CRITICAL)  # a failure is reported once, by us
        self.folder = folder.resolve()
        options = ocp.CheckpointManagerOptions(
            max_to_keep=1, enable_async_checkpointing=False, cleanup_tmp_directories=True
        )
        self._manager = ocp.CheckpointManager(self.folder, options=options)

    def save(
        self, state: TrainState, best: VariableDict, rows: Sequence[LogRow], schedule: Schedule
    ) -> None:
        arrays = {path: np.asarray(x) for path, x in by_path(_named(state, best)).items()}
        header = {"format_version": FORMAT_VERSION, "rows": rows, "schedule": asdict(schedule)}
        items = ocp.args.Composite(
            state=ocp.args.StandardSave(unflatten_dict(arrays, sep="/")),
            header=ocp.args.JsonSave(header),
        )
        try:
            _check_room(self.folder, sum(x.nbytes for x in arrays.values()))
            with _abandoned_writes_ignored():
                self._manager.save(int(state.step), args=items)
        except Exception as error:  # Orbax and TensorStore raise many kinds, some bare
            for scratch in self.folder.glob("*.orbax-checkpoint-tmp*"):
                shutil.rmtree(scratch, ignore_errors=True)
            raise cannot_write(f"a checkpoint in {self.folder}", error) from error

    def close(self) -> None:
        self._manager.close()


def read_newest(folder: Path) -> Stored | None:
    """It changes nothing, so it may read a run that is still training."""
    logging.getLogger("absl").setLevel(logging.CRITICAL)
    steps = [int(path.name) for path in folder.glob("*") if path.name.isdigit()]
    if not steps:
        return None
    newest = folder.resolve() / str(max(steps))
    try:
        header = json.loads((newest / "header" / "metadata").read_bytes())
        check_format(folder, header["format_version"], FORMAT_VERSION)
        if header["format_version"] == 1:
            arrays = _unpack_version_1(_read_tree(newest / "arrays"), header["layout"])
            return Stored(folder, arrays, header["notes"]["rows"], None)
        stored = header["schedule"]
        schedule = Schedule(Recipe.from_json(stored["recipe"]), stored["steps"])
        arrays = flatten_dict(_read_tree(newest / "state"), sep="/")
        return Stored(folder, arrays, header["rows"], schedule)
    except JaxeegError:
        raise
    except Exception as error:  # Orbax and TensorStore raise many kinds, some bare
        raise JaxeegError(
            f"The checkpoint in {folder} is damaged. Restore it from a copy, or train in a new "
            "folder."
        ) from error


def _check_room(folder: Path, size: int) -> None:
    """Better not to start: writes that fail halfway cannot all be called back."""
    if shutil.disk_usage(folder).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@contextlib.contextmanager
def _abandoned_writes_ignored() -> Iterator[None]:
    """After a failure the other writes report to Orbax's closed event loop, each by a traceback."""
    report = sys.unraisablehook
    sys.unraisablehook = lambda problem: (
        None if str(problem.exc_value) == "Event loop is closed" else report(problem)
    )
    yield
    sys.unraisablehook = report  # not after a failure, when more may come


def _named(state: TrainState, best: VariableDict) -> dict[str, chex.ArrayTree]:
    return {**state._asdict(), "best": best}


def _read_tree(path: Path) -> dict[str, np.ndarray]:
    with ocp.StandardCheckpointer() as reader:
        return reader.restore(path)


def _unpack_version_1(
    buffers: dict[str, np.ndarray], layout: Sequence[tuple[str, str, list[int]]]
) -> dict[str, np.ndarray]:
    """It held the pair (state, best) as one flat buffer for each type."""
    arrays = {}
    for path, kind, shape in layout:
        leaf, buffers[kind] = np.split(buffers[kind], [math.prod(shape)])
        member, _, rest = path.partition("/")
        arrays[rest if member == "0" else f"best/{rest}"] = leaf.reshape(shape)
    return arrays
