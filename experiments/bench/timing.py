"""Timing that holds up on a noisy machine."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

import jax
import numpy as np

Name = TypeVar("Name", bound=str)


def once(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - started


def interleaved(
    contenders: Mapping[Name, Callable[[], object]], seconds: float = 4.0, least: int = 3
) -> dict[Name, float]:
    """Each contender's median time, taking turns so that all meet the same disturbances."""
    times: dict[Name, list[float]] = {name: [] for name in contenders}
    deadline = time.perf_counter() + seconds
    while len(next(iter(times.values()))) < least or time.perf_counter() < deadline:
        for name, work in contenders.items():
            time.sleep(0.02)  # the other framework's idle threads spin for a moment
            times[name].append(once(work))
    return {name: float(np.median(values)) for name, values in times.items()}


def matmul_rate() -> float:
    """GFLOP/s of a large matrix product."""
    x, product = jax.numpy.ones((2048, 2048), "float32"), jax.jit(jax.numpy.matmul)
    once(lambda: product(x, x))
    return 2 * 2048**3 / interleaved({"": lambda: product(x, x)}, 1.0)[""] / 1e9
