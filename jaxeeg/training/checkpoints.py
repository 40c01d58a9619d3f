"""Run checkpoints: the only module that knows Orbax.

A checkpoint holds host arrays by path, so it restores on any number of devices. Orbax writes to
a scratch folder and renames it, so a killed run leaves the previous checkpoint whole.
"""

import logging
from pathlib import Path
from typing import Any

import jax
import numpy as np
import orbax.checkpoint as ocp

from jaxeeg.errors import JaxeegError
from jaxeeg.files import check_format

FORMAT_VERSION = 1


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        logging.getLogger("absl").setLevel(logging.ERROR)
        self.folder = folder.resolve()
        options = ocp.CheckpointManagerOptions(
            max_to_keep=1, enable_async_checkpointing=False, cleanup_tmp_directories=True
        )
        self._manager = ocp.CheckpointManager(self.folder, options=options)

    def save(self, step: int, tree: Any, notes: dict[str, Any]) -> None:
        """Store a tree of arrays, and `notes` as JSON."""
        leaves = [np.asarray(leaf) for leaf in jax.tree.leaves(tree)]
        # One flat buffer per type: Orbax takes milliseconds per array, and a state has thousands.
        packed = {
            kind: np.concatenate([leaf.ravel() for leaf in leaves if leaf.dtype.name == kind])
            for kind in {leaf.dtype.name for leaf in leaves}
        }
        header = {"format_version": FORMAT_VERSION, "layout": _layout(tree), "notes": notes}
        items = {"arrays": ocp.args.StandardSave(packed), "header": ocp.args.JsonSave(header)}
        self._manager.save(step, args=ocp.args.Composite(**items))

    def restore(self, like: Any) -> tuple[Any, dict[str, Any]] | None:
        """The newest tree, which must be shaped `like` this one, and its notes; else None."""
        step = self._manager.latest_step()
        if step is None:
            return None
        items = {"arrays": ocp.args.StandardRestore(), "header": ocp.args.JsonRestore()}
        try:
            saved = self._manager.restore(step, args=ocp.args.Composite(**items))
        except Exception as error:  # Orbax and TensorStore raise many kinds, some bare
            raise JaxeegError(
                f"The checkpoint in {self.folder} is damaged. Restore it from a copy, or train "
                "in a new folder."
            ) from error
        header, packed = saved["header"], dict(saved["arrays"])
        check_format(self.folder, header["format_version"], FORMAT_VERSION)
        if [row[1:] for row in header["layout"]] != [row[1:] for row in _layout(like)]:
            raise JaxeegError(f"{self.folder} belongs to another model. Train in a new folder.")
        leaves = []
        for _, kind, shape in header["layout"]:
            leaf, packed[kind] = np.split(packed[kind], [int(np.prod(shape))])
            leaves.append(leaf.reshape(shape))
        return jax.tree.unflatten(jax.tree.structure(like), leaves), header["notes"]

    def close(self) -> None:
        self._manager.close()


def _layout(tree: Any) -> list[list[Any]]:
    return [
        [jax.tree_util.keystr(path, simple=True, separator="/"), x.dtype.name, list(x.shape)]
        for path, x in jax.tree.leaves_with_path(tree)
    ]
