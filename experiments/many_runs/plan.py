"""Which methods are compared, on what data, at what budget, and the runs that this takes."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from data_builders.configs import ARTIFACTS, Artifact, MixtureConfig, Source, Split, check_folds
from data_builders.datasets import PAPERS_PAIRINGS
from data_builders.mixing import SNR_LEVELS
from experiments.many_runs.launcher import Launcher
from experiments.one_run.config import RunConfig, default_config
from jaxeeg.errors import JaxeegError, unknown
from jaxeeg.models import own, registry
from jaxeeg.models.networks.ar_wgan import WITH_MSE
from jaxeeg.models.recipes import COMMON_OPTIMIZER
from jaxeeg.spec import Options

Rate = float | Literal["own"]  # of the common optimiser, or the network's own optimiser


@dataclass(frozen=True)
class Variant:
    """A model with changes. An ablation or a repeat keeps the optimiser of the whole model.

    `options` change the model and `train` its recipe. `repeat` is added to the seed.
    """

    model: str
    options: Options = field(default_factory=dict)
    train: Options = field(default_factory=dict)
    is_ablation: bool = False
    repeat: int = 0

    def config(self, preset: str) -> RunConfig:
        config = default_config(self.model, preset)
        train = replace(config.train, **self.train)
        return replace(config, options={**config.options, **self.options}, train=train)


FLOORS = ("untouched", "linear_filter")
SINGLE_CHANNEL = tuple(n for n in registry.NAMES if "channels" not in registry.lookup(n).signal)
VARIANTS = {
    "ar_wgan+mse": Variant("ar_wgan", train=WITH_MSE),
    "ar_wgan:no-critic": Variant("ar_wgan", train={"objective": "supervised"}),
    "ar_wgan:conditional": Variant("ar_wgan", train={"conditional_critic": True}),
    "ar_wgan:penalty": Variant("ar_wgan", train={"gradient_penalty": 10.0}),
    "ar_wgan:conditional+penalty": Variant(
        "ar_wgan", train={"conditional_critic": True, "gradient_penalty": 10.0}
    ),
    "dhct_gan:plain-dense": Variant("dhct_gan", {"dense": "plain"}),
    "dhct_gan:no-critics": Variant(
        "dhct_gan", train={"feature_weight": 0.0, "adversarial_weight": 0.0}
    ),
    # Between `small` and `paper`, for the reproduction.
    "multires_unet3plus:medium": Variant("multires_unet3plus", {"width": 18}),
    "dhct_gan:medium": Variant("dhct_gan", {"width": 16, "stages": 4}),
    # Without MSE the outcome hangs on the seed.
    **{f"ar_wgan:seed-{repeat}": Variant("ar_wgan", repeat=repeat) for repeat in (1, 2)},
    **{
        name: Variant("dhct_gan", options, is_ablation=True)
        for name, options in {
            "dhct_gan:clean-branch": {"branches": "clean"},
            "dhct_gan:noise-branch": {"branches": "noise"},
            "dhct_gan:no-transformer": {"transformer": "none"},
            "dhct_gan:self-attention": {"transformer": "self_attention"},
        }.items()
    },
}
_VALIDATIONS = 5  # in a run at the common budget


@dataclass(frozen=True)
class Plan:
    """The defaults are the leaderboard's `cpu` budget, so that experiments can share its trials.

    With `rates`, all networks use one optimiser and MSE, each at the rate that validates best on
    EOG, or with `own_optimizer` its own where that does better; without, each keeps its recipe.
    A `steps` or `batch_size` of 0 keeps each recipe's own.
    `per_level` trains a model for each SNR. `folds_run` takes the first few folds, or 0 all.
    `fresh_pairs` remixes and augments at every step; otherwise `pairings` fixed ones are used.
    Each network is trained with `seeds` seeds from `seed` on. The first chooses the rate.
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
    own_optimizer: bool = True
    deep_supervision: bool = False
    seeds: int = 1

    def __post_init__(self) -> None:
        for method in self.methods:
            if method not in (*SINGLE_CHANNEL, *VARIANTS) and not own.is_reference(method):
                raise unknown("method", method, [*SINGLE_CHANNEL, *VARIANTS, "FILE.py:Class"])
        if not (self.compared and self.artifacts and self.levels):
            raise JaxeegError("Name at least an artifact, a level and a method that is no floor.")
        if self.rates and not (self.steps > 0 and self.batch_size > 0):
            raise JaxeegError("A common budget needs steps and batch_size. Set them, or rates=[].")
        if not all(rate > 0 for rate in self.rates):
            raise JaxeegError(f"Each of rates must be above 0, unlike in {list(self.rates)}.")
        if self.seeds < 1:
            raise JaxeegError(f"seeds must be 1 or more, not {self.seeds}.")
        check_folds(self.folds, 0)
        if not 0 <= self.folds_run <= max(self.folds, 1):
            raise JaxeegError(f"folds_run must be from 0 to folds, not {self.folds_run}.")

    @property
    def compared(self) -> list[str]:
        return [method for method in dict.fromkeys(self.methods) if method not in FLOORS]

    @property
    def candidates(self) -> list[Rate]:
        """What each network chooses from. A single rate leaves no choice."""
        return [*self.rates, "own"] if self.own_optimizer and self.rates[1:] else [*self.rates]

    def data(self, artifact: Artifact) -> MixtureConfig:
        """At all levels, in the first fold."""
        return MixtureConfig(
            source=self.source,
            artifact=artifact,
            sfreq=512 if artifact in self.at_512_hz else 256,
            levels=tuple(sorted(set(self.levels))),
            split=self.split,
            folds=self.folds,
            pairings=self.pairings,
        )

    def configs(self, method: str, artifact: Artifact, rate: Rate | None) -> dict[str, RunConfig]:
        """By label, seed after seed: one per fold, and per level if each has its own model."""
        first, found = self._first_seed(method, artifact, rate), {}
        for repeat in range(self.seeds_of(method)):
            for label, config in first.items():
                seed = config.seed + repeat
                found[f"{label}, seed {seed}" if repeat else label] = replace(config, seed=seed)
        return found

    def seeds_of(self, method: str) -> int:
        return self.seeds if is_network(method) else 1

    def _first_seed(
        self, method: str, artifact: Artifact, rate: Rate | None
    ) -> dict[str, RunConfig]:
        data, found = self.data(artifact), {}
        spans = [(x,) for x in dict.fromkeys(self.levels)] if self.per_level else [data.levels]
        for levels in spans:
            for fold in range(self.folds_run or max(self.folds, 1)):
                notes = [
                    f"{levels[0]} dB" if len(levels) == 1 else "",
                    f"fold {fold + 1}" if self.folds else "",
                    "" if rate is None else f"rate {rate}",
                ]
                label = ", ".join([method, artifact, *filter(None, notes)])
                found[label] = self._config(method, replace(data, levels=levels, fold=fold), rate)
        return found

    def tuning_config(self, method: str, rate: Rate) -> RunConfig:
        """The leaderboard's trial on EOG."""
        variant = VARIANTS.get(method)
        tuned = variant.model if variant and (variant.is_ablation or variant.repeat) else method
        data = replace(self.data("eog"), levels=SNR_LEVELS)
        return replace(self, deep_supervision=False)._config(tuned, data, rate)

    def _config(self, method: str, data: MixtureConfig, rate: Rate | None) -> RunConfig:
        if not is_network(method):
            return replace(default_config(method), data=data)
        variant = VARIANTS.get(method, Variant(method))
        config = variant.config(self.preset)
        train = replace(
            config.train,
            steps=self.steps or config.train.steps,
            batch_size=self.batch_size or config.train.batch_size,
            deep_supervision=self.deep_supervision,
        )
        if rate is not None:
            if rate != "own":
                train = replace(train, optimizer=replace(COMMON_OPTIMIZER, learning_rate=rate))
            train = replace(
                train,
                loss="mse",
                patience=0,
                plateau=0,
                validate_every=math.ceil(self.steps / _VALIDATIONS),
            )
        seed = self.seed + variant.repeat
        return replace(config, data=data, train=train, seed=seed, remix=self.fresh_pairs)

    def training(self) -> str:
        """The preset and budget, for a caption."""
        length = f"{self.steps:,} steps" if self.steps else "each recipe's own length"
        size = f" at batch {self.batch_size}" if self.batch_size else ""
        rates = ", ".join(f"{rate:g}" for rate in self.rates)
        own = " or its own optimiser" if "own" in self.candidates else ""
        choice = ", whichever validates best" if self.rates[1:] else ""
        optimizer = f"Adam at {rates}{own}{choice}" if rates else "own optimisers"
        pairs = "fresh pairs" if self.fresh_pairs else "fixed pairs"
        each = ", one model per SNR" if self.per_level else ""
        each += ", deep supervision" if self.deep_supervision else ""
        each += f", {self.seeds} seeds, whose spread the intervals cover" if self.seeds > 1 else ""
        return f"`{self.preset}` presets, {length}{size}, {optimizer}, {pairs}{each}"


def is_network(method: str) -> bool:
    return method in VARIANTS or method in registry.NETWORKS or own.is_reference(method)


def full_size(plan: Plan) -> Plan:
    """As the papers train: whole models by their own recipes, on ten fixed pairings."""
    recipes = replace(plan, steps=0, batch_size=0, rates=(), fresh_pairs=False)
    return replace(recipes, budget="paper", preset="paper", pairings=PAPERS_PAIRINGS)
