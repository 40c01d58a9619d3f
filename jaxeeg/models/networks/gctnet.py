"""GCTNet: parallel convolution and transformer paths, trained against one discriminator."""

from collections.abc import Mapping

import flax.linen as nn
from jax import Array

from jaxeeg.layers.hybrid import HybridBranch, StridedCritic
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Size


class GCTNet(Network):
    width: Size = 32
    stages: Size = 5
    heads: Size = 8
    dropout: Share = 0.1
    critic_width: Size = 64

    @property
    def length_multiple(self) -> int:
        return 2 ** (self.stages + 1)

    @nn.compact
    def __call__(self, x: Array) -> Array:
        return HybridBranch(self.width, self.stages, self.heads, self.dropout, "global")(x)

    @nn.nowrap
    def critics(self) -> Mapping[str, nn.Module]:
        return {"denoised": StridedCritic(self.critic_width, parent=None)}


ARCHITECTURE = Architecture(
    "gctnet",
    "Yin et al. 2023",
    GCTNet,
    {"paper": {}, "small": {"width": 8, "stages": 2, "heads": 1, "critic_width": 8}},
    recipes.GCTNET,
)
