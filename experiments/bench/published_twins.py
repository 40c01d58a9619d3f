"""ART and IC-U-Net in PyTorch, with the tensor names of the authors' checkpoints.

They take and return (batch, channels, time).
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F


def holder(**children: nn.Module) -> nn.Module:
    return nn.ModuleDict(children)


def upsample(x: Tensor) -> Tensor:
    return F.interpolate(x, scale_factor=2, mode="linear")


def sinusoids(length: int, width: int) -> Tensor:
    code = torch.zeros(length, width, dtype=torch.float64)
    rates = 10000 ** (-torch.arange(0, width, 2, dtype=torch.float64) / width)
    angles = torch.arange(length)[:, None] * rates
    code[:, 0::2], code[:, 1::2] = angles.sin(), angles.cos()
    return code.float()


class SigmoidPair(nn.Module):
    def __init__(self, inputs: int, width: int, size: int) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for source in (inputs, width):
            layers += [nn.Conv1d(source, width, size, padding=size // 2), nn.BatchNorm1d(width)]
            layers.append(nn.Sigmoid())
        self.double_conv = nn.Sequential(*layers)

    def forward(self, x: Tensor) -> Tensor:
        return self.double_conv(x)


class ICUNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.inc = SigmoidPair(30, 64, 7)
        for i, size in enumerate((7, 5, 3), 1):
            down = nn.Sequential(nn.MaxPool1d(2), SigmoidPair(32 << i, 64 << i, size))
            self.add_module(f"down{i}", holder(maxpool_conv=down))
            self.add_module(f"up{i}", holder(conv=SigmoidPair(1024 >> i, 512 >> i, 3)))
        self.outc = holder(conv=nn.Conv1d(64, 30, 1))

    def forward(self, x: Tensor) -> Tensor:
        x = self.inc(x)
        for down in (self.down1, self.down2, self.down3):
            x = down.maxpool_conv(x)
        for up in (self.up1, self.up2, self.up3):
            x = up.conv(upsample(x))
        return self.outc.conv(x)


class SampleNorm(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.a_2, self.b_2 = nn.Parameter(torch.ones(128)), nn.Parameter(torch.zeros(128))

    def forward(self, x: Tensor) -> Tensor:
        deviation, mean = torch.std_mean(x, -1, keepdim=True)
        return self.a_2 * (x - mean) / (deviation + 1e-6) + self.b_2


class ART(nn.Module):
    """`fused` uses PyTorch's attention kernel; otherwise the scores are written out."""

    def __init__(
        self, decoder_input: str = "noise", fused: bool = True, dropout: float = 0.1
    ) -> None:
        super().__init__()
        self.decoder_input, self.fused, self.rate = decoder_input, fused, dropout
        for side in ("src", "tgt"):
            position = nn.Module()
            position.register_buffer("pe", sinusoids(5000, 128)[None])
            embedding = nn.ModuleList([holder(lut=nn.Conv1d(30, 128, 1)), position])
            self.add_module(f"{side}_embed", embedding)
        self.encoder, self.decoder = self._stack("self_attn"), self._stack("self_attn", "src_attn")
        self.generator = holder(proj=nn.Linear(128, 30))

    @staticmethod
    def _stack(*attentions: str) -> nn.Module:
        def layer() -> nn.Module:
            def linears() -> nn.Module:
                return holder(linears=nn.ModuleList(nn.Linear(128, 128) for _ in "qkvo"))

            return holder(
                **{name: linears() for name in attentions},
                feed_forward=holder(w_1=nn.Linear(128, 2048), w_2=nn.Linear(2048, 128)),
                sublayer=nn.ModuleList(holder(norm=SampleNorm()) for _ in (*attentions, "mlp")),
            )

        return holder(layers=nn.ModuleList([layer(), layer()]), norm=SampleNorm())

    def _drop(self, x: Tensor) -> Tensor:
        return F.dropout(x, self.rate, self.training)

    def _attend(
        self, linears: nn.ModuleList, x: Tensor, memory: Tensor, keep: Tensor, causal: bool
    ) -> Tensor:
        q, k, v = (
            linear(source).unflatten(-1, (8, 16)).transpose(1, 2)
            for linear, source in zip(linears, (x, memory, memory), strict=False)
        )
        if self.fused:
            # Without the padding mask, which real EEG never triggers, the kernel is faster.
            rate = self.rate if self.training else 0.0
            y = F.scaled_dot_product_attention(q, k, v, dropout_p=rate, is_causal=causal)
        else:
            if causal:
                keep = keep & torch.ones(x.shape[1], x.shape[1], dtype=torch.bool).tril()
            scores = (q @ k.transpose(-1, -2) / 4).masked_fill(~keep, -1e9)
            y = self._drop(scores.softmax(-1)) @ v
        return linears[3](y.transpose(1, 2).flatten(2))

    def _run(
        self, stack: nn.Module, embed: nn.Module, x: Tensor, keep: Tensor, memory: Tensor | None
    ) -> Tensor:
        """`keep` marks the input's samples that are not padding."""
        own = keep[..., : x.shape[-1]]
        x = self._drop(
            embed[0].lut(x).transpose(1, 2) * math.sqrt(128) + embed[1].pe[:, : x.shape[-1]]
        )
        for layer in stack.layers:
            y = layer.sublayer[0].norm(x)
            x = x + self._drop(self._attend(layer.self_attn.linears, y, y, own, memory is not None))
            if memory is not None:
                y = layer.sublayer[1].norm(x)
                x = x + self._drop(self._attend(layer.src_attn.linears, y, memory, keep, False))
            y = layer.feed_forward.w_1(layer.sublayer[-1].norm(x)).relu()
            x = x + self._drop(layer.feed_forward.w_2(self._drop(y)))
        return stack.norm(x)

    def forward(self, x: Tensor) -> Tensor:
        prompts = {"noise": x[..., 1:], "clean": x[..., :-1], "null": torch.ones_like(x[..., 1:])}
        keep = x[:, None, :1] != 0
        memory = self._run(self.encoder, self.src_embed, x, keep, None)
        y = self._run(self.decoder, self.tgt_embed, prompts[self.decoder_input], keep, memory)
        return F.pad(self.generator.proj(y).transpose(1, 2), (0, 1))
