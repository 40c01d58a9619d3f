"""What a critic says of a batch, and how to tell that it has stopped saying anything."""

import logging
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from flax.typing import Collection
from jax import Array

from jaxeeg.layers.axis import shard_count, shard_index

LOG_PREFIX = "critic_"  # followed by a critic's name, the key of its loss in a step's logs
_WATCHED_STEPS = 50
_DEAD_RANGE = 1e-5  # of a critic's loss over those steps

_log = logging.getLogger("jaxeeg")


class Verdict(NamedTuple):
    score: Array
    features: Array
    batch_stats: Collection


Judge = Callable[[Array], Verdict]


def slope_penalty(judge: Judge, real: Array, fake: Array, key: Array) -> Array:
    """How far the score's slope is from 1, at a random point between each pair of windows."""
    # Drawn for the whole batch, so that the number of devices does not change the result.
    along = jax.random.uniform(key, (shard_count(), len(real), 1, 1))[shard_index()]
    slopes = jax.grad(lambda x: judge(x).score.sum())(fake + along * (real - fake))
    return jnp.mean((jnp.sqrt(jnp.sum(slopes**2, (1, 2)) + 1e-12) - 1) ** 2)


class DeadCriticWatch:
    """Warns once of each critic whose loss no longer depends on the batch that it is shown."""

    def __init__(self) -> None:
        self._recent: deque[Mapping[str, float]] = deque(maxlen=_WATCHED_STEPS)
        self._dead: set[str] = set()

    def add(self, step: int, losses: Mapping[str, float]) -> None:
        self._recent.append(losses)
        if len(self._recent) < _WATCHED_STEPS:
            return
        for key in sorted(losses.keys() - self._dead):
            if key.startswith(LOG_PREFIX) and np.ptp([x[key] for x in self._recent]) < _DEAD_RANGE:
                self._dead.add(key)
                _log.warning(
                    f"The critic {key.removeprefix(LOG_PREFIX)!r} has died: its loss has stayed at "
                    f"{losses[key]:.2g} for the {_WATCHED_STEPS} steps up to step {step}, so it "
                    "teaches the denoiser nothing. In a new run, raise train.weight_clip if it is "
                    "clipped, or lower train.critic_optimizer.learning_rate."
                )
