"""The named batch axis.

Under `jax.pmap` a step sees one device's share of the batch and must combine statistics across
`BATCH_AXIS`. Under `jax.jit` it sees the whole batch, and these helpers do nothing.
"""

from typing import TypeVar

import jax
from jax import Array, lax

from jaxeeg.errors import JaxeegError

BATCH_AXIS = "batch"
Tree = TypeVar("Tree")


def shard_count() -> int:
    try:
        return lax.axis_size(BATCH_AXIS)
    except NameError:
        return 1


def shard_index() -> Array | int:
    return lax.axis_index(BATCH_AXIS) if shard_count() > 1 else 0


def shard_mean(tree: Tree) -> Tree:
    return lax.pmean(tree, BATCH_AXIS) if shard_count() > 1 else tree


def check_axis_name() -> None:
    """Under any other name, each device would silently train a model of its own."""
    mapped = jax.sharding.get_abstract_mesh().manual_axes
    if mapped and BATCH_AXIS not in mapped:
        raise JaxeegError(f'Name the devices\' axis: jax.pmap(step, axis_name="{BATCH_AXIS}").')
