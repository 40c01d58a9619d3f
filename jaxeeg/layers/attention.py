"""Multi-head attention, in the form that is fastest on the backend, and transformer sublayers."""

import functools

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeeg.layers import init
from jaxeeg.layers.backend import tuned_for_cpu
from jaxeeg.layers.blocked_attention import Head, blocked_attention, hiding, scores_of
from jaxeeg.layers.conv import Activation, Dense
from jaxeeg.layers.dropout import Dropout, drop, row_seeds
from jaxeeg.layers.norm import LayerNorm

_CUDNN_CAPABILITY = 8  # Ampere. T4 and V100 cards have 7.5 and 7.0.
_BLOCKED_FROM = 256 * 256  # scores per head from which one head at a time wins on CPU


def attention_weights(heads: Head, causal: bool) -> Array:
    def one(head: Head) -> Array:
        return nn.softmax(scores_of(head, 0, len(head.query), causal))

    return jax.vmap(one)(heads)


def attend(heads: Head, causal: bool = False, rate: float = 0.0) -> Array:
    """Attention for arrays of (heads of all examples, tokens, size), the queries already scaled."""
    if tuned_for_cpu() and not jax.export.is_symbolic_dim(heads.query.shape[0]):
        if heads.query.shape[1] * heads.key.shape[1] >= _BLOCKED_FROM:
            return blocked_attention(heads, causal, rate)
    elif heads.seed is None and heads.key.shape == heads.value.shape and _cudnn_takes(heads):
        return jax.nn.dot_product_attention(
            *(x[:, :, None] for x in (heads.query, heads.key, heads.value)),
            scale=1.0,
            is_causal=causal,
            implementation="cudnn",
        )[:, :, 0]
    weights = attention_weights(heads, causal).astype(heads.value.dtype)
    if heads.seed is not None:
        weights = drop(weights, heads.seed, rate)
    return weights @ heads.value


def _cudnn_takes(heads: Head) -> bool:
    """Whether cuDNN can fuse this attention. JAX raises an error where it cannot."""
    size = heads.query.shape[-1]
    fits = heads.query.dtype == jnp.bfloat16 and size % 8 == 0 and size <= 128
    # Only NVIDIA's cards have a number here, such as "7.5".
    major = str(getattr(jax.local_devices()[0], "compute_capability", "")).partition(".")[0]
    return fits and major.isdigit() and int(major) >= _CUDNN_CAPABILITY


class Attention(nn.Module):
    """`head_size` defaults to an equal share of the width, and `scale` to its inverse root."""

    heads: int
    head_size: int | None = None
    scale: float | None = None
    dropout: float = 0.0
    causal: bool = False
    kernel_init: init.Initializer = init.XAVIER

    @nn.compact
    def __call__(self, x: Array, memory: Array | None = None, hidden: Array | None = None) -> Array:
        """Attend from `x` to `memory`, or to itself. `hidden` (batch, keys) masks keys."""
        batch, tokens, width = x.shape
        size = self.head_size or width // self.heads
        memory = x if memory is None else memory
        dense = functools.partial(Dense, kernel_init=self.kernel_init)

        def project(name: str, source: Array) -> Array:
            y = dense(self.heads * size, name=name)(source).reshape(batch, -1, self.heads, size)
            return y.transpose(0, 2, 1, 3).reshape(batch * self.heads, -1, size)

        dropping = self.dropout > 0 and self.has_rng("dropout")
        heads = Head(
            project("query", x) * (self.scale or size**-0.5),
            project("key", memory),
            project("value", memory),
            row_seeds(self.make_rng("dropout"), batch * self.heads) if dropping else None,
        )
        if hidden is not None:
            heads = hiding(heads, jnp.repeat(hidden, self.heads, 0))
        if self.is_mutable_collection("attention") and not self.is_initializing():
            weights = attention_weights(heads, self.causal)
            self.sow("attention", "weights", weights.reshape(batch, self.heads, tokens, -1))
        y = attend(heads, self.causal, self.dropout).reshape(batch, self.heads, tokens, size)
        return dense(width, name="output")(y.transpose(0, 2, 1, 3).reshape(batch, tokens, -1))


class FeedForward(nn.Module):
    hidden: int
    activation: Activation
    dropout: float = 0.0
    kernel_init: init.Initializer = init.XAVIER

    @nn.compact
    def __call__(self, x: Array) -> Array:
        dense = functools.partial(Dense, kernel_init=self.kernel_init)
        y = Dropout(self.dropout)(self.activation(dense(self.hidden, name="expand")(x)))
        return dense(x.shape[-1], name="reduce")(y)


class Residual(nn.Module):
    """A sublayer with its skip connection, normalised before it or, with `post_norm`, after."""

    layer: nn.Module
    dropout: float = 0.0
    post_norm: bool = False
    sample_std: bool = False

    @nn.compact
    def __call__(self, x: Array, **inputs: Array | None) -> Array:
        norm, dropout = LayerNorm(self.sample_std, name="norm"), Dropout(self.dropout)
        if self.post_norm:
            return norm(x + dropout(self.layer(x, **inputs)))
        return x + dropout(self.layer(norm(x), **inputs))


def gelu(x: Array) -> Array:
    return nn.gelu(x, approximate=False)


def position_code(length: int, width: int) -> np.ndarray:
    """Interleaved sines and cosines, (1, length, width)."""
    feature = np.arange(width)
    angle = np.arange(length)[:, None] / 10000 ** (feature // 2 * 2 / width)
    return np.where(feature % 2, np.cos(angle), np.sin(angle))[None].astype(np.float32)
