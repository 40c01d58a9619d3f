"""IC-U-Net++ and IC-U-Net-Attn in PyTorch, with the tensor names of the authors' checkpoints."""

import pytest

torch = pytest.importorskip("torch")
from torch import Tensor, nn  # noqa: E402
from torch.nn import functional as F  # noqa: E402

from experiments.bench.published_twins import holder, sinusoids, upsample  # noqa: E402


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
        self.mha = holder(**maps, o_mappings=nn.Linear(2 * size, size))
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
        x = x + sinusoids(1024, 30).T if self.attention else x
        nodes: dict[tuple[int, int], Tensor] = {}
        for i in range(4):
            y = F.max_pool1d(nodes[i - 1, 0], 2) if i else x
            y = getattr(self, f"blocks{i}_0")[1](y) if self.attention else y
            nodes[i, 0] = getattr(self, f"conv{i}_0")(y)
        for j in range(1, 4):
            for i in range(4 - j):
                parts = [nodes[i, k] for k in range(j)] + [upsample(nodes[i + 1, j - 1])]
                nodes[i, j] = getattr(self, f"conv{i}_{j}")(torch.cat(parts, 1))
        return self.final3(nodes[0, 3])
