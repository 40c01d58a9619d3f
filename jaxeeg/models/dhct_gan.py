"""DHCT-GAN: one branch predicts the clean signal, one the artifact, and two gates fuse them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.blocks import dense_head
from jaxeeg.layers.hybrid import CHUNKS, HybridBranch, Mixer, StridedCritic
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Size


class DHCTGAN(Network):
    """`branches` and `transformer` select the paper's ablations."""

    width: Size = 32
    stages: Size = 5
    heads: Size = 8
    dropout: Share = 0.1
    critic_width: Size = 64
    branches: Literal["both", "clean", "noise"] = "both"
    transformer: Mixer = "local_global"

    @property
    def length_multiple(self) -> int:
        return 2**self.stages * (CHUNKS if self.transformer == "local_global" else 2)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        def branch(name: str) -> Array:
            sizes = (self.width, self.stages, self.heads, self.dropout)
            return HybridBranch(*sizes, self.transformer, name=f"{name}_branch")(x)

        def gate() -> Array:
            return jnp.tanh(dense_head(jnp.tanh(dense_head(x, x.shape[1])), x.shape[1]))

        if self.branches == "clean":
            return branch("clean")
        artifact = branch("noise")
        self.emit(artifact, target="artifact")
        if self.branches == "noise":
            return x - artifact
        clean = branch("clean")
        self.emit(clean)
        return gate() * clean + gate() * (x - artifact)

    @nn.nowrap
    def critics(self) -> Mapping[str, nn.Module]:
        judged = {
            "both": ("clean", "artifact", "denoised"),
            "clean": ("denoised",),
            "noise": ("artifact",),
        }
        return dict.fromkeys(judged[self.branches], StridedCritic(self.critic_width, parent=None))


ARCHITECTURE = Architecture(
    "dhct_gan",
    "Cai et al. 2025",
    DHCTGAN,
    {"paper": {}, "small": {"width": 8, "stages": 2, "heads": 1, "critic_width": 8}},
    replace(recipes.GCTNET, batch_size=40, epochs=1000, patience=20),
    signal={"sfreq": 512.0, "samples": 1024},
)
