"""The PyTorch side of a comparison: twins that hold our weights, and their work."""

from collections.abc import Callable

import jax
import numpy as np
import torch
from torch import nn

from experiments.bench import published_twins, twin_steps, twins
from experiments.bench.contenders import Case
from jaxeeg.models import published
from jaxeeg.spec import ModelSpec
from jaxeeg.training.state import GENERATOR, TrainState


def twin_networks(spec: ModelSpec, state: TrainState, fused: bool = True) -> dict[str, nn.Module]:
    """PyTorch networks by name, holding the weights in `state`."""
    weights = {
        name: twins.Weights(jax.device_get(n.variables)) for name, n in state.networks.items()
    }
    match spec.name:
        case "art" | "ic_unet":
            network = published_twins.ICUNet()
            if spec.name == "art":
                network = published_twins.ART(fused=fused, dropout=spec.options["dropout"])
            variables = jax.device_get(state.variables)
            tensors = published.as_published(spec.name, variables)
            for name, tensor in network.state_dict().items():
                if name in tensors:
                    tensor.copy_(torch.tensor(tensors[name]).reshape(tensor.shape))
            return {GENERATOR: network}
        case "multires_unet3plus":
            return {GENERATOR: twins.MultiResUNet3Plus(weights[GENERATOR])}
        case "ar_wgan":
            return {name: twins.WganNetwork(own) for name, own in weights.items()}
    generator = twins.DHCTGAN(
        weights.pop(GENERATOR), spec.options["heads"], spec.options["dropout"]
    )
    return {GENERATOR: generator, **{name: twins.StridedCritic(w) for name, w in weights.items()}}


def twin_output(network: nn.Module, noisy: np.ndarray) -> np.ndarray:
    with torch.inference_mode():
        y = network.eval()(torch.tensor(noisy.transpose(0, 2, 1).copy()))
    return (y["denoised"] if isinstance(y, dict) else y).numpy().transpose(0, 2, 1)


def theirs(
    case: Case, networks: dict[str, nn.Module], compiled: bool = False
) -> Callable[[], object]:
    noisy, clean = torch.tensor(case.windows().transpose(0, 1, 3, 2).copy())
    networks = {name: network.train(case.training) for name, network in networks.items()}
    if not case.training:
        _fold_norms(networks[GENERATOR])
    if compiled:
        networks = {name: torch.compile(network) for name, network in networks.items()}
    generator = networks.pop(GENERATOR)
    if not case.training:
        return torch.inference_mode()(lambda: generator(noisy))
    if networks:
        step = twin_steps.adversarial(generator, networks, case.recipe)
    else:
        step = twin_steps.supervised(generator, case.recipe)
    return lambda: step(noisy, clean)


def _fold_norms(network: nn.Module) -> None:
    """Give PyTorch the saving that we take: batch norm inside the convolution before it."""
    for layers in [m for m in network.modules() if isinstance(m, nn.Sequential)]:
        for i in range(len(layers) - 1):
            if isinstance(layers[i], nn.Conv1d) and isinstance(layers[i + 1], nn.BatchNorm1d):
                layers[i] = nn.utils.fuse_conv_bn_eval(layers[i], layers[i + 1])
                layers[i + 1] = nn.Identity()
