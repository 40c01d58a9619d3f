"""How a network is trained: objective, optimisers and budget. Shared recipes follow."""

import math
from dataclasses import dataclass, fields, replace
from typing import Literal, Self, get_args

from jaxeeg.errors import JaxeegError
from jaxeeg.spec import Options

# In "float32" a GPU may multiply in TF32 and a TPU in bfloat16. In "full" they may not.
Precision = Literal["float32", "bfloat16", "full"]
PRECISIONS: tuple[Precision, ...] = get_args(Precision)


def _check_ranges(config: "Optimizer | Recipe", positive: tuple[str, ...]) -> None:
    for field in fields(config):
        value = getattr(config, field.name)
        if field.name in positive and not value > 0:
            raise JaxeegError(f"{field.name} must be above 0, not {value}.")
        if isinstance(value, int | float) and not value >= 0:
            raise JaxeegError(f"{field.name} must be 0 or more, not {value}.")


@dataclass(frozen=True)
class Optimizer:
    """An optimiser and its schedule.

    `beta1` is SGD's momentum and `beta2` RMSprop's decay. Schedules: `cosine` warms up and decays
    to zero; `noam` warms up to `learning_rate`, then falls with the step's root; `step` drops
    tenfold after five sixths of the run. `clip_norm` 0 leaves gradients unclipped.
    """

    name: Literal["adam", "rmsprop", "sgd", "muon"] = "adam"
    learning_rate: float = 1e-3
    beta1: float = 0.9
    beta2: float = 0.999
    epsilon: float = 1e-8
    weight_decay: float = 0.0
    schedule: Literal["constant", "cosine", "noam", "step"] = "constant"
    warmup_steps: int = 0
    clip_norm: float = 0.0

    def __post_init__(self) -> None:
        _check_ranges(self, positive=("learning_rate",))


@dataclass(frozen=True)
class Recipe:
    """A budget of `epochs`, validated after each, or of `steps`, validated ten times.

    `validate_every` overrides that interval; a checkpoint follows each validation. Training stops
    after `patience` validations without progress, and the rate drops tenfold after `plateau` of
    them; 0 turns either off.
    """

    objective: Literal["supervised", "wasserstein", "least_squares"] = "supervised"
    loss: Literal["mse", "rrmse", "four_term", "batch_zscored_mse"] = "mse"
    optimizer: Optimizer = Optimizer()
    batch_size: int = 64
    epochs: int = 100
    steps: int = 0
    validate_every: int = 0
    patience: int = 0
    plateau: int = 0
    deep_supervision: bool = True
    precision: Precision = "float32"
    # Adversarial objectives only.
    critic_optimizer: Optimizer = Optimizer()
    critic_steps: int = 1
    weight_clip: float = 0.01
    reconstruction_weight: float = 1.0
    feature_weight: float = 0.05
    adversarial_weight: float = 0.05
    # The Wasserstein objective only. A penalty above 0 replaces `weight_clip`.
    conditional_critic: bool = False
    gradient_penalty: float = 0.0

    def __post_init__(self) -> None:
        _check_ranges(self, positive=("batch_size", "epochs", "critic_steps", "weight_clip"))
        if self.objective == "least_squares" and (self.conditional_critic or self.gradient_penalty):
            raise JaxeegError(
                "conditional_critic and gradient_penalty need train.objective=wasserstein."
            )

    @classmethod
    def from_json(cls, stored: Options) -> Self:
        optimizers = {key: Optimizer(**stored[key]) for key in ("optimizer", "critic_optimizer")}
        return cls(**{**stored, **optimizers})

    @property
    def scoring_precision(self) -> Precision:
        """Validation and test are never in bfloat16."""
        return "full" if self.precision == "full" else "float32"

    def budget(self, epoch_size: int) -> tuple[int, int]:
        """The number of steps, and of steps between validations."""
        epoch = max(1, epoch_size // self.batch_size)
        if self.steps:
            return self.steps, self.validate_every or math.ceil(self.steps / 10)
        return self.epochs * epoch, self.validate_every or epoch


EEGDENOISENET = Recipe(
    optimizer=Optimizer("rmsprop", 5e-5, beta2=0.9, epsilon=1e-7), batch_size=40, epochs=50
)
MULTIRES = Recipe(
    optimizer=Optimizer("adam", 5e-4, epsilon=1e-7), epochs=500, patience=20, plateau=10
)
GCTNET = Recipe(
    objective="least_squares",
    optimizer=Optimizer("adam", 1e-4, beta1=0.5, beta2=0.9),
    critic_optimizer=Optimizer("adam", 1e-4),
    batch_size=128,
    epochs=200,
)
IC_UNET = Recipe(
    optimizer=Optimizer("sgd", 0.01, weight_decay=5e-4, schedule="step"), batch_size=128, epochs=60
)
MUON = Optimizer(
    "muon",
    1.5e-3,
    beta2=0.99,
    weight_decay=0.05,
    schedule="cosine",
    warmup_steps=100,
    clip_norm=1.0,
)
# Ours, for the multichannel `small` presets: the papers' settings barely move in minutes.
MULTICHANNEL_SMALL = Recipe(
    optimizer=replace(MUON, learning_rate=4e-3, warmup_steps=50),
    batch_size=16,
    steps=500,
)
# Ours, for all networks on the leaderboard, and for a user's own.
COMMON_OPTIMIZER = Optimizer("adam", beta2=0.99, schedule="cosine", warmup_steps=50, clip_norm=1.0)
