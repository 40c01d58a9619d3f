"""The settings of each data set, apart from the builders, which are slow to import."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np

from data_builders.mixing import SNR_LEVELS
from jaxeeg.errors import JaxeegError, unknown

Artifact = Literal["eog", "emg", "eog+emg", "ecg"]
Source = Literal["eegdenoisenet", "eegmat", "klados", "eegdenoisenet+klados", "simulator", "own"]
Cohort = Literal["eegmmidb", "eegmat", "children"]
Split = Literal["group", "random", "after_mixing"]
DatasetName = Literal["mixtures", "ica_pairs"]
ARTIFACTS: tuple[Artifact, ...] = get_args(Artifact)
COHORTS: tuple[Cohort, ...] = get_args(Cohort)
ARTIFACT_CLASSES = ("eye", "muscle", "heart", "channel noise", "other")
# In a file's path: the first subfolder, or the file's name up to an underscore.
_PERSON = r"^[^/]+(?=/)|^[^_.]+"


def check_folds(folds: int, fold: int) -> None:
    if folds == 1 or folds < 0 or not 0 <= fold < max(folds, 1):
        raise JaxeegError(f"Need folds=0 or folds≥2, and fold below it; got {folds} and {fold}.")


@dataclass(frozen=True)
class MixtureConfig:
    """`split="random"` is the papers' split by segment, which leaks near-copies into the test set.

    `after_mixing` leaks more: it mixes every segment at every level and then splits the mixtures.
    `pairings` is how often the stored training set uses each clean segment. `levels` are the SNRs
    of validation and test; training draws uniformly between the lowest and the highest.
    The source "own" is the user's `folder`, where `person` finds the person in a file's path.
    """

    source: Source = "eegdenoisenet"
    artifact: Artifact = "eog"
    sfreq: Literal[256, 512] = 256
    snr_definition: Literal["papers", "standard"] = "papers"
    levels: tuple[int, ...] = SNR_LEVELS
    split: Split = "group"
    folds: int = 0
    fold: int = 0
    pairings: int = 1
    seed: int = 0
    folder: str = ""
    person: str = _PERSON

    def __post_init__(self) -> None:
        if self.folder and self.source == "eegdenoisenet":  # the default
            object.__setattr__(self, "source", "own")
        if bool(self.folder) != (self.source == "own"):
            raise JaxeegError("For your own data, set both source=own and folder=FOLDER.")
        if self.folder and self.split != "group":
            raise JaxeegError("Your own data is split by person. Leave split out.")
        if self.pairings < 1 or not self.levels or self.seed < 0:
            raise JaxeegError("Mixtures need pairings ≥ 1, seed ≥ 0 and at least one SNR level.")
        check_folds(self.folds, self.fold)


@dataclass(frozen=True)
class IcaPairsConfig:
    """`folder` holds raw recordings, at any depth; empty means the data folder's `cohorts`.

    `person` is a regular expression that finds the person in a file's path within the folder. By
    default that is the first subfolder, or the file's name up to an underscore.
    """

    folder: str = ""
    person: str = _PERSON
    brain_threshold: float = 0.8
    folds: int = 0
    fold: int = 0
    seed: int = 0
    cohorts: tuple[Cohort, ...] = ("eegmmidb",)

    def __post_init__(self) -> None:
        if not self.folder and not self.cohorts:
            raise JaxeegError(f"Name a folder, or one or more cohorts of {', '.join(COHORTS)}.")


@dataclass(frozen=True)
class VarietyConfig:
    """The bundled networks' data: the papers' mixtures of every artifact, and `recordings`.

    `recordings` makes seven steps in eight use windows that look like real recordings, drawn from
    pools that `pool_size` scales. `scramble` is the share of the mixtures' EEG with random phases.
    """

    recordings: bool = True
    pool_size: int = 4000
    scramble: float = 0.85


DataConfig = MixtureConfig | IcaPairsConfig | VarietyConfig


def make_config(name: str, settings: Mapping[str, object]) -> MixtureConfig | IcaPairsConfig:
    """The config of a data set that can be built, from a user's Python values."""
    if name not in get_args(DatasetName):
        raise unknown("data set", name, get_args(DatasetName))
    kind = MixtureConfig if name == "mixtures" else IcaPairsConfig
    hints = get_type_hints(kind)
    for key in settings:
        if key not in hints:
            raise unknown(f"setting of {name}", key, hints)
    return kind(**{key: _typed(key, value, hints[key]) for key, value in settings.items()})  # type: ignore[arg-type]


def _typed(key: str, value: object, hint: object) -> object:
    """In exactly its field's type: 256.0 for 256 would name another build of the same data."""
    members = get_args(hint)
    if get_origin(hint) is Literal:
        if value not in members:
            raise unknown(f"value of {key}", value, map(str, members))
        return members[members.index(value)]
    if get_origin(hint) is tuple:
        return tuple(_typed(key, item, members[0]) for item in np.ravel(value).tolist())  # type: ignore[call-overload]
    if hint is str and isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if hint is int and isinstance(value, Integral):
        return int(value)
    if hint is float and isinstance(value, Real):
        return float(value)
    wanted = "text" if hint is str else "a whole number" if hint is int else "a number"
    raise JaxeegError(f"{key} must be {wanted}, not {value!r}.")
