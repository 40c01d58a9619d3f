"""DHCT-GAN: one branch predicts the clean signal, one the artifact, and two gates fuse them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeeg.layers import init
from jaxeeg.layers.blocks import flatten
from jaxeeg.layers.conv import Dense
from jaxeeg.layers.hybrid import CHUNKS, QUIET, HybridBranch, Mixer, StridedCritic, damped_dense
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Size

_HALF_OPEN = init.constant(math.atanh(0.5))  # so the output starts as the mean of both branches
_STEADY_GATE_WIDTH = 128
_STEADY_GATE_GAIN = 0.1
_PHASE_STEP = 2.4  # radians: the golden angle, which spreads the waves' phases evenly


def _waves(samples: int) -> np.ndarray:
    """(samples, waves): cosines up to half the sampling rate, denser at low frequencies."""
    rates = np.pi * np.linspace(0, 1, _STEADY_GATE_WIDTH) ** 2
    phases = np.outer(np.arange(samples), rates) + _PHASE_STEP * np.arange(_STEADY_GATE_WIDTH)
    return np.cos(phases) / math.sqrt(samples)


class DHCTGAN(Network):
    """`branches` and `transformer` select the paper's ablations.

    With `dense` "steady", each last dense layer is stored as a part that all samples share and a
    damped rest. That is still one linear map, but it learns in a short training.
    """

    width: Size = 32
    stages: Size = 5
    heads: Size = 8
    dropout: Share = 0.1
    critic_width: Size = 64
    branches: Literal["both", "clean", "noise"] = "both"
    transformer: Mixer = "local_global"
    dense: Literal["plain", "steady"] = "plain"

    @property
    def length_multiple(self) -> int:
        return 2**self.stages * (CHUNKS if self.transformer == "local_global" else 2)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        def branch(name: str) -> Array:
            sizes = (self.width, self.stages, self.heads, self.dropout)
            return HybridBranch(*sizes, self.transformer, self.dense, name=f"{name}_branch")(x)

        if self.branches == "clean":
            return branch("clean")
        artifact = branch("noise")
        self.emit(artifact, target="artifact")
        if self.branches == "noise":
            return x - artifact
        clean = branch("clean")
        self.emit(clean)
        return self._gate(x) * clean + self._gate(x) * (x - artifact)

    @nn.nowrap
    def _gate(self, x: Array) -> Array:
        """A weight for each sample, from two dense layers."""
        samples = x.shape[1]
        if self.dense == "plain":
            hidden = jnp.tanh(Dense(samples)(flatten(x)))
            return jnp.tanh(Dense(samples, kernel_init=QUIET, bias_init=_HALF_OPEN)(hidden))[
                ..., None
            ]
        # What tells the branches apart is the input's spectrum. So the first layer starts as waves
        # and is damped, and a ReLU turns their coefficients into sizes.
        waves = init.constant(_waves(samples) * samples)
        first = Dense(_STEADY_GATE_WIDTH, use_bias=False, kernel_init=waves)
        hidden = _STEADY_GATE_GAIN * nn.relu(first(flatten(x) / samples))
        shared = Dense(1, kernel_init=QUIET, bias_init=_HALF_OPEN)(hidden)
        return jnp.tanh(shared + damped_dense(hidden, samples))[..., None]

    @nn.nowrap
    def critics(self) -> Mapping[str, nn.Module]:
        judged = {
            "both": ("clean", "artifact", "denoised"),
            "clean": ("denoised",),
            "noise": ("artifact",),
        }
        return dict.fromkeys(judged[self.branches], StridedCritic(self.critic_width, parent=None))


_PAPER = replace(recipes.GCTNET, batch_size=40, epochs=1000, patience=20)
# Ours: the paper's rate barely moves in minutes, and its young critics would mislead.
_SMALL = replace(
    _PAPER,
    optimizer=replace(recipes.COMMON_OPTIMIZER, learning_rate=2e-2),
    batch_size=32,
    steps=1000,
    feature_weight=0.005,
    adversarial_weight=0.005,
)
ARCHITECTURE = Architecture(
    "dhct_gan",
    "Cai et al. 2025",
    DHCTGAN,
    {
        "paper": {},
        "small": {"width": 8, "stages": 2, "heads": 1, "critic_width": 8, "dense": "steady"},
    },
    _PAPER,
    {"small": _SMALL},
    signal={"sfreq": 512.0, "samples": 1024},
)
