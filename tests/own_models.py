"""Models as users write them: of stock Flax layers, and without an import from jaxeeg."""

from collections.abc import Callable

import flax.linen as nn


class Stock(nn.Module):
    width: int = 4
    mlp_ratio: float = 2
    extra_layers: int = 0
    rate: float = 0.2
    dilation: int | None = None
    activation: Callable = nn.gelu

    @nn.compact
    def __call__(self, x, train: bool = False):
        y = nn.Conv(self.width, (5,), kernel_dilation=self.dilation)(x)
        y = self.activation(nn.BatchNorm(use_running_average=not train, momentum=0.5)(y))
        for _ in range(self.extra_layers + 1):
            y = nn.Dense(int(self.mlp_ratio * self.width))(y)
        return x - nn.Dense(x.shape[-1])(nn.Dropout(self.rate, deterministic=not train)(y))


class Linear(nn.Module):
    size: int = 9

    @nn.compact
    def __call__(self, x):
        return nn.Conv(1, (self.size,), kernel_init=nn.initializers.zeros)(x)


class Score(nn.Module):
    """A critic that returns no features."""

    @nn.compact
    def __call__(self, x):
        return nn.Dense(1)(nn.tanh(nn.Conv(4, (3,))(x)).mean(1))
