"""Between Flax's two kinds of module. NNX is slow to import, so that waits until it is needed."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import flax.linen as nn
from flax.typing import VariableDict

from jaxeeg.errors import JaxeegError
from jaxeeg.models import calling

if TYPE_CHECKING:
    from flax import nnx


def is_nnx(value: object) -> bool:
    """Whether it is an NNX class or an instance of one."""
    flax_nnx = sys.modules.get("flax.nnx")
    kind = value if isinstance(value, type) else type(value)
    return flax_nnx is not None and issubclass(kind, flax_nnx.Module)


def as_linen(value: object) -> object:
    """Anything but an NNX class or instance stays as it is."""
    if not is_nnx(value):
        return value
    from jaxeeg.models import nnx_bridge

    return nnx_bridge.as_linen(value)  # type: ignore[arg-type]


def linen_instance(module: object) -> nn.Module:
    if not isinstance(found := as_linen(module), nn.Module):
        raise JaxeegError(
            f"Expected an instance of a Linen module or an NNX one, such as Mine(); got {module}."
        )
    return found


def to_nnx(
    module: nn.Module,
    variables: VariableDict | None = None,
    *,
    rngs: nnx.Rngs,
    shape: tuple[int, int, int] = (1, 512, 1),
) -> nnx.Module:
    """A network as a Flax NNX module, to use alone or as a layer of your own.

    Args:
        module: One of ours, or any `Model.module`. One that came from NNX gets its class back.
        variables: Its weights, such as `Model.variables`. By default they are drawn anew.
        rngs: For new weights, and for dropout.
        shape: Of its input, (batch, time, channels), for new weights.

    Returns:
        The module, in training mode until you call its `eval()`.
    """
    from jaxeeg.models import nnx_bridge

    module = linen_instance(module).clone(parent=None)
    if variables is None:
        variables = calling.init(module, shape, rngs.params())[1]
    if not isinstance(module, nnx_bridge.FromNNX):
        return nnx_bridge.FromLinen(module, calling.plain_tree(variables), rngs)
    own = module.construct(rngs)
    nnx_bridge.assign(own, variables)
    own.train()
    return own
