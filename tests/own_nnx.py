"""Models as users write them in Flax NNX."""

import jax
from flax import nnx

import jaxeeg


class Stock(nnx.Module):
    def __init__(self, width: int = 4, rate: float = 0.2, *, rngs: nnx.Rngs):
        self.layers = nnx.List([nnx.Conv(1, width, 5, rngs=rngs), nnx.Linear(width, 1, rngs=rngs)])
        self.norm = nnx.BatchNorm(width, momentum=0.5, rngs=rngs)
        self.dropout = nnx.Dropout(rate, rngs=rngs)
        self.offsets = jax.random.normal(rngs.params(), (width,))  # drawn once, and not trained

    def __call__(self, x):
        y = nnx.gelu(self.norm(self.layers[0](x)) + self.offsets)
        return x - self.layers[1](self.dropout(y))


class AroundOurs(nnx.Module):
    def __init__(self, *, rngs):
        network = jaxeeg.models.create("unet", preset="small", width=2, depth=1)
        self.ours = jaxeeg.models.to_nnx(network, rngs=rngs)
        self.last = nnx.Linear(1, 1, rngs=rngs)

    def __call__(self, x):
        return self.last(self.ours(x))


class WithoutRngs(nnx.Module):
    def __init__(self, width=4):
        self.last = nnx.Linear(1, width, rngs=nnx.Rngs(0))
