"""The authors' PyTorch checkpoints of ART and the IC-U-Nets, as `released` models."""

import pickle
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from flax.traverse_util import flatten_dict, unflatten_dict
from flax.typing import VariableDict

from jaxeeg.errors import JaxeegError, require
from jaxeeg.models import registry
from jaxeeg.spec import ModelSpec

# A tensor name that only this model has, in the order to try them.
_SIGNATURES = {
    "art": "src_embed.0.lut.weight",
    "ic_unet_attn": "blocks0_0.1.norm1.weight",
    "ic_unet_pp": "conv0_0.conv1.weight",
    "ic_unet": "inc.double_conv.0.weight",
}
_LEAVES = {"kernel": "weight", "scale": "weight", "mean": "running_mean", "var": "running_var"}


def read_checkpoint(path: Path) -> dict[str, np.ndarray]:
    """A checkpoint's tensors. The weights-only loader runs no code from the file."""
    torch = require("torch", "torch")
    # The U-Net files also hold NumPy values, pickled under NumPy 1's module name or NumPy 2's.
    builders = (np.float64(0).__reduce__()[0], np.zeros(0).__reduce__()[0])
    allowed: list[object] = [np.ndarray, np.dtype, *builders]
    allowed += [(f, f"numpy.core.multiarray.{f.__name__}") for f in builders]  # type: ignore
    allowed += [type(np.dtype(code)) for code in "?bhilqefd"]
    try:
        with torch.serialization.safe_globals(allowed):
            saved = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError, KeyError, IndexError) as error:
        raise JaxeegError(
            f"{path} is damaged, or holds more than weights and is not safe to open. "
            "Save the model's state_dict alone and import that."
        ) from error
    state = saved.get("state_dict", saved) if isinstance(saved, Mapping) else None
    if not isinstance(state, Mapping):
        raise JaxeegError(f"{path} holds no state_dict. Give the authors' checkpoint.pth.tar.")
    return {
        str(name).removeprefix("module."): tensor.detach().float().numpy()
        for name, tensor in state.items()
        if torch.is_tensor(tensor)
    }


def convert(
    tensors: Mapping[str, np.ndarray], decoder_input: str = "noise"
) -> tuple[ModelSpec, VariableDict]:
    name = next((name for name, key in _SIGNATURES.items() if key in tensors), None)
    if name is None:
        raise JaxeegError(f"The checkpoint is none of the published {', '.join(_SIGNATURES)}.")
    options = {"decoder_input": decoder_input} if name == "art" else {}
    spec = registry.make_spec(name, "released", options, trained_on="an imported checkpoint")
    variables = {}
    for path, wanted in flatten_dict(registry.variable_shapes(spec)).items():
        if path[-1] == "unused":
            variables[path] = np.zeros(wanted.shape, np.float32)
            continue
        keys = _sources(name, "/".join(path[1:-1]), path[-1])
        if missing := [key for key in keys if key not in tensors]:
            raise JaxeegError(f"The checkpoint looks like {name}, but lacks {missing[0]}.")
        # PyTorch keeps (out, in, size) and (out, in): ours reversed.
        value = np.concatenate([tensors[key] for key in keys]).T
        value = value[0] if value.ndim > len(wanted.shape) and len(value) == 1 else value
        if value.shape != wanted.shape:
            raise JaxeegError(
                f"{keys[0]} has shape {tensors[keys[0]].shape}, which does not fit the published "
                f"{name}. Only its released size can be imported."
            )
        variables[path] = np.ascontiguousarray(value, np.float32)
    return spec, unflatten_dict(variables)


def as_published(name: str, variables: VariableDict) -> dict[str, np.ndarray]:
    """The reverse of `convert`, to give a PyTorch twin our weights."""
    tensors: dict[str, np.ndarray] = {}
    for path, value in flatten_dict(dict(variables)).items():
        if path[-1] != "unused":
            keys = _sources(name, "/".join(path[1:-1]), path[-1])
            tensors |= dict(zip(keys, np.split(value.T, len(keys)), strict=True))
    return tensors


def _sources(name: str, module: str, leaf: str) -> list[str]:
    """The checkpoint's tensors that make one of ours: several where heads are stored apart."""
    if name == "art" and module.endswith("norm"):
        leaf = {"scale": "a_2", "bias": "b_2"}[leaf]
    modules = _art_module(module) if name == "art" else _unet_modules(module)
    return [f"{source}.{_LEAVES.get(leaf, leaf)}" for source in modules]


def _art_module(module: str) -> list[str]:
    match = re.fullmatch(r"(encoder|decoder)(\d)_(self|cross|mlp)(?:_skip)?/(\w+)", module)
    if not match:
        whole = {"encoder_embedding": "src_embed.0.lut", "decoder_embedding": "tgt_embed.0.lut"}
        return [{**whole, "head": "generator.proj"}.get(module, module.replace("_", "."))]
    stack, layer, part, inner = match.groups()
    if inner == "norm":
        order = ("self", "mlp") if stack == "encoder" else ("self", "cross", "mlp")
        source = f"sublayer.{order.index(part)}.norm"
    elif part == "mlp":
        source = f"feed_forward.w_{1 if inner == 'expand' else 2}"
    else:
        number = ("query", "key", "value", "output").index(inner)
        source = f"{'self' if part == 'self' else 'src'}_attn.linears.{number}"
    return [f"{stack}.layers.{layer}.{source}"]


def _unet_modules(module: str) -> list[str]:
    if module.startswith("head"):
        return [f"final{module[4:]}" if module[4:] else "outc.conv"]
    if match := re.fullmatch(r"attention(\d)/(\w+)/(\w+)", module):
        block, part = f"blocks{match[1]}_0.1", match[2] if match[3] == "norm" else match[3]
        if part in ("query", "key", "value"):
            return [f"{block}.mha.{part[0]}_mappings.{head}" for head in (0, 1)]
        others = {"first": "norm1", "second": "norm2", "output": "mha.o_mappings"}
        return [f"{block}.{({**others, 'expand': 'mlp.0', 'reduce': 'mlp.2'})[part]}"]
    block, inner = module.split("/")
    is_norm, second = inner.startswith("norm"), int(inner[-1])
    if block.startswith("node"):
        return [f"conv{block[4:]}.{'bn' if is_norm else 'conv'}{second + 1}"]
    level = int(block[-1])
    down = f"down{level}.maxpool_conv.1" if level else "inc"
    owner = f"up{3 - level}.conv" if block.startswith("up") else down
    return [f"{owner}.double_conv.{3 * second + is_norm}"]
