"""Which methods are compared, on what data, at what budget, and the trials that this takes."""

from dataclasses import dataclass, replace
from typing import Literal

from data_builders.configs import ARTIFACTS, Artifact, Source, Split, check_folds
from data_builders.mixing import SNR_LEVELS
from experiments.trials import Launcher, Trial
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.models import registry

FLOORS = ("untouched", "linear_filter")
SINGLE_CHANNEL = tuple(n for n in registry.NAMES if "channels" not in registry.lookup(n).signal)
# A name with a colon is an ablation, which keeps the learning rate of the whole model.
VARIANTS = {
    "ar_wgan+mse": {"model": "ar_wgan", "train.reconstruction_weight": "1"},
    "dhct_gan:clean-branch": {"model": "dhct_gan", "options.branches": "clean"},
    "dhct_gan:noise-branch": {"model": "dhct_gan", "options.branches": "noise"},
    "dhct_gan:no-transformer": {"model": "dhct_gan", "options.transformer": "none"},
    "dhct_gan:self-attention": {"model": "dhct_gan", "options.transformer": "self_attention"},
}
_COMMON_OPTIMIZER = {
    "name": "adam",
    "beta1": "0.9",
    "beta2": "0.99",
    "epsilon": "1e-08",
    "weight_decay": "0",
    "schedule": "cosine",
    "warmup_steps": "50",
    "clip_norm": "1",
}


@dataclass(frozen=True)
class Plan:
    """The defaults are the leaderboard's `cpu` budget, so that experiments can share its trials.

    With `rates`, all networks use one optimiser and MSE, each at the rate that validates best on
    EOG; without, each keeps its paper's. A `steps` or `batch_size` of 0 keeps each recipe's own.
    `per_level` trains a model for each SNR. `folds_run` takes the first few folds, or 0 all.
    `fresh_pairs` remixes and augments at every step; otherwise `pairings` fixed ones are used.
    """

    methods: tuple[str, ...]
    artifacts: tuple[Artifact, ...] = ARTIFACTS
    budget: Literal["cpu", "paper"] = "cpu"
    preset: Literal["small", "paper"] = "small"
    steps: int = 1000
    batch_size: int = 32
    rates: tuple[float, ...] = (1e-3, 5e-3, 2e-2)
    source: Source = "eegdenoisenet"
    at_512_hz: tuple[Artifact, ...] = ()
    levels: tuple[int, ...] = SNR_LEVELS
    per_level: bool = False
    split: Split = "group"
    folds: int = 0
    folds_run: int = 0
    fresh_pairs: bool = True
    pairings: int = 1
    seed: int = 0
    launch: Launcher = Launcher()

    def __post_init__(self) -> None:
        for method in self.methods:
            if method not in (valid := [*SINGLE_CHANNEL, *VARIANTS]):
                raise unknown("method", method, valid)
        if not (self.compared and self.artifacts and self.levels):
            raise JaxeegError("Name at least an artifact, a level and a method that is no floor.")
        if self.rates and not (self.steps > 0 and self.batch_size > 0):
            raise JaxeegError("A common budget needs steps and batch_size. Set them, or rates=[].")
        check_folds(self.folds, 0)
        if not 0 <= self.folds_run <= max(self.folds, 1):
            raise JaxeegError(f"folds_run must be from 0 to folds, not {self.folds_run}.")

    @property
    def compared(self) -> list[str]:
        return [method for method in dict.fromkeys(self.methods) if method not in FLOORS]

    def sfreq(self, artifact: str) -> int:
        return 512 if artifact in self.at_512_hz else 256

    def trials(self, method: str, artifact: Artifact, rate: float | None) -> list[Trial]:
        """One per fold, and per level if each has its own model."""
        spans = [(x,) for x in dict.fromkeys(self.levels)] if self.per_level else [self.levels]
        folds = range(self.folds_run or max(self.folds, 1))
        return [self._trial(method, artifact, rate, span, f) for span in spans for f in folds]

    def tuning_trial(self, method: str, rate: float) -> Trial:
        return self._trial(method.partition(":")[0], "eog", rate, SNR_LEVELS, 0)

    def _trial(
        self, method: str, artifact: str, rate: float | None, levels: tuple[int, ...], fold: int
    ) -> Trial:
        settings: dict[str, object] = {
            **VARIANTS.get(method, {"model": method}),
            "data.source": self.source,
            "data.artifact": artifact,
            "data.sfreq": self.sfreq(artifact),
            "data.levels": sorted(set(levels)),
            "data.split": self.split,
            "data.folds": self.folds,
            "data.fold": fold,
            "data.pairings": self.pairings,
        }
        if is_network(method):
            settings |= {"preset": self.preset, "seed": self.seed, "remix": self.fresh_pairs}
            budget = {"train.steps": self.steps, "train.batch_size": self.batch_size}
            settings |= {key: value for key, value in budget.items() if value}
        if rate is not None:
            optimizer = {**_COMMON_OPTIMIZER, "learning_rate": rate}
            settings |= {f"train.optimizer.{key}": value for key, value in optimizer.items()}
            settings |= {"train.loss": "mse", "train.patience": 0, "train.plateau": 0}
            settings["train.validate_every"] = -(-self.steps // 5)
        notes = [f"{levels[0]} dB"] * (len(levels) == 1) + [f"fold {fold + 1}"] * bool(self.folds)
        label = ", ".join([method, artifact, *notes, *[f"rate {rate}"] * (rate is not None)])
        return Trial("train", {key: str(value) for key, value in settings.items()}, label)

    def training(self) -> str:
        """The preset and budget, for a caption."""
        length = f"{self.steps:,} steps" if self.steps else "each recipe's own length"
        size = f" at batch {self.batch_size}" if self.batch_size else ""
        rates = ", ".join(f"{rate:g}" for rate in self.rates)
        choice = f"whichever of {rates} validates best" if len(self.rates) > 1 else rates
        optimizer = f"Adam at {choice}" if rates else "own optimisers"
        pairs = "fresh pairs" if self.fresh_pairs else "fixed pairs"
        each = ", one model per SNR" if self.per_level else ""
        return f"`{self.preset}` presets, {length}{size}, {optimizer}, {pairs}{each}"


def is_network(method: str) -> bool:
    return method in VARIANTS or method in registry.NETWORKS


def full_size(plan: Plan) -> Plan:
    """As the papers train: whole models by their own recipes, on ten fixed pairings."""
    recipes = replace(plan, steps=0, batch_size=0, rates=(), fresh_pairs=False, pairings=10)
    return replace(recipes, budget="paper", preset="paper")
