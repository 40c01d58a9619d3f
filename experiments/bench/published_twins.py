"""ART and the IC-U-Nets in PyTorch, with the tensor names of the authors' checkpoints.

They take and return (batch, channels, time).
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F


def _holder(**children: nn.Module) -> nn.Module:
    return nn.ModuleDict(children)


def _upsample(x: Tensor) -> Tensor:
    return F.interpolate(x, scale_factor=2, mode="linear")


def _sinusoids(length: int, width: int) -> Tensor:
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
            self.add_module(f"down{i}", _holder(maxpool_conv=down))
            self.add_module(f"up{i}", _holder(conv=SigmoidPair(1024 >> i, 512 >> i, 3)))
        self.outc = _holder(conv=nn.Conv1d(64, 30, 1))

    def forward(self, x: Tensor) -> Tensor:
        x = self.inc(x)
        for down in (self.down1, self.down2, self.down3):
            x = down.maxpool_conv(x)
        for up in (self.up1, self.up2, self.up3):
            x = up.conv(_upsample(x))
        return self.outc.conv(x)


class Node(nn.Module):
    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.conv1, self.bn1 = nn.Conv1d(inputs, width, 7, padding=3), nn.BatchNorm1d(width)
        self.conv2, self.bn2 = nn.Conv1d(width, width, 7, padding=3), nn.BatchNorm1d(width)

    def forward(self, x: Tensor) -> Tensor:
        return self.bn2(self.conv2(self.bn1(self.conv1(x)).relu())).relu()


class ChannelTransformer(nn.Module):
    def __init__(self, size: int) -> None:
        super().__init__()
        self.norm1, self.norm2 = nn.LayerNorm(size), nn.LayerNorm(size)
        maps = {f"{n}_mappings": nn.ModuleList(nn.Linear(size, size) for _ in "12") for n in "qkv"}
        self.mha = _holder(**maps, o_mappings=nn.Linear(2 * size, size))
        self.mlp = nn.Sequential(nn.Linear(size, 4 * size), nn.GELU(), nn.Linear(4 * size, size))

    def forward(self, x: Tensor) -> Tensor:
        y, mha = self.norm1(x), self.mha
        heads = zip(mha.q_mappings, mha.k_mappings, mha.v_mappings, strict=True)
        outputs = [F.scaled_dot_product_attention(q(y), k(y), v(y)) for q, k, v in heads]
        x = x + mha.o_mappings(torch.cat(outputs, -1))
        return x + self.mlp(self.norm2(x))


class NestedUNet(nn.Module):
    """IC-U-Net++, or with `attention` IC-U-Net-Attn."""

    def __init__(self, attention: bool = False) -> None:
        super().__init__()
        self.attention = attention
        for i in range(4):
            for j in range(4 - i):
                inputs = (j + 2) * (32 << i) if j else (30, 32, 64, 128)[i]
                self.add_module(f"conv{i}_{j}", Node(inputs, 32 << i))
            if i:
                self.add_module(f"final{i}", nn.Conv1d(32, 30, 1))
            if attention:
                pair = nn.ModuleList(ChannelTransformer(1024 >> i) for _ in "12")
                self.add_module(f"blocks{i}_0", pair)

    def forward(self, x: Tensor) -> Tensor:
        x = x + _sinusoids(1024, 30).T if self.attention else x
        nodes: dict[tuple[int, int], Tensor] = {}
        for i in range(4):
            y = F.max_pool1d(nodes[i - 1, 0], 2) if i else x
            y = getattr(self, f"blocks{i}_0")[1](y) if self.attention else y
            nodes[i, 0] = getattr(self, f"conv{i}_0")(y)
        for j in range(1, 4):
            for i in range(4 - j):
                parts = [nodes[i, k] for k in range(j)] + [_upsample(nodes[i + 1, j - 1])]
                nodes[i, j] = getattr(self, f"conv{i}_{j}")(torch.cat(parts, 1))
        return self.final3(nodes[0, 3])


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
            position.register_buffer("pe", _sinusoids(5000, 128)[None])
            embedding = nn.ModuleList([_holder(lut=nn.Conv1d(30, 128, 1)), position])
            self.add_module(f"{side}_embed", embedding)
        self.encoder, self.decoder = self._stack("self_attn"), self._stack("self_attn", "src_attn")
        self.generator = _holder(proj=nn.Linear(128, 30))

    @staticmethod
    def _stack(*attentions: str) -> nn.Module:
        def layer() -> nn.Module:
            def linears() -> nn.Module:
                return _holder(linears=nn.ModuleList(nn.Linear(128, 128) for _ in "qkvo"))

            return _holder(
                **{name: linears() for name in attentions},
                feed_forward=_holder(w_1=nn.Linear(128, 2048), w_2=nn.Linear(2048, 128)),
                sublayer=nn.ModuleList(_holder(norm=SampleNorm()) for _ in (*attentions, "mlp")),
            )

        return _holder(layers=nn.ModuleList([layer(), layer()]), norm=SampleNorm())

    def _drop(self, x: Tensor) -> Tensor:
        return F.dropout(x, self.rate, self.training)

    def _attend(
        self, linears: nn.ModuleList, x: Tensor, memory: Tensor, keep: Tensor | None
    ) -> Tensor:
        q, k, v = (
            linear(source).unflatten(-1, (8, 16)).transpose(1, 2)
            for linear, source in zip(linears, (x, memory, memory), strict=False)
        )
        if self.fused:
            # Without the padding mask, which real EEG never triggers, the kernel skips blocks.
            rate = self.rate if self.training else 0.0
            y = F.scaled_dot_product_attention(q, k, v, dropout_p=rate, is_causal=keep is not None)
        else:
            scores = q @ k.transpose(-1, -2) / 4
            scores = scores if keep is None else scores.masked_fill(~keep, -1e9)
            y = self._drop(scores.softmax(-1)) @ v
        return linears[3](y.transpose(1, 2).flatten(2))

    def _run(self, stack: nn.Module, embed: nn.Module, x: Tensor, memory: Tensor | None) -> Tensor:
        keep = None
        if memory is not None:
            past = torch.ones(x.shape[-1], x.shape[-1], dtype=torch.bool).tril()
            keep = past if self.fused else past & (x[:, None, :1] != 0)
        x = self._drop(
            embed[0].lut(x).transpose(1, 2) * math.sqrt(128) + embed[1].pe[:, : x.shape[-1]]
        )
        for layer in stack.layers:
            y = layer.sublayer[0].norm(x)
            x = x + self._drop(self._attend(layer.self_attn.linears, y, y, keep))
            if memory is not None:
                y = layer.sublayer[1].norm(x)
                x = x + self._drop(self._attend(layer.src_attn.linears, y, memory, None))
            y = layer.feed_forward.w_1(layer.sublayer[-1].norm(x)).relu()
            x = x + self._drop(layer.feed_forward.w_2(self._drop(y)))
        return stack.norm(x)

    def forward(self, x: Tensor) -> Tensor:
        prompts = {"noise": x[..., 1:], "clean": x[..., :-1], "null": torch.ones_like(x[..., 1:])}
        memory = self._run(self.encoder, self.src_embed, x, None)
        y = self._run(self.decoder, self.tgt_embed, prompts[self.decoder_input], memory)
        return F.pad(self.generator.proj(y).transpose(1, 2), (0, 1))
