"""The training steps in PyTorch, written the usual way with its own optimisers."""

from collections.abc import Callable, Mapping

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from jaxeeg.models.recipes import Optimizer, Recipe

Step = Callable[[Tensor, Tensor], Tensor]


def _optimizer(network: nn.Module, config: Optimizer) -> torch.optim.Optimizer:
    weights, rate, decay = network.parameters(), config.learning_rate, config.weight_decay
    if config.name == "sgd":
        return torch.optim.SGD(weights, rate, config.beta1, weight_decay=decay, fused=True)
    betas = (config.beta1, config.beta2)
    return torch.optim.AdamW(weights, rate, betas, config.epsilon, decay, fused=True)


def _descend(optimizer: torch.optim.Optimizer, loss: Tensor) -> Tensor:
    optimizer.zero_grad()
    loss.backward(inputs=optimizer.param_groups[0]["params"])
    optimizer.step()
    return loss.detach()


def supervised(network: nn.Module, recipe: Recipe) -> Step:
    """MSE, with deep supervision of outputs named level1, level2 and so on."""
    optimizer = _optimizer(network, recipe.optimizer)

    def step(noisy: Tensor, clean: Tensor) -> Tensor:
        outputs = network(noisy)
        if isinstance(outputs, Tensor):
            return _descend(optimizer, F.mse_loss(outputs, clean))
        loss = F.mse_loss(outputs.pop("denoised"), clean)
        for name, y in outputs.items():
            level = int(name.removeprefix("level"))
            loss = loss + (1 - 0.1 * level) * F.mse_loss(y, F.avg_pool1d(clean, 2**level))
        return _descend(optimizer, loss)

    return step


def adversarial(generator: nn.Module, critics: Mapping[str, nn.Module], recipe: Recipe) -> Step:
    own = _optimizer(generator, recipe.optimizer)
    theirs = {name: _optimizer(critic, recipe.critic_optimizer) for name, critic in critics.items()}
    wasserstein, turns = recipe.objective == "wasserstein", recipe.critic_steps

    def step(all_noisy: Tensor, all_clean: Tensor) -> Tensor:
        for turn in range(turns):
            noisy, clean = all_noisy[turn::turns], all_clean[turn::turns]
            real = {"denoised": clean, "clean": clean, "artifact": noisy - clean}
            fake = generator(noisy)
            for name, critic in critics.items():
                on_real, on_fake = critic(real[name])[0], critic(fake[name].detach())[0]
                if wasserstein:
                    _descend(theirs[name], on_fake.mean() - on_real.mean())
                    for weight in critic.parameters():
                        weight.data.clamp_(-recipe.weight_clip, recipe.weight_clip)
                else:
                    _descend(
                        theirs[name], 0.5 * (on_fake**2).mean() + 0.5 * ((on_real - 1) ** 2).mean()
                    )
        loss = torch.zeros(())
        for name, critic in critics.items():
            score, features = critic(fake[name])
            loss = loss + recipe.reconstruction_weight * F.mse_loss(fake[name], real[name])
            if wasserstein:
                loss = loss - recipe.adversarial_weight * score.mean()
            else:
                with torch.no_grad():
                    wanted = critic(real[name])[1]
                loss = loss + recipe.feature_weight * F.mse_loss(features, wanted)
                loss = loss + recipe.adversarial_weight * ((score - 1) ** 2).mean()
        return _descend(own, loss)

    return step
