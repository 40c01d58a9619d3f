"""Initial weights.

Compiling one random-number program per weight takes longer than a small model trains. So inside
`initial_variables` these initialisers draw from NumPy; elsewhere they are ordinary Flax ones.
"""

import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

Initializer = Callable[..., Any]
_host_rng: ContextVar[np.random.Generator | None] = ContextVar("host_rng", default=None)


def initial_variables(module: nn.Module, shape: Sequence[int], rng: np.random.Generator) -> Any:
    """What `module.init` gives for an input of `shape`, as NumPy arrays, compiling nothing."""
    found = []
    token = _host_rng.set(rng)
    try:
        window = jax.ShapeDtypeStruct(shape, jnp.float32)
        jax.eval_shape(lambda x: found.append(module.init(jax.random.key(0), x)), window)
    finally:
        _host_rng.reset(token)
    return found[0]


def constant(value: Any) -> Initializer:
    def init(key: Any, shape: Sequence[int], dtype: Any = np.float32) -> Any:
        return (jnp if _host_rng.get() is None else np).full(shape, value, dtype)

    return init


def _random(variance: Callable[[int, int], float], uniform: bool) -> Initializer:
    """`variance` takes the fan-in and the fan-out."""

    def init(key: Any, shape: Sequence[int], dtype: Any = np.float32) -> Any:
        taps, rng = math.prod(shape[:-2]), _host_rng.get()
        if rng is None:
            x: Any = (jax.random.uniform if uniform else jax.random.normal)(key, shape, dtype)
        else:
            x = (rng.random if uniform else rng.standard_normal)(shape, dtype)
        if uniform:
            x -= 0.5
        x *= math.sqrt(variance(taps * shape[-2], taps * shape[-1]) * (12 if uniform else 1))
        return x

    return init


def fan_in_normal(gain: float) -> Initializer:
    """A gain of 2 is He's."""
    return _random(lambda fan_in, fan_out: gain / fan_in, uniform=False)


ZEROS, ONES = constant(0), constant(1)
XAVIER = _random(lambda fan_in, fan_out: 2 / (fan_in + fan_out), uniform=True)
