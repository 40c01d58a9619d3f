"""The metrics as jitted functions of (segments, time) arrays."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 80)}
_MI_BINS = 16
_SSIM_CONSTANT = 1e-4


def _ratio(top: Array, bottom: Array, otherwise: Array | float = 0.0) -> Array:
    return jnp.where(bottom > 0, top / jnp.where(bottom > 0, bottom, 1), otherwise)


def _dot(a: Array, b: Array) -> Array:
    return (a * b).mean(-1)


def _centre(x: Array) -> Array:
    x = x - x[:, :1]  # makes a constant segment exactly zero
    return x - x.mean(-1, keepdims=True)


def _unit(x: Array) -> Array:
    """Zero mean and unit variance; zeros for a constant."""
    x = _centre(x)
    return x * _ratio(jnp.float32(1), jnp.sqrt(_dot(x, x)))[:, None]


def _decorrelation(a: Array, b: Array) -> Array:
    """One minus Pearson's r, from a distance, which stays precise where r is near one."""
    a, b = _unit(a), _unit(b)
    return jnp.where(_dot(a, a) * _dot(b, b) > 0, jnp.minimum(_dot(a - b, a - b) / 2, 2), 1)


def _relative_error(output: Array, reference: Array) -> Array:
    error = _dot(output - reference, output - reference)
    return jnp.sqrt(_ratio(error, _dot(reference, reference), jnp.sign(error)))


def periodogram(x: Array) -> Array:
    """One-sided power of the centred signal, up to a constant factor."""
    length = x.shape[-1]
    bins = jnp.fft.rfft(_centre(x))
    sides = np.where(np.arange(length // 2 + 1) * 2 == length, 1, 2) / length**2
    return (bins.real**2 + bins.imag**2) * sides[None].astype(np.float32)


def _band_ratios(power: Array, frequencies: np.ndarray) -> dict[str, Array]:
    """Each band includes its lower edge only, and gamma also 80 Hz, so the ratios sum to one."""
    f = frequencies
    masks = [
        (f >= low) & ((f <= high) if high == 80 else (f < high)) for low, high in BANDS.values()
    ]
    sums = jnp.matmul(power, np.array(masks, np.float32).T, precision="highest")
    return {f"{band}_ratio": _ratio(sums[:, i], sums.sum(-1)) for i, band in enumerate(BANDS)}


def ssim(a: Array, b: Array, variance: Array) -> Array:
    """SSIM over the whole segment, in units where `variance` is one."""
    c = _SSIM_CONSTANT * jnp.where(variance > 0, variance, 1)
    mean_a, mean_b, a, b = a.mean(-1), b.mean(-1), _centre(a), _centre(b)
    level = (2 * mean_a * mean_b + c) / (mean_a**2 + mean_b**2 + c)
    return level * (2 * _dot(a, b) + c) / (_dot(a, a) + _dot(b, b) + c)


def _mutual_information(a: Array, b: Array) -> Array:
    """In nats, from a joint histogram with equal bins over each segment's own range."""

    def binned(x: Array) -> Array:
        x = x - x.min(-1, keepdims=True)
        x *= _ratio(jnp.float32(_MI_BINS), x.max(-1, keepdims=True))
        return jnp.minimum(x.astype(jnp.int32), _MI_BINS - 1)

    def entropy(p: Array) -> Array:
        return jax.scipy.special.entr(p).sum(-1)

    cells = binned(a) * _MI_BINS + binned(b)
    joint = jax.vmap(functools.partial(jnp.bincount, length=_MI_BINS**2))(cells) / a.shape[-1]
    grid = joint.reshape(-1, _MI_BINS, _MI_BINS)
    return jnp.maximum(entropy(grid.sum(1)) + entropy(grid.sum(2)) - entropy(joint), 0)


@functools.partial(jax.jit, static_argnames="sfreq")
def all_metrics(denoised: Array, clean: Array, noisy: Array, *, sfreq: float) -> dict[str, Array]:
    """Every metric; "mse" is in units of "scale" squared."""
    # Spectral errors are fourth powers of the signal: in volts they would underflow.
    peak = jnp.maximum(jnp.abs(clean).max(-1), jnp.abs(denoised).max(-1))
    scale = jnp.where(peak > 0, peak, 1)
    denoised, clean, noisy = (x / scale[:, None] for x in (denoised, clean, noisy))
    denoised_power, clean_power, noisy_power = (periodogram(x) for x in (denoised, clean, noisy))

    def reduction(after: Array, before: Array) -> Array:
        return 100 * (1 - _ratio(after, jnp.where(before > 1e-10, before, 0), 1.0))

    left = _decorrelation(denoised, clean)
    return {
        "rrmse_t": _relative_error(denoised, clean),
        "rrmse_f": _relative_error(denoised_power, clean_power),
        "cc": 1 - left,
        "eta": reduction(left, _decorrelation(noisy, clean)),
        "gamma": reduction(
            _decorrelation(denoised_power, clean_power), _decorrelation(noisy_power, clean_power)
        ),
        "ssim": ssim(denoised, clean, _dot(_centre(noisy), _centre(noisy))),
        "mi": _mutual_information(denoised, clean),
        "mse": _dot(denoised - clean, denoised - clean),
        **_band_ratios(denoised_power, np.fft.rfftfreq(clean.shape[-1], 1 / sfreq)),
        "scale": scale,
    }
