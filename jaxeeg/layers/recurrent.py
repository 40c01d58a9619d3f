"""The one-unit LSTM that two of the baselines use."""

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxeeg.layers import init


class ScalarLSTM(nn.Module):
    """Maps (batch, steps) to its hidden state at every step. The gates are in order i, f, g, o.

    Keras has one bias vector and PyTorch two, which changes only the parameter count.
    """

    biases: int = 1

    @nn.compact
    def __call__(self, x: Array) -> Array:
        kernel = self.param("kernel", init.XAVIER, (1, 4))
        recurrent = self.param("recurrent", init.XAVIER, (1, 4))
        open_forget_gate = init.constant(np.array([0, 1 / self.biases, 0, 0]))
        bias = self.param("bias", open_forget_gate, (self.biases, 4)).sum(0, keepdims=True)

        def step(carry: tuple[Array, Array], value: Array) -> tuple[tuple[Array, Array], Array]:
            cell, hidden = carry
            i, f, g, o = kernel.T * value[None] + recurrent.T * hidden[None] + bias.T
            cell = nn.sigmoid(f) * cell + nn.sigmoid(i) * jnp.tanh(g)
            hidden = nn.sigmoid(o) * jnp.tanh(cell)
            return (cell, hidden), hidden

        zeros = jnp.zeros(x.shape[0])
        return lax.scan(step, (zeros, zeros), x.T)[1].T.astype(x.dtype)
