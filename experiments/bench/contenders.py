"""One model in both frameworks, with the same weights and input."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np

from jaxeeg.errors import require
from jaxeeg.model import Model
from jaxeeg.models import published, registry
from jaxeeg.models.recipes import Recipe
from jaxeeg.spec import ModelSpec
from jaxeeg.training.data import Batch
from jaxeeg.training.devices import distribute
from jaxeeg.training.objectives import Objective, make_objective
from jaxeeg.training.state import GENERATOR, TrainState


@dataclass(frozen=True)
class Case:
    model: str
    preset: str
    batch: int
    training: bool
    dropout: bool = True

    @property
    def label(self) -> str:
        work = "training step" if self.training else "inference"
        return f"{self.model} `{self.preset}`, {work}{'' if self.dropout else ' without dropout'}"

    @property
    def spec(self) -> ModelSpec:
        return registry.make_spec(self.model, self.preset, {} if self.dropout else {"dropout": 0.0})

    @property
    def recipe(self) -> Recipe:
        recipe = registry.architecture(self.model).recipe_for(self.preset)
        return replace(recipe, batch_size=self.batch, loss="mse")

    def objective(self, precision: Any = "float32") -> Objective:
        recipe = replace(self.recipe, precision=precision)
        return make_objective(registry.make_network(self.spec), recipe, 1000)

    def windows(self) -> np.ndarray:
        shape = (2, self.batch, self.spec.samples, self.spec.channel_count)
        return np.random.default_rng(0).standard_normal(shape, np.float32)


def ours(case: Case, state: TrainState, precision: str = "float32") -> Callable[[], Any]:
    """The work as users run it: `Model.denoise`, or the step of the training loop."""
    noisy, clean = case.windows()
    if not case.training:
        spec = replace(case.spec, normalisation="none")
        model = Model(spec, jax.device_put(state.networks[GENERATOR].variables))
        return lambda: model.denoise(noisy, precision=precision)
    step, batch = distribute(case.objective(precision)), jax.device_put(Batch(noisy, clean))
    placed = step.place(jax.tree.map(np.array, state))

    def work() -> Any:
        nonlocal placed
        placed, logs = step(placed, batch)
        return logs, placed

    return work


def twin_networks(spec: ModelSpec, state: TrainState, fused: bool = True) -> dict[str, Any]:
    """PyTorch networks by name, holding the weights in `state`."""
    torch = require("torch", "torch")
    from experiments.bench import published_twins, twins

    weights = {
        name: twins.Weights(jax.device_get(n.variables)) for name, n in state.networks.items()
    }
    match spec.name:
        case "art" | "ic_unet":
            network = published_twins.ICUNet()
            if spec.name == "art":
                network = published_twins.ART(fused=fused, dropout=spec.options["dropout"])
            variables = jax.device_get(state.networks[GENERATOR].variables)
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


def twin_output(network: Any, noisy: np.ndarray) -> np.ndarray:
    torch = require("torch", "torch")
    with torch.inference_mode():
        y = network.eval()(torch.tensor(noisy.transpose(0, 2, 1).copy()))
    return (y["denoised"] if isinstance(y, dict) else y).numpy().transpose(0, 2, 1)


def theirs(case: Case, networks: dict[str, Any], compiled: bool = False) -> Callable[[], Any]:
    torch = require("torch", "torch")
    from experiments.bench import twin_steps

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


def _fold_norms(network: Any) -> None:
    """Give PyTorch the saving that we take: batch norm inside the convolution before it."""
    nn = require("torch", "torch").nn
    for layers in [m for m in network.modules() if isinstance(m, nn.Sequential)]:
        for i in range(len(layers) - 1):
            if isinstance(layers[i], nn.Conv1d) and isinstance(layers[i + 1], nn.BatchNorm1d):
                layers[i] = nn.utils.fuse_conv_bn_eval(layers[i], layers[i + 1])
                layers[i + 1] = nn.Identity()
