"""IC-U-Net-Attn: IC-U-Net++ with attention across channels before every encoder block."""

from typing import ClassVar, Literal

import flax.linen as nn
from jax import Array

from jaxeeg.layers.attention import (
    Attention,
    FeedForward,
    Residual,
    attend,
    attention_weights,
    gelu,
    position_code,
)
from jaxeeg.layers.blocked_attention import Head
from jaxeeg.layers.blocks import reserve
from jaxeeg.layers.conv import Conv
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture
from jaxeeg.models.networks.ic_unet import SERIES_RECIPES
from jaxeeg.models.networks.ic_unet_pp import ICUNetPP
from jaxeeg.template import TEMPLATE_SIGNAL


class PlainAttention(nn.Module):
    """The paper's form: queries, keys and values are the channels themselves."""

    scale: float

    def __call__(self, tokens: Array) -> Array:
        heads = Head(tokens * self.scale, tokens, tokens, None)
        if not self.is_initializing():
            self.sow("attention", "weights", attention_weights(heads, False)[:, None])
        return attend(heads)


class LearnedAttention(nn.Module):
    """The published code's form: a transformer block, beside a twin that it never runs."""

    @nn.compact
    def __call__(self, tokens: Array) -> Array:
        size = tokens.shape[-1]
        reserve(self, 16 * size * size + 16 * size)
        tokens = Residual(Attention(2, head_size=size, name="attention"), name="first")(tokens)
        return Residual(FeedForward(4 * size, gelu, name="feed_forward"), name="second")(tokens)


class ICUNetAttn(ICUNetPP):
    attention: Literal["plain", "learned"] = "plain"
    fixed_length: ClassVar[bool] = True

    @nn.nowrap
    def before_level(self, x: Array, level: int) -> Array:
        _, time, channels = x.shape
        learned, name = self.attention == "learned", f"attention{level}"
        if level == 0 or not learned:
            x += position_code(time, channels).astype(x.dtype)
        if level == 0 and not learned:
            x = Conv(self.width, 1, name="expand")(x)
        tokens = x.transpose(0, 2, 1)
        if learned:
            tokens = LearnedAttention(name=name)(tokens)
        else:
            tokens = PlainAttention(channels**-0.5, name=name)(tokens)
        return tokens.transpose(0, 2, 1)


ARCHITECTURE = Architecture(
    "ic_unet_attn",
    "Chuang et al. 2024",
    ICUNetAttn,
    {
        "paper": {},
        "released": {"attention": "learned", "head_losses": "sum"},
        "small": {"depth": 3, "kernel": 3},
    },
    recipes.IC_UNET,
    SERIES_RECIPES,
    signal=TEMPLATE_SIGNAL,
)
