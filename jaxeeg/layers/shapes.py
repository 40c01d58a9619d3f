"""Shape checks at the public boundary: chex's, with errors that name the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager

import chex
import jax
import numpy as np

from jaxeeg.errors import JaxeegError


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


def first_difference(found: chex.ArrayTree, wanted: chex.ArrayTree) -> str:
    """Where two trees first differ in their paths or shapes, or nothing if they do not."""
    have, want = ({p: np.shape(x) for p, x in by_path(t).items()} for t in (found, wanted))
    for path in {**want, **have}:
        if path not in have or path not in want:
            return f"{path} is {'missing' if path in want else 'not expected'}"
        if have[path] != want[path]:
            return f"{path} has shape {have[path]}, not {want[path]}"
    return ""
