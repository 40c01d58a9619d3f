"""One way to initialise and call any Linen module, in training or at inference.

Our layers tell the mode from what is mutable. Stock Flax layers must be told, and modules pass
that on in many ways: by an argument, by a field or not at all.
"""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax.core import unfreeze
from flax.linen.module import InterceptorContext
from flax.typing import VariableDict
from jax import Array

from jaxeeg.errors import JaxeegError
from jaxeeg.layers.axis import BATCH_AXIS, shard_count, shard_index
from jaxeeg.layers.init import drawing_on_host
from jaxeeg.models.base import Network
from jaxeeg.models.recipes import Precision

# The usual names of a module's mode, with the value of each in training.
MODE_FLAGS = {
    **dict.fromkeys(("train", "training", "is_training"), True),
    **dict.fromkeys(("deterministic", "use_running_average"), False),
}
_INFERENCE_SWITCHES = {
    nn.BatchNorm: "use_running_average",
    nn.Dropout: "deterministic",
    nn.MultiHeadDotProductAttention: "deterministic",
}


def compute_type(precision: Precision) -> str:
    return "float32" if precision == "full" else precision


def products_in(precision: Precision) -> AbstractContextManager[object]:
    """To be entered while tracing."""
    return jax.default_matmul_precision("highest") if precision == "full" else nullcontext()


def infer(module: nn.Module, variables: VariableDict, x: Array) -> Array:
    return _call(module, variables, (x,), mutable=[])[0]


def collect(module: nn.Module, collection: str, variables: VariableDict, x: Array) -> VariableDict:
    """What the module sows into `collection` at inference."""
    _, sown = _call(module, variables, (x,), mutable=[collection])
    return sown.get(collection, {})


def run_training(
    module: nn.Module, variables: VariableDict, inputs: Sequence[Array], key: Array
) -> tuple[Array, VariableDict]:
    """The output, and the collections that training changes: "batch_stats" and "heads"."""
    return _call(module, variables, inputs, mutable=["batch_stats", "heads"], key=key)


def initial_variables(
    module: nn.Module, shape: Sequence[int], rng: np.random.Generator
) -> VariableDict:
    """What `module.init` gives for an input of `shape`, as NumPy arrays.

    A module whose initialisers are all ours compiles nothing: tracing it draws its weights.
    """
    drawn: list[VariableDict] = []

    def trace() -> None:
        variables = init(module, shape, jax.random.key(0))[1]
        if all(isinstance(leaf, np.ndarray) for leaf in jax.tree.leaves(variables)):
            drawn.append(variables)

    with drawing_on_host(rng):
        jax.eval_shape(trace)
    if drawn:
        return drawn[0]
    key = jax.random.key(rng.integers(2**31))
    return jax.device_get(jax.jit(lambda key: init(module, shape, key)[1])(key))


def variable_shapes(module: nn.Module, shape: Sequence[int]) -> VariableDict:
    """The shapes of a denoiser's variables. One that cannot denoise `shape` is an error."""
    name = type(module).__name__
    try:
        output, variables = jax.eval_shape(lambda: init(module, shape, jax.random.key(0)))
    except JaxeegError:
        raise
    except Exception as error:  # it is the user's code
        cause = str(error).strip().split("\n")[0]
        raise JaxeegError(
            f"{name} fails on an input of shape {tuple(shape)}, which is (batch, time, channels): "
            f"{type(error).__name__}: {cause}"
        ) from error
    if getattr(output, "shape", None) != tuple(shape):
        found = getattr(output, "shape", f"a {type(output).__name__}")
        raise JaxeegError(f"{name} must return its input's shape {tuple(shape)}, not {found}.")
    return variables


def traits(module: nn.Module) -> Network:
    """What a `Network` declares to training and inference. A plain module has the defaults."""
    return module if isinstance(module, Network) else Network(parent=None)


def plain_tree(variables: VariableDict) -> VariableDict:
    """Nested dicts of arrays, without Flax's frozen dicts and partitioning boxes."""
    return unfreeze(nn.meta.unbox(dict(variables)))


def init(module: nn.Module, shape: Sequence[int], key: Array) -> tuple[Array, VariableDict]:
    """The output for zeros of `shape`, and the first variables."""
    # Values sown for inspection are not variables.
    mutable = nn.DenyList(["intermediates", "perturbations"])
    x = jnp.zeros(shape, jnp.float32)
    module, flags = _in_mode(module, training=False)
    with nn.intercept_methods(functools.partial(_switch_stock_layer, False)):
        output, variables = module.init_with_output(key, x, mutable=mutable, **flags)  # type: ignore[arg-type]
    return output, plain_tree(variables)


def _call(
    module: nn.Module,
    variables: VariableDict,
    inputs: Sequence[Array],
    *,
    mutable: list[str],
    key: Array | None = None,
) -> tuple[Array, VariableDict]:
    """In training mode if there is a `key`."""
    training = key is not None
    # Flax falls back on "params" for any other stream that a module asks for.
    rngs = {"params": jax.random.key(0)} if key is None else {"params": key, "dropout": key}
    module, flags = _in_mode(module, training)
    with nn.intercept_methods(functools.partial(_switch_stock_layer, training)):
        return module.apply(variables, *inputs, rngs=rngs, mutable=mutable, **flags)  # type: ignore[arg-type]


def _in_mode(module: nn.Module, training: bool) -> tuple[nn.Module, dict[str, bool]]:
    """The module with its mode's fields set, and the arguments that tell it the mode."""
    values = {name: value == training for name, value in MODE_FLAGS.items()}
    parameters = inspect.signature(type(module).__call__).parameters
    arguments = {name: value for name, value in values.items() if name in parameters}
    fields = {
        name: None if name in arguments else value  # Flax's merge_param refuses to be told twice
        for name, value in values.items()
        if name in module.__dataclass_fields__
    }
    return module.clone(**fields) if fields else module, arguments  # type: ignore[arg-type]


def _switch_stock_layer(
    training: bool,
    call: Callable[..., chex.ArrayTree],
    args: Sequence[object],
    kwargs: Mapping[str, object],
    context: InterceptorContext,
) -> chex.ArrayTree:
    """At inference every stock layer is in inference mode; in training, those that say so."""
    layer = context.module
    switch = next((s for kind, s in _INFERENCE_SWITCHES.items() if isinstance(layer, kind)), None)
    if switch is None or context.method_name != "__call__":
        return call(*args, **kwargs)
    bound = inspect.signature(context.orig_method).bind(*args, **kwargs)
    asked = bound.arguments.pop(switch, None)
    asked = getattr(layer, switch) if asked is None else asked
    # The layer is this call's own copy, so the user's module stays as it is.
    object.__setattr__(layer, switch, not training or bool(asked))
    if training and shard_count() > 1:  # under pmap: one batch's statistics, and no mask twice
        if isinstance(layer, nn.BatchNorm) and layer.axis_name is None:
            object.__setattr__(layer, "axis_name", BATCH_AXIS)
        elif isinstance(layer, nn.Dropout) and bound.arguments.get("rng") is None:
            key = layer.make_rng(layer.rng_collection)
            bound.arguments["rng"] = jax.random.fold_in(key, shard_index())
    return call(*bound.args, **bound.kwargs)
