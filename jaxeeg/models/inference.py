"""Any number of normalised windows through a module or a user's function, in bounded memory."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax.typing import VariableDict
from jax import Array
from numpy.typing import ArrayLike

from jaxeeg.errors import JaxeegError
from jaxeeg.layers.batching import map_rows
from jaxeeg.layers.shapes import expecting
from jaxeeg.models import calling
from jaxeeg.models.base import Network
from jaxeeg.models.recipes import Precision

WindowFunction = Callable[[np.ndarray], ArrayLike]
_FUNCTION_ROWS = 256  # windows a call


def run_module(
    module: nn.Module, variables: VariableDict, x: np.ndarray, precision: Precision
) -> np.ndarray:
    # A CPU is fastest while the activations fit its cache.
    samples = 2**14 if jax.default_backend() == "cpu" else 2**17
    rows = samples // x.shape[1] // (2 if x.shape[2] > 1 else 1)
    infer = functools.partial(_infer, _Static(module), precision, variables)
    return np.asarray(map_rows(infer, x, rows=rows))


def run_function(function: WindowFunction, x: np.ndarray) -> np.ndarray:
    parts = (x[start : start + _FUNCTION_ROWS] for start in range(0, len(x), _FUNCTION_ROWS))
    return np.concatenate([_checked_call(function, part) for part in parts])


def _checked_call(function: WindowFunction, x: np.ndarray) -> np.ndarray:
    y = function(x.copy())  # it may work in place
    if hasattr(y, "detach"):  # PyTorch's tensors, wherever they are
        y = y.detach().cpu()
    y = np.asarray(y, np.float32)
    y = y[..., None] if y.ndim == 2 else y
    with expecting(f"the function to return its input's shape {x.shape}", y):
        chex.assert_equal_shape([x, y])
    if not np.isfinite(y).all() and np.isfinite(x).all():
        raise JaxeegError("The function returned NaN or infinity. Flat windows reach it as zeros.")
    return y


@dataclass(frozen=True, eq=False)
class _Static:
    """A module as a static argument of `jit`, though a user's may have a list for a field."""

    module: nn.Module

    def __hash__(self) -> int:
        return hash(type(self.module))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Static):
            return False
        # Ours compile once for equal options. The fields of others may not be comparable.
        ours = isinstance(self.module, Network)
        return self.module is other.module or (ours and self.module == other.module)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _infer(static: _Static, precision: Precision, variables: VariableDict, x: Array) -> Array:
    with calling.products_in(precision):
        y = calling.infer(static.module, variables, x.astype(calling.compute_type(precision)))
    return jnp.asarray(y, jnp.float32)
