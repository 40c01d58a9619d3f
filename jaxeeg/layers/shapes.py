"""Shape checks at the public boundary: chex's, with errors that name the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager

import chex
import jax
import numpy as np

from jaxeeg.errors import JaxeegError
from jaxeeg.layers.axis import Tree


@contextmanager
def expecting(wanted: str, *given: chex.Array, remedy: str = "") -> Iterator[None]:
    """Turn a failed chex assertion about the arrays `given` into an error for the user."""
    try:
        yield
    except AssertionError:
        shapes = ", ".join(str(np.shape(x)) for x in given)
        raise JaxeegError(f"Expected {wanted}; got {shapes}. {remedy}".strip()) from None


def check_windows(what: str, *arrays: chex.Array) -> None:
    """All must have one shape (batch, time, channels)."""
    remedy = "Give one channel its axis with x[..., None]." if np.ndim(arrays[0]) == 2 else ""
    with expecting(f"{what} of shape (batch, time, channels)", *arrays, remedy=remedy):
        chex.assert_rank(list(arrays), 3)
        chex.assert_equal_shape(arrays)


def by_path(tree: chex.ArrayTree) -> dict[str, chex.Array]:
    """The leaves in their order, under names such as "params/Conv_0/kernel"."""
    return {
        jax.tree_util.keystr(path, simple=True, separator="/"): leaf
        for path, leaf in jax.tree.leaves_with_path(tree)
    }


def arranged_like(wanted: Tree, found: chex.ArrayTree, *, failure: str, remedy: str) -> Tree:
    """The leaves of `found` in the structure of `wanted`, whose paths and shapes they must have.

    Stored paths do not tell the structure: Flax's weight norm has slashes within its names.
    """
    want, have = by_path(wanted), by_path(found)
    for path in {**want, **have}:
        if path not in have or path not in want:
            problem = "is missing" if path in want else "is not expected"
        elif np.shape(have[path]) != np.shape(want[path]):
            problem = f"has shape {np.shape(have[path])}, not {np.shape(want[path])}"
        else:
            continue
        raise JaxeegError(f"{failure}: {path} {problem}. {remedy}")
    return jax.tree.unflatten(jax.tree.structure(wanted), [have[path] for path in want])
