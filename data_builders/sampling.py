"""Training batches as a pure function of seed and step, mixed and augmented on the device."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from data_builders.mixing import mix, rms
from jaxeeg.template import TEMPLATE_CHANNELS
from jaxeeg.training.data import Batch, Pairs, TrainingData

Sampler = Callable[[int, int, int], Batch]
# How often augmentation adds a second segment to the first.
_SECOND_EEG, _SECOND_ARTIFACT = 0.6, 0.15
# Of the windows that `with_mild` changes, this fraction keeps no artifact at all.
_CLEAN_FRACTION = 0.5
_LEAST_GAIN = 0.03  # of the others' artifacts
_SLOPE_SPREAD = 0.35  # the standard deviation of the exponent that tilts their EEG's spectrum
_SLOPE_KNEE = 1 / 128  # cycles per sample, below which the tilt levels off: 2 Hz at 256 Hz
_SLOWING = 8  # their slow activity is their own EEG, slowed down by this factor


class _Draws(NamedTuple):
    """What is random in a remixed batch. The first pool is the EEG's."""

    rows: np.ndarray  # (pools, 2, batch): two segments from each pool
    weights: np.ndarray  # (pools, 2, batch, 1): the weight of each
    snr: np.ndarray  # (batch,)
    phases: np.ndarray  # (batch, frequencies): added to the EEG's


def step_rng(seed: int, step: int) -> np.random.Generator:
    """Small draws come from NumPy: each one would add to the device program's compile time."""
    return np.random.default_rng([seed, step, 1])


def stored(pairs: Pairs) -> Sampler:
    """The pairs as they are, each once an epoch."""

    @functools.lru_cache(maxsize=2)
    def order(seed: int, epoch: int) -> np.ndarray:
        return np.random.default_rng([seed, epoch, 0]).permutation(len(pairs))

    def sample(seed: int, step: int, size: int) -> Batch:
        places = (divmod(place, len(pairs)) for place in range(step * size, (step + 1) * size))
        rows = [order(seed, epoch)[place] for epoch, place in places]
        return Batch(jnp.asarray(pairs.noisy[rows]), jnp.asarray(pairs.clean[rows]))

    return sample


def remixed(
    clean: np.ndarray,
    artifacts: list[np.ndarray],
    levels: tuple[int, ...],
    definition: str,
    *,
    augment: bool,
    scramble: float = 0.85,
    shares: Callable[[np.random.Generator, int], np.ndarray] | None = None,
) -> Sampler:
    """Fresh pairs at fresh SNRs from (count, samples) pools.

    `shares` weighs the artifact pools for each row; a row of zeros stays clean. Augmentation sums
    two segments and scrambles a share of the EEG's phases, or a network would memorise it.
    Artifacts keep their sign and place, which are informative.
    """
    pools = jax.device_put([pool / rms(pool) for pool in (clean, *artifacts)])

    def sample(seed: int, step: int, size: int) -> Batch:
        rng = step_rng(seed, step)
        rows = np.stack([rng.integers(len(pool), size=(2, size)) for pool in pools])
        weights = np.zeros((len(pools), 2, size, 1), np.float32)
        weights[:, 0] = 1
        phases = np.zeros((size, clean.shape[1] // 2 + 1))
        if augment:
            often = np.array([_SECOND_EEG] + [_SECOND_ARTIFACT] * len(artifacts))[:, None, None]
            weights[:, 1] = rng.random(weights[:, 1].shape) * (rng.random((size, 1)) < often)
            weights[0, 1] *= rng.choice([-1, 1], (size, 1))
            phases = rng.uniform(0, 2 * np.pi, phases.shape) * (rng.random((size, 1)) < scramble)
        if shares:
            weights[1:] *= shares(rng, size).T[:, None, :, None]
        snr = rng.uniform(min(levels), max(levels), size)
        draws = _Draws(
            rows.astype(np.int32), weights, snr.astype(np.float32), phases.astype(np.float32)
        )
        return _remix(pools, draws, definition)

    return sample


@functools.partial(jax.jit, static_argnames="definition")
def _remix(pools: list[Array], draws: _Draws, definition: str) -> Batch:
    clean, *parts = (
        (pool[rows] * weights).sum(0)
        for pool, rows, weights in zip(pools, draws.rows, draws.weights, strict=True)
    )
    clean = jnp.fft.irfft(jnp.fft.rfft(clean) * jnp.exp(1j * draws.phases), clean.shape[1])
    artifact = jnp.stack(parts).sum(0)
    absent = rms(artifact) == 0
    snr = jnp.where(absent[:, 0], jnp.inf, draws.snr)
    clean, _, noisy = mix(clean, jnp.where(absent, 1, artifact), snr, definition)
    return Batch(noisy[..., None], clean[..., None])


def _mirrored(name: str) -> str:
    """The electrode on the other side: odd numbers are left, and the next even one right."""
    return name if name[-1] == "z" else f"{name[:-1]}{int(name[-1]) + (int(name[-1]) % 2 * 2 - 1)}"


def recombined(pairs: Pairs, *, augment: bool) -> Sampler:
    """The clean part of one template window with the artifact of another.

    Augmentation stands in for more people: it shifts, negates, mirrors and rescales each part,
    varies the channels' gains, and adds a second person's brain signal.
    """
    names = TEMPLATE_CHANNELS
    mirror, same = np.array([names.index(_mirrored(n)) for n in names]), np.arange(len(names))
    centre = (same[:, None] == same) - 1 / len(names)  # back to the average reference
    sizes = np.sqrt([np.mean(window**2) + 1e-6 for window in pairs.clean])

    def sample(seed: int, step: int, size: int) -> Batch:
        rng = step_rng(seed, step)
        rows = rng.integers(len(pairs), size=(3, size))
        parts = pairs.clean[rows]
        parts[2] = pairs.noisy[rows[2]] - parts[2]
        gains = 1 / sizes[rows, None, None]  # an artifact keeps its ratio to its own brain signal
        mixers = np.tile(np.eye(len(names)), (3, size, 1, 1))
        shifts = np.zeros((3, size), int)
        if augment:
            mixers = np.where(rng.random((3, size, 1, 1)) < 0.5, mixers, mixers[..., mirror])
            mixers = (mixers * np.exp(rng.normal(0, 0.15, (3, size, 1, len(names))))) @ centre
            gains *= rng.choice([-1, 1], gains.shape) * np.exp(rng.normal(0, 0.35, gains.shape))
            gains[:2] *= rng.dirichlet([0.5, 0.5], size).T[..., None, None] ** 0.5
            shifts = rng.integers(parts.shape[2], size=shifts.shape)
        else:
            gains[1] = 0
        return _recombine(parts, mixers * gains, shifts)

    return sample


@jax.jit
def _recombine(parts: Array, mixers: Array, shifts: Array) -> Batch:
    # Reflected, not wrapped round: a jump would look like an artifact.
    length = parts.shape[2]
    places = jnp.arange(length)[None, None] + (shifts[..., None] - length // 2) // 2
    places = length - 1 - jnp.abs(length - 1 - jnp.abs(places))
    first, second, artifact = jax.vmap(jax.vmap(lambda x, i: x[i]))(parts, places) @ mixers
    clean = first + second
    noisy = clean + artifact
    offset, scale = noisy.mean((1, 2), keepdims=True), noisy.std((1, 2), keepdims=True) + 1e-12
    return Batch((noisy - offset) / scale, (clean - offset) / scale)


def with_mild(data: TrainingData, fraction: float) -> TrainingData:
    """With `fraction` of the training and validation windows clean or lightly contaminated.

    A network that always meets a large artifact learns to always remove something. The EEG of
    these windows also varies in its spectral slope, and gains slow activity of up to its own size:
    training EEG is high-passed at 1 Hz, so all that is slower would pass for an eye artifact.
    """

    def weaken(batch: Batch, rng: np.random.Generator) -> Batch:
        shape = (len(batch.noisy), 1, 1)
        gains = _LEAST_GAIN ** rng.random(shape) * (rng.random(shape) >= _CLEAN_FRACTION)
        slopes = rng.normal(0, _SLOPE_SPREAD, shape)
        return _weaken(batch, rng.random(shape) < fraction, gains, slopes, rng.random(shape))

    def sample(seed: int, step: int, size: int) -> Batch:
        return weaken(data.sample(seed, step, size), np.random.default_rng([seed, step, 2]))

    held = Batch(jnp.asarray(data.validation.noisy), jnp.asarray(data.validation.clean))
    noisy, clean = map(np.asarray, weaken(held, np.random.default_rng(0)))
    return TrainingData(sample, data.epoch_size, Pairs(noisy, clean))


@jax.jit
def _weaken(batch: Batch, chosen: Array, gains: Array, slopes: Array, slow_sizes: Array) -> Batch:
    length = batch.clean.shape[1]
    tilt = (jnp.fft.rfftfreq(length)[:, None] + _SLOPE_KNEE) ** slopes
    spectrum = jnp.fft.rfft(batch.clean, axis=1)
    tilted, slow = (jnp.fft.irfft(x, length, 1) for x in (spectrum * tilt, spectrum[:, ::_SLOWING]))
    clean = tilted / _deviation(tilted) + slow_sizes * slow / _deviation(slow)
    clean *= _deviation(batch.clean) / _deviation(clean)
    noisy = clean + gains * (batch.noisy - batch.clean)
    scale = _deviation(noisy)
    return Batch(
        jnp.where(chosen, noisy / scale, batch.noisy), jnp.where(chosen, clean / scale, batch.clean)
    )


def _deviation(windows: Array) -> Array:
    return windows.std((1, 2), keepdims=True) + 1e-12
