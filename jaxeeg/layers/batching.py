"""Run a jitted function over any number of rows, in bounded memory and few shapes."""

import math
from collections.abc import Callable

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxeeg.layers.axis import BATCH_AXIS, Tree


def map_rows(function: Callable[..., Tree], *arrays: np.ndarray, rows: int) -> Tree:
    """Apply `function` to about `rows` rows a device at a time, and join its per-row results.

    Every chunk has one shape, so a call compiles once. The last is filled with copies of a row.
    """
    devices, total = jax.local_devices(), len(arrays[0])
    needed = math.ceil(total / len(devices))
    size = min(max(rows, 1), 1 << (needed - 1).bit_length()) * len(devices)
    sharding = NamedSharding(Mesh(np.array(devices), (BATCH_AXIS,)), PartitionSpec(BATCH_AXIS))
    results: list[Tree] = []
    for start in range(0, total, size):
        chunk = [array[start : start + size] for array in arrays]
        if missing := size - len(chunk[0]):
            chunk = [np.concatenate([part, part[-1:].repeat(missing, 0)]) for part in chunk]
        if len(devices) > 1:
            chunk = jax.device_put(chunk, sharding)
        results.append(function(*chunk))
        if len(results) > 1:  # fetch one behind, so that the device never idles or fills up
            results[-2] = jax.device_get(results[-2])
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:total], *results)
