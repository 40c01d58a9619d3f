"""MultiResUNet3+, AR-WGAN and DHCT-GAN in PyTorch, built around our weights.

They take (batch, channels, time). A generator returns its outputs by name, and a critic its score
and its features.
"""

from typing import TypedDict, Unpack

import numpy as np
import torch
from flax.typing import VariableDict
from torch import Tensor, nn
from torch.nn import functional as F


class NormOptions(TypedDict, total=False):
    eps: float
    momentum: float


_KERAS = NormOptions(eps=1e-3, momentum=0.01)


class Weights:
    """A node of our variables, as PyTorch layers."""

    def __init__(self, variables: VariableDict) -> None:
        self.params, self.stats = variables["params"], variables.get("batch_stats", {})

    def __getitem__(self, name: str) -> "Weights":
        return Weights({"params": self.params[name], "batch_stats": self.stats.get(name, {})})

    def all(self, kind: str) -> list["Weights"]:
        count = sum(name.rpartition("_")[0] == kind for name in self.params)
        return [self[f"{kind}_{i}"] for i in range(count)]

    def _load(self, layer: nn.Module, weight: np.ndarray) -> nn.Module:
        state = {"weight": weight, "bias": self.params["bias"]}
        state |= {f"running_{name}": value for name, value in self.stats.items()}
        layer.load_state_dict(
            {k: torch.tensor(np.array(v)) for k, v in state.items()}, strict=False
        )
        return layer

    def conv(self, stride: int = 1) -> nn.Module:
        size, inputs, outputs = (kernel := self.params["kernel"]).shape
        return self._load(nn.Conv1d(inputs, outputs, size, stride, size // 2), kernel.T)

    def transposed(self) -> nn.Module:
        size, inputs, outputs = (kernel := self.params["kernel"]).shape
        layer = nn.ConvTranspose1d(inputs, outputs, size, 2, size // 2 - 1)
        return self._load(layer, kernel.transpose(1, 2, 0))

    def dense(self) -> nn.Module:
        return self._load(nn.Linear(*self.params["kernel"].shape), self.params["kernel"].T)

    def norm(
        self, kind: type[nn.Module] = nn.BatchNorm1d, **options: Unpack[NormOptions]
    ) -> nn.Module:
        return self._load(kind(len(self.params["scale"]), **options), self.params["scale"])

    def block(
        self, activation: nn.Module, stride: int = 1, **options: Unpack[NormOptions]
    ) -> nn.Module:
        layers = []
        for i in range(len(self.params) // 2):
            layers += [self[f"conv{i}"].conv(stride), self[f"norm{i}"].norm(**options), activation]
        return nn.Sequential(*layers)

    def keras_blocks(self) -> nn.ModuleList:
        return nn.ModuleList(w.block(nn.ReLU(True), **_KERAS) for w in self.all("ConvBlock"))

    def leaky(self, stride: int = 1) -> nn.Module:
        return self.block(nn.LeakyReLU(0.2, True), stride)


def _flatten(x: Tensor) -> Tensor:
    return x.transpose(1, 2).flatten(1)


class MultiResPart(nn.Module):
    """A MultiRes block, or with `path` a ResPath."""

    def __init__(self, weights: Weights, path: bool) -> None:
        super().__init__()
        self.path, self.blocks = path, weights.keras_blocks()
        self.norms = nn.ModuleList(w.norm(**_KERAS) for w in weights.all("BatchNorm"))

    def forward(self, x: Tensor) -> Tensor:
        if self.path:
            for i, norm in enumerate(self.norms):
                x = norm((self.blocks[2 * i](x) + self.blocks[2 * i + 1](x)).relu())
            return x
        a = self.blocks[0](x)
        b = self.blocks[1](a)
        joined = self.norms[0](torch.cat([a, b, self.blocks[2](b)], 1))
        return self.norms[1](joined + self.blocks[3](x)).relu()


class MultiResUNet3Plus(nn.Module):
    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.blocks = nn.ModuleList(MultiResPart(w, False) for w in weights.all("MultiResBlock"))
        self.paths = nn.ModuleList(MultiResPart(w, True) for w in weights.all("ResPath"))
        self.heads = nn.ModuleList(w.conv() for w in weights.all("Conv"))

    def forward(self, x: Tensor) -> dict[str, Tensor]:
        depth, encoded, outputs = len(self.heads), [self.blocks[0](x)], {}
        for i in range(1, depth):
            encoded.append(self.blocks[i](F.max_pool1d(encoded[-1], 2)))
        decoded = {depth - 1: encoded[-1]}
        for turn, level in enumerate(range(depth - 2, -1, -1)):
            if self.training:
                outputs[f"level{level + 1}"] = self.heads[turn](decoded[level + 1])
            sources = [F.max_pool1d(encoded[i], 2 ** (level - i)) for i in range(level)]
            sources.append(encoded[level])
            for i in range(level + 1, depth):
                sources.append(F.interpolate(decoded[i], scale_factor=2 ** (i - level)))
            paths = [self.paths[turn * depth + i](source) for i, source in enumerate(sources)]
            decoded[level] = self.blocks[depth + turn](torch.cat(paths, 1))
        return {"denoised": self.heads[-1](decoded[0]), **outputs}


class WganNetwork(nn.Module):
    """AR-WGAN's generator or critic, whichever the weights are."""

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.blocks = nn.ModuleList(w.leaky() for w in weights.all("ConvBlock"))
        self.convs = nn.ModuleList(w.conv() for w in weights.all("Conv"))
        pairs = zip(weights.all("TransposedConv"), weights.all("BatchNorm"), strict=True)
        self.ups = nn.ModuleList(nn.Sequential(a.transposed(), b.norm()) for a, b in pairs)
        self.dense = nn.ModuleList(w.dense() for w in weights.all("Dense"))

    def forward(self, x: Tensor) -> Tensor | tuple[Tensor, Tensor]:
        for block, shortcut in zip(self.blocks, self.convs, strict=False):
            x = F.max_pool1d(block(x) + shortcut(x), 2)
        if len(self.dense):
            y = _flatten(x)
            for layer in self.dense[:-1]:
                y = F.leaky_relu(layer(y), 0.2)
            return self.dense[-1](y), x
        for up in self.ups:
            x = F.leaky_relu(up(x), 0.2)
        return {"denoised": self.convs[-1](x)}


class Transformer(nn.Module):
    def __init__(self, weights: Weights, number: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.heads, self.rate = heads, dropout
        attention, mlp = weights[f"Attention_{number}"], weights[f"FeedForward_{number}"]
        self.maps = nn.ModuleList(attention[n].dense() for n in ("query", "key", "value", "output"))
        self.mlp = nn.Sequential(
            mlp["expand"].dense(), nn.SiLU(), nn.Dropout(dropout), mlp["reduce"].dense()
        )
        skips = (weights[f"Residual_{2 * number + i}"]["norm"] for i in (0, 1))
        self.norms = nn.ModuleList(w.norm(nn.LayerNorm) for w in skips)

    def forward(self, x: Tensor) -> Tensor:
        y, rate = self.norms[0](x), self.rate if self.training else 0.0
        q, k, v = (
            self.maps[i](y).unflatten(-1, (self.heads, -1)).transpose(1, 2) for i in range(3)
        )
        y = F.scaled_dot_product_attention(q, k, v, dropout_p=rate, scale=x.shape[-1] ** -0.5)
        x = x + F.dropout(self.maps[3](y.transpose(1, 2).flatten(2)), rate)
        return x + F.dropout(self.mlp(self.norms[1](x)), rate)


class Branch(nn.Module):
    def __init__(self, weights: Weights, heads: int, dropout: float) -> None:
        super().__init__()
        stem, *stages, last = weights.all("ConvBlock")
        self.stem, self.last, self.head = stem.leaky(), last.leaky(), weights["Dense_0"].dense()
        self.stages = nn.ModuleList()
        for i in range(len(stages) // 3):
            convolved, strided, fusion = stages[3 * i : 3 * i + 3]
            parts = [convolved.leaky(), strided.leaky(2), fusion.block(nn.Identity())]
            parts += [Transformer(weights, 2 * i + j, heads, dropout) for j in (0, 1)]
            self.stages.append(nn.ModuleList(parts))

    def forward(self, x: Tensor) -> Tensor:
        x = F.avg_pool1d(self.stem(x), 2)
        for convolved, strided, fusion, near, far in self.stages:
            tokens = x.transpose(1, 2)
            tokens = far(near(tokens.reshape(8 * len(x), -1, x.shape[1])).reshape(tokens.shape))
            x = fusion(
                torch.cat([F.avg_pool1d(convolved(x), 2), strided(tokens.transpose(1, 2))], 1)
            )
        return self.head(_flatten(self.last(x)))[:, None]


class DHCTGAN(nn.Module):
    def __init__(self, weights: Weights, heads: int, dropout: float) -> None:
        super().__init__()
        self.clean, self.noise = (
            Branch(weights[f"{n}_branch"], heads, dropout) for n in ("clean", "noise")
        )
        a, b, c, d = (w.dense() for w in weights.all("Dense"))
        self.gates = nn.ModuleList(
            nn.Sequential(i, nn.Tanh(), o, nn.Tanh()) for i, o in ((a, b), (c, d))
        )

    def forward(self, x: Tensor) -> dict[str, Tensor]:
        clean, artifact = self.clean(x), self.noise(x)
        fused = self.gates[0](x) * clean + self.gates[1](x) * (x - artifact)
        return {"denoised": fused, "clean": clean, "artifact": artifact}


class StridedCritic(nn.Module):
    def __init__(self, weights: Weights) -> None:
        super().__init__()
        blocks = [w.leaky(2) for w in weights.all("ConvBlock")]
        self.front, self.back = nn.Sequential(*blocks[:2]), nn.Sequential(*blocks[2:])
        self.head = weights["Dense_0"].dense()

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        features = self.front(x)
        return self.head(_flatten(self.back(features))), features
