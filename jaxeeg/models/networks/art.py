"""ART: an encoder-decoder transformer over the samples of a multichannel window."""

from dataclasses import replace
from typing import ClassVar, Literal, NamedTuple

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jaxeeg.layers.attention import Attention, FeedForward, Residual, position_code
from jaxeeg.layers.conv import Dense
from jaxeeg.layers.dropout import Dropout
from jaxeeg.layers.norm import LayerNorm
from jaxeeg.models import recipes
from jaxeeg.models.base import Architecture, Network, Share, Size
from jaxeeg.models.recipes import Optimizer, Recipe
from jaxeeg.template import TEMPLATE_SIGNAL


class _Padding(NamedTuple):
    """Keys (batch, tokens) to mask. The published code takes a zero in channel 0 for padding."""

    encoder: Array | None
    decoder: Array | None


class ART(Network):
    """`decoder_input` is the paper's "target sequence".

    `style` "paper" normalises after each sublayer and ends in log-softmax and a z-score.
    "released" normalises before, masks the decoder causally and shifts its input by one sample.
    "plain" is ours: it normalises before, and has none of the rest. `patch` samples make a token.
    """

    decoder_input: Literal["clean", "null", "noise"] = "noise"
    style: Literal["paper", "released", "plain"] = "paper"
    width: Size = 128
    layers: Size = 2
    heads: Size = 8
    hidden: Size = 2048
    dropout: Share = 0.1
    patch: Size = 1
    fixed_length: ClassVar[bool] = True  # trained positions do not carry over to other lengths

    @property
    def length_multiple(self) -> int:
        return self.patch

    @property
    def reads_target(self) -> bool:
        return self.decoder_input == "clean"

    @property
    def loses_amplitude(self) -> bool:
        return self.style != "plain"

    @nn.compact
    def __call__(self, x: Array, target: Array | None = None) -> Array:
        """Without a `target`, as at test time, ART-clean's decoder reads the noisy input."""
        released = self.style == "released"
        source = x.reshape(x.shape[0], -1, self.patch * x.shape[-1])
        known = source if target is None else target.reshape(source.shape)
        prompt = known
        if self.decoder_input == "null":
            prompt = jnp.full_like(source, 1 if released else 0)
        padding = _Padding(None, None)
        if released:
            prompt = prompt[:, 1:] if self.decoder_input == "noise" else prompt[:, :-1]
            padding = _Padding(source[..., 0] == 0, known[:, :-1, 0] == 0)

        memory = self._stack("encoder", source, padding)
        y = Dense(source.shape[-1], name="head")(self._stack("decoder", prompt, padding, memory))
        if released:
            y = jnp.pad(y, ((0, 0), (0, 1), (0, 0)))
        y = y.reshape(x.shape)
        if self.style == "paper":
            y = nn.log_softmax(y)
            y = (y - y.mean((1, 2), keepdims=True)) / (y.std((1, 2), keepdims=True) + 1e-10)
        return y

    @nn.nowrap
    def _stack(self, name: str, x: Array, padding: _Padding, memory: Array | None = None) -> Array:
        released, post_norm = self.style == "released", self.style == "paper"

        def sublayer(layer: nn.Module, y: Array, **inputs: Array | None) -> Array:
            wrapper = Residual(layer, self.dropout, post_norm, released, name=f"{layer.name}_skip")
            return wrapper(y, **inputs)

        def attention(name: str, causal: bool = False) -> Attention:
            return Attention(self.heads, dropout=self.dropout, causal=causal, name=name)

        causal = released and memory is not None
        hidden = padding.encoder if memory is None else padding.decoder
        gain = 1.0 if self.style == "plain" else self.width**0.5
        y = Dense(self.width, name=f"{name}_embedding")(x) * gain
        y = Dropout(self.dropout)(y + position_code(x.shape[1], self.width).astype(x.dtype))
        for i in range(self.layers):
            y = sublayer(attention(f"{name}{i}_self", causal), y, hidden=hidden)
            if memory is not None:
                y = sublayer(
                    attention(f"{name}{i}_cross"), y, memory=memory, hidden=padding.encoder
                )
            y = sublayer(FeedForward(self.hidden, nn.relu, self.dropout, name=f"{name}{i}_mlp"), y)
        return y if post_norm else LayerNorm(released, name=f"{name}_norm")(y)


_ADAM = Optimizer("adam", 0.01, beta2=0.98, epsilon=1e-9)
_NOAM = replace(_ADAM, learning_rate=(128 * 400) ** -0.5, schedule="noam", warmup_steps=400)
ARCHITECTURE = Architecture(
    "art",
    "Chuang et al. 2024",
    ART,
    {
        "paper": {},
        "released": {"style": "released"},
        "small": {
            "style": "plain",
            "layers": 1,
            "heads": 2,
            "hidden": 256,
            "dropout": 0.0,
            "patch": 8,
        },
    },
    Recipe(optimizer=_ADAM, batch_size=32, epochs=60),
    {
        "released": Recipe(loss="batch_zscored_mse", optimizer=_NOAM, batch_size=32, epochs=60),
        "small": recipes.MULTICHANNEL_SMALL,
    },
    signal=TEMPLATE_SIGNAL,
)
