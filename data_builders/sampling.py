"""Training batches as a pure function of seed and step, mixed and augmented on the device."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from data_builders.mixing import mix, rms
from jaxeeg.training.data import Batch, Pairs

Sampler = Callable[[int, int, int], Batch]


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
    shares: Callable[[np.random.Generator, int], np.ndarray] | None = None,
) -> Sampler:
    """Fresh pairs at fresh SNRs from (count, samples) pools.

    `shares` weighs the artifact pools for each row; a row of zeros stays clean. Augmentation sums
    two clean segments, scrambles phases and flips signs, without which a network memorises them.
    """
    pools = jax.device_put([pool / rms(pool) for pool in (clean, *artifacts)])

    def sample(seed: int, step: int, size: int) -> Batch:
        rng = step_rng(seed, step)
        rows = [rng.integers(len(pool), size=(2, size)) for pool in pools]
        weights = np.zeros((len(pools), 2, size, 1))
        weights[:, 0] = 1
        phases = np.zeros((size, clean.shape[1] // 2 + 1))
        if augment:
            weights[:, 1] = rng.random((len(pools), size, 1)) * (rng.random((size, 1)) < 0.6)
            weights[1:, 1] *= rng.random((size, 1)) < 0.4
            weights *= rng.choice([-1, 1], weights.shape)
            phases = rng.uniform(0, 2 * np.pi, phases.shape) * (rng.random((size, 1)) < 0.6)
        if shares:
            weights[1:] *= shares(rng, size).T[:, None, :, None]
        snr = rng.uniform(min(levels), max(levels), size)
        return _remix(pools, rows, weights, phases, snr, definition)

    return sample


@functools.partial(jax.jit, static_argnames="definition")
def _remix(
    pools: list[Array], rows: list[Array], weights: Array, phases: Array, snr: Array, definition: str
) -> Batch:
    clean, *parts = ((p[r] * w).sum(0) for p, r, w in zip(pools, rows, weights, strict=True))
    clean = jnp.fft.irfft(jnp.fft.rfft(clean) * jnp.exp(1j * phases), clean.shape[1])
    artifact = jnp.stack(parts).sum(0)
    absent = rms(artifact) == 0
    snr = jnp.where(absent[:, 0], jnp.inf, snr)
    clean, _, noisy = mix(clean, jnp.where(absent, 1, artifact), snr, definition)
    return Batch(noisy[..., None], clean[..., None])
