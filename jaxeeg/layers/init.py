"""Initial weights.

Compiling one random-number program per weight takes longer than a small model trains. So inside
`drawing_on_host` these initialisers draw from NumPy; elsewhere they are ordinary Flax ones.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

Initializer = Callable[..., chex.Array]
_host_rng: ContextVar[np.random.Generator | None] = ContextVar("host_rng", default=None)


@contextmanager
def drawing_on_host(rng: np.random.Generator) -> Iterator[None]:
    token = _host_rng.set(rng)
    try:
        yield
    finally:
        _host_rng.reset(token)


def constant(value: float | np.ndarray) -> Initializer:
    def init(key: Array | None, shape: Sequence[int], dtype: DTypeLike = np.float32) -> chex.Array:
        return (jnp if _host_rng.get() is None else np).full(shape, value, dtype)

    return init


def _random(variance: Callable[[int, int], float], uniform: bool) -> Initializer:
    """`variance` takes the fan-in and the fan-out."""

    def init(key: Array, shape: Sequence[int], dtype: DTypeLike = np.float32) -> chex.Array:
        taps, rng = math.prod(shape[:-2]), _host_rng.get()
        x: Array | np.ndarray
        if rng is None:
            x = (jax.random.uniform if uniform else jax.random.normal)(key, shape, dtype)
        else:
            x = (rng.random if uniform else rng.standard_normal)(shape, np.float32)
        if uniform:
            x -= 0.5
        x *= math.sqrt(variance(taps * shape[-2], taps * shape[-1]) * (12 if uniform else 1))
        return x.astype(dtype, copy=False)

    return init


def fan_in_normal(gain: float) -> Initializer:
    """A gain of 2 is He's."""
    return _random(lambda fan_in, fan_out: gain / fan_in, uniform=False)


ZEROS, ONES = constant(0), constant(1)
XAVIER = _random(lambda fan_in, fan_out: 2 / (fan_in + fan_out), uniform=True)
TORCH_LINEAR = _random(lambda fan_in, fan_out: 1 / (3 * fan_in), uniform=True)
