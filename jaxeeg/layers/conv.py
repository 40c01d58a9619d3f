"""One-dimensional convolution, and the convolution-norm-activation block."""

import functools
import math
from collections.abc import Callable

import flax.linen as nn
import jax.numpy as jnp
from jax import Array, lax
from jax.export import is_symbolic_dim

from jaxeeg.layers import init
from jaxeeg.layers.backend import tuned_for_cpu
from jaxeeg.layers.norm import TORCH, BatchNorm, NormStyle
from jaxeeg.layers.winograd import POINTS, TILE, convolve_winograd

Activation = Callable[[Array], Array]
_FULL_WIDTH = 48  # output channels at which the CPU kernel nears its peak rate
_WINOGRAD_WIDTH, _WINOGRAD_ROWS = 52, 512  # from which its transforms pay for themselves


def leaky_relu(x: Array) -> Array:
    return nn.leaky_relu(x, 0.2)


def convolve(x: Array, kernel: Array, stride: int = 1) -> Array:
    """Cross-correlate with `kernel` (size, in, out), of odd size, zero-padded by half of it."""
    size, _, features = kernel.shape
    if size == 1 and stride == 1:
        return (x.reshape(-1, x.shape[-1]) @ kernel[0]).reshape(*x.shape[:-1], features)
    if stride == 1 and tuned_for_cpu() and not is_symbolic_dim(x.shape[0]):  # exports run anywhere
        wide = min(kernel.shape[1:]) >= _WINOGRAD_WIDTH and len(x) * x.shape[1] >= _WINOGRAD_ROWS
        if wide and size in POINTS and x.shape[1] % TILE == 0 and x.dtype == jnp.float32:
            return convolve_winograd(x, kernel)
        for fold in (8, 4, 2):
            if fold * features <= _FULL_WIDTH and x.shape[1] % fold == 0:
                return _folded(x, kernel, fold)
    return _native(x, kernel, stride, (size // 2, size // 2))


def _convolve_upsampled(x: Array, kernel: Array, factor: int) -> Array:
    """`convolve` of `x` with each sample repeated `factor` times, without repeated products."""
    size, inputs, features = kernel.shape
    taps = convolve(x, kernel.transpose(1, 0, 2).reshape(1, inputs, -1))
    taps = jnp.pad(jnp.repeat(taps, factor, 1), ((0, 0), (size // 2, size // 2), (0, 0)))
    length = factor * x.shape[1]
    shifted = (taps[:, i : i + length, i * features : (i + 1) * features] for i in range(size))
    return functools.reduce(jnp.add, shifted)


def _native(x: Array, kernel: Array, stride: int, padding: tuple[int, int]) -> Array:
    layout = ("NWC", "WIO", "NWC")
    return lax.conv_general_dilated(x, kernel, (stride,), [padding], dimension_numbers=layout)


def _folded(x: Array, kernel: Array, fold: int) -> Array:
    """The same result with `fold` time steps as channels, which fills the CPU's vector units."""
    batch, time, channels = x.shape
    size, _, features = kernel.shape
    taps = math.ceil((size + fold - 1) / fold)
    shifted = [jnp.pad(kernel, ((i, taps * fold - size - i), (0, 0), (0, 0))) for i in range(fold)]
    wide = jnp.concatenate(shifted, -1).reshape(taps, fold * channels, fold * features)
    x = jnp.pad(x, ((0, 0), (size // 2, (taps - 1) * fold - size // 2), (0, 0)))
    y = _native(x.reshape(batch, -1, fold * channels), wide, 1, (0, 0))
    return y.reshape(batch, time, features)


class Conv(nn.Module):
    """Convolution that keeps the length, divides it by `stride`, or first repeats each sample."""

    features: int
    size: int = 3
    stride: int = 1
    use_bias: bool = True
    kernel_init: init.Initializer = init.XAVIER
    upsample: int = 1

    @nn.compact
    def __call__(self, x: Array, norm: BatchNorm | None = None) -> Array:
        """`norm` follows it, and at inference is folded into the weights."""
        kernel = self.param("kernel", self.kernel_init, (self.size, x.shape[-1], self.features))
        bias = self.param("bias", init.ZEROS, (self.features,)) if self.use_bias else 0.0
        if norm is not None and norm.training:
            return norm(self._convolve(x, kernel), bias)
        if norm is not None:
            gain, offset = norm.affine(self.features)
            kernel, bias = kernel * gain, bias * gain + offset
        return self._convolve(x, kernel) + jnp.asarray(bias, x.dtype)

    @nn.nowrap
    def _convolve(self, x: Array, kernel: Array) -> Array:
        if self.upsample > 1:
            return _convolve_upsampled(x, kernel.astype(x.dtype), self.upsample)
        return convolve(x, kernel.astype(x.dtype), self.stride)


class Dense(nn.Module):
    features: int
    use_bias: bool = True
    kernel_init: init.Initializer = init.XAVIER
    bias_init: init.Initializer = init.ZEROS

    @nn.compact
    def __call__(self, x: Array) -> Array:
        kernel = self.param("kernel", self.kernel_init, (x.shape[-1], self.features))
        y = convolve(x, kernel[None].astype(x.dtype))
        if self.use_bias:
            y += self.param("bias", self.bias_init, (self.features,)).astype(x.dtype)
        return y


class TransposedConv(nn.Module):
    """Transposed convolution of stride 2 and size 2 or 4, as a convolution over both phases."""

    features: int
    size: int = 2

    @nn.compact
    def __call__(self, x: Array) -> Array:
        shape = (self.size, x.shape[-1], self.features)
        kernel = self.param("kernel", init.XAVIER, shape).astype(x.dtype)
        bias = self.param("bias", init.ZEROS, (self.features,)).astype(x.dtype)
        if self.size == 4:
            kernel = jnp.pad(kernel, ((1, 1), (0, 0), (0, 0)))
        phases = jnp.concatenate([kernel[0::2], kernel[1::2]], -1)[::-1]
        return convolve(x, phases).reshape(x.shape[0], -1, self.features) + bias


class ConvBlock(nn.Module):
    """`repeats` times: convolution, batch norm, activation. Inference folds the norm away."""

    features: int
    size: int = 3
    activation: Activation | None = nn.relu
    style: NormStyle = TORCH
    stride: int = 1
    repeats: int = 1
    upsample: int = 1

    @nn.compact
    def __call__(self, x: Array) -> Array:
        for i in range(self.repeats):
            upsample = 1 if i else self.upsample
            conv = Conv(self.features, self.size, self.stride, upsample=upsample, name=f"conv{i}")
            x = conv(x, BatchNorm(self.style, name=f"norm{i}"))
            if self.activation:
                x = self.activation(x)
        return x
