"""Flax NNX modules as Linen ones, which is what training and storage work on, and the reverse."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax import nnx
from flax.traverse_util import flatten_dict, unflatten_dict
from flax.typing import VariableDict
from jax import Array

from jaxeeg.errors import JaxeegError
from jaxeeg.layers.axis import BATCH_AXIS, shard_count, shard_index
from jaxeeg.models import calling

_COLLECTIONS = {"params": nnx.Param, "batch_stats": nnx.BatchStat}  # the rest are "constants"
_NOT_STORED = nnx.Any(nnx.RngState, nnx.Intermediate)


class FromNNX(nn.Module):
    """The base of the Linen class that stands for an NNX class, under the same name.

    Each call builds the NNX module anew and gives it the stored values. Under `jit` the weights
    that its constructor draws are unused, so they are never computed.
    """

    wrapped: ClassVar[type[nnx.Module]]

    @nn.nowrap
    def construct(self, rngs: nnx.Rngs) -> nnx.Module:
        names = [field.name for field in dataclasses.fields(self)]
        options = {name: getattr(self, name) for name in names if name not in ("parent", "name")}
        module = self.wrapped(**options, rngs=rngs)  # type: ignore[call-arg]
        # NNX takes a bare array for data, but not while it is traced. It would then not be stored.
        for _, layer in list(nnx.iter_modules(module)):
            for name, value in list(vars(layer).items()):
                if isinstance(value, Array):
                    setattr(layer, name, nnx.data(value))
        return module

    @nn.nowrap
    def critics(self) -> Mapping[str, object]:
        return getattr(self.wrapped, "critics", dict)()

    @nn.compact
    def __call__(self, x: Array, train: bool = False) -> Array:
        key = jax.random.fold_in(self.make_rng("params"), shard_index())  # no dropout mask twice
        rngs = nnx.Rngs(key)
        module = self.construct(rngs)
        if not self.is_initializing():
            assign(module, self.variables)
        (module.train if train else module.eval)()
        if train and shard_count() > 1:  # under pmap: one batch's statistics
            module.set_attributes(nnx.BatchNorm, axis_name=BATCH_AXIS, raise_if_not_found=False)
        told = {name: value == train for name, value in calling.MODE_FLAGS.items()} | {"rngs": rngs}
        taken = inspect.signature(type(module).__call__).parameters
        y = module(x, **{name: value for name, value in told.items() if name in taken})  # type: ignore[operator]
        for collection, tree in variables_of(module).items():
            if self.is_mutable_collection(collection):
                for name, value in tree.items():
                    self.put_variable(collection, name, value)
        return y


class _FromInstance(FromNNX):
    """`make_copy` is a function, so a stored model needs the instance again."""

    make_copy: Callable[[], nnx.Module]

    @nn.nowrap
    def construct(self, rngs: nnx.Rngs) -> nnx.Module:
        module = self.make_copy()
        for _, stream in nnx.iter_graph(module):
            if isinstance(stream, nnx.RngStream):
                stream.key.set_value(jax.random.split(rngs(), stream.key.shape))
        return module


def as_linen(source: type[nnx.Module] | nnx.Module) -> type[nn.Module] | nn.Module:
    """A class for a class, and an instance for an instance, whose weights `init` then gives."""
    if isinstance(source, type):
        return _linen_class(source)
    graph, state = nnx.split(nnx.clone(source))
    return _instance_class(type(source))(lambda: nnx.merge(graph, state, copy=True), parent=None)


@functools.cache
def _instance_class(kind: type[nnx.Module]) -> Any:
    return type(kind.__name__, (_FromInstance,), {"wrapped": kind})


@functools.cache
def _linen_class(kind: type[nnx.Module]) -> type[nn.Module]:
    """Its fields are the constructor's other arguments, and so become a run's options."""
    _, *parameters = inspect.signature(kind.__init__).parameters.values()
    if "rngs" not in (parameter.name for parameter in parameters):
        raise JaxeegError(
            f"{kind.__name__} is an NNX module, so its constructor must take `rngs`, as in "
            "def __init__(self, *, rngs: nnx.Rngs)."
        )
    members: dict[str, Any] = {"wrapped": kind, "__annotations__": {}}
    for parameter in parameters:
        variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if variadic or parameter.name == "rngs" or hasattr(FromNNX, parameter.name):
            continue
        members["__annotations__"][parameter.name] = parameter.annotation
        if isinstance(parameter.default, list | dict):
            members[parameter.name] = dataclasses.field(default_factory=parameter.default.copy)
        elif parameter.default is not parameter.empty:
            members[parameter.name] = parameter.default
    return type(kind.__name__, (FromNNX,), members, kw_only=True)


def _leaves(state: nnx.State) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each variable or bare array, under its collection and path."""
    for path, leaf in nnx.to_flat_state(state):
        fitting = (name for name, kind in _COLLECTIONS.items() if isinstance(leaf, kind))
        yield (next(fitting, "constants"), *map(str, path)), leaf


def variables_of(module: nnx.Module) -> VariableDict:
    leaves = _leaves(nnx.state(module, nnx.Not(_NOT_STORED)))
    values = {path: x.get_value() if isinstance(x, nnx.Variable) else x for path, x in leaves}
    return unflatten_dict({path: x for path, x in values.items() if x is not None})


def assign(module: nnx.Module, variables: VariableDict) -> None:
    stored, state = flatten_dict(dict(variables)), nnx.state(module, nnx.Not(_NOT_STORED))
    paths = zip(nnx.to_flat_state(state).paths, _leaves(state), strict=True)
    values = {path: jnp.asarray(stored[name]) for path, (name, _) in paths if name in stored}
    nnx.update(module, unflatten_dict(values))


class FromLinen(nnx.Module):
    """A Linen module that follows NNX's `train()` and `eval()`, as `nnx.bridge.ToNNX` does not."""

    def __init__(self, module: nn.Module, variables: VariableDict, rngs: nnx.Rngs) -> None:
        self.module = module
        self.deterministic = False
        self.rngs = rngs["dropout"].fork()
        self.variables = nnx.data({})
        for collection, tree in variables.items():
            kind = _COLLECTIONS.get(collection, nnx.Variable)
            self.variables[collection] = jax.tree.map(lambda x, k=kind: k(jnp.asarray(x)), tree)

    def __call__(self, x: Array) -> Array:
        variables = nnx.as_pure(self.variables)
        if self.deterministic:
            return calling.infer(self.module, variables, x)
        y, changed = calling.run_training(self.module, variables, (x,), self.rngs())
        held = flatten_dict(self.variables.get("batch_stats", {}))
        for path, value in flatten_dict(changed.get("batch_stats", {})).items():
            held[path].set_value(value)
        return y
