"""Attention one head at a time, with a hand-written gradient.

One head's scores stay in the cache, and the backward pass recomputes them instead of storing
every head's. Arrays are (heads of all examples, tokens, size), with the queries already scaled.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeeg.layers.dropout import drop

_MASKED = -1e9
_CAUSAL_BLOCKS = 4  # each block of queries skips the keys after its last one


class Head(NamedTuple):
    query: Array
    key: Array
    value: Array
    seed: Array | None  # for dropout


_Saved = tuple[Head, Array, Array, Array]  # the inputs, the output, each query's top score and sum


def hiding(heads: Head, hidden: Array) -> Head:
    """Mask the `hidden` (heads, keys) by one more feature, which costs less than a choice would."""
    penalty = (_MASKED * hidden[..., None]).astype(heads.key.dtype)
    return heads._replace(
        query=jnp.pad(heads.query, ((0, 0), (0, 0), (0, 1)), constant_values=1),
        key=jnp.concatenate([heads.key, penalty], -1),
    )


def scores_of(head: Head, start: int, stop: int, causal: bool) -> Array:
    """Scores of the queries from `start` to `stop`, against the keys they may need."""
    keys = stop if causal else len(head.key)
    scores = _product(head.query[start:stop], head.key[:keys].T)
    if causal:
        ahead = jnp.arange(keys)[None] > jnp.arange(start, stop)[:, None]
        scores += jnp.where(ahead, 2 * _MASKED, 0)
    return scores


def _product(a: Array, b: Array) -> Array:
    return jnp.matmul(a.astype(b.dtype), b, preferred_element_type=jnp.float32)


def _blocks(tokens: int, causal: bool) -> list[tuple[int, int]]:
    size = math.ceil(tokens / _CAUSAL_BLOCKS) if causal else tokens
    return [(start, min(start + size, tokens)) for start in range(0, tokens, size)]


def _dropped(x: Array, head: Head, start: int, rate: float) -> Array:
    return x if head.seed is None else drop(x, head.seed + start, rate)


@functools.partial(jax.custom_vjp, nondiff_argnums=(1, 2))
def blocked_attention(heads: Head, causal: bool, rate: float) -> Array:
    return _forward(heads, causal, rate)[0]


def _forward(heads: Head, causal: bool, rate: float) -> tuple[Array, _Saved]:
    def one(head: Head) -> list[Array]:
        parts = []
        for start, stop in _blocks(len(head.query), causal):
            scores = scores_of(head, start, stop, causal)
            top = scores.max(-1, keepdims=True)
            weights = jnp.exp(scores - top)
            total = weights.sum(-1, keepdims=True)
            output = _product(_dropped(weights, head, start, rate), head.value[: scores.shape[1]])
            parts.append((output / total, top, total))
        return [jnp.concatenate(column) for column in zip(*parts, strict=True)]

    output, top, total = lax.map(one, heads)
    return output.astype(heads.value.dtype), (heads, output, top, total)


def _backward(causal: bool, rate: float, saved: _Saved, slope: Array) -> tuple[Head]:
    heads, output, top, total = saved
    slope = (slope / total).astype(slope.dtype)
    along = (slope * output).sum(-1, keepdims=True)

    def one(
        arguments: tuple[Head, Array, Array, Array, tuple[Array, ...]],
    ) -> tuple[Array, Array, Array]:
        head, top, along, slope, (query_t, value_t, slope_t) = arguments
        queries, key, value = [], jnp.zeros(head.key.T.shape), jnp.zeros(value_t.shape)
        for start, stop in _blocks(len(head.query), causal):
            rows = slice(start, stop)
            weights = jnp.exp(scores_of(head, start, stop, causal) - top[rows])
            keys = weights.shape[1]
            on_weights = _dropped(_product(slope[rows], value_t[:, :keys]), head, start, rate)
            on_scores = (weights * (on_weights - along[rows])).astype(slope.dtype)
            used = _dropped(weights, head, start, rate).astype(slope.dtype)
            queries.append(_product(on_scores, head.key[:keys]))
            key = key.at[:, :keys].add(_product(query_t[:, rows], on_scores))
            value = value.at[:, :keys].add(_product(slope_t[:, rows], used))
        return jnp.concatenate(queries), key, value

    # Transposed out here: inside, XLA folds that into the product and picks a far slower kernel.
    transposed = (heads.query.mT, heads.value.mT, slope.mT)
    query, key, value = lax.map(one, (heads, top, along, slope, transposed))
    query, key, value = (grad.astype(slope.dtype) for grad in (query, key.mT, value.mT))
    return (Head(query, key, value, None),)


blocked_attention.defvjp(_forward, _backward)
