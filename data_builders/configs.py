"""The settings of each data set, apart from the builders, which are slow to import."""

from dataclasses import dataclass
from typing import Literal, get_args

from data_builders.mixing import SNR_LEVELS
from jaxeeg.errors import JaxeegError

Artifact = Literal["eog", "emg", "eog+emg", "ecg"]
Source = Literal["eegdenoisenet", "eegmat", "klados", "simulator"]
Split = Literal["group", "random", "after_mixing"]
ARTIFACTS: tuple[Artifact, ...] = get_args(Artifact)
ARTIFACT_CLASSES = ("eye", "muscle", "heart", "channel noise", "other")


def check_folds(folds: int, fold: int) -> None:
    if folds == 1 or folds < 0 or not 0 <= fold < max(folds, 1):
        raise JaxeegError(f"Need folds=0 or folds≥2, and fold below it; got {folds} and {fold}.")


@dataclass(frozen=True)
class MixtureConfig:
    """`split="random"` is the papers' split by segment, which leaks near-copies into the test set.

    `after_mixing` leaks more: it mixes every segment at every level and then splits the mixtures.
    `pairings` is how often the stored training set uses each clean segment. `levels` are the SNRs
    of validation and test; training draws uniformly between the lowest and the highest.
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

    def __post_init__(self) -> None:
        if self.pairings < 1 or not self.levels or self.seed < 0:
            raise JaxeegError("Mixtures need pairings ≥ 1, seed ≥ 0 and at least one SNR level.")
        check_folds(self.folds, self.fold)


@dataclass(frozen=True)
class IcaPairsConfig:
    """`folder` holds raw recordings, at any depth; empty means eegmmidb in the data folder.

    `person` is a regular expression that finds the person in a file's path within the folder. By
    default that is the first subfolder, or the file's name up to an underscore.
    """

    folder: str = ""
    person: str = r"^[^/]+(?=/)|^[^_.]+"
    brain_threshold: float = 0.8
    folds: int = 0
    fold: int = 0
    seed: int = 0


@dataclass(frozen=True)
class VarietyConfig:
    """The bundled networks' data: the papers' mixtures of every artifact, and `recordings`.

    `recordings` makes three steps in four use windows that look like real recordings, drawn from
    pools that `pool_size` scales. `scramble` is the share of the mixtures' EEG with random phases.
    """

    recordings: bool = True
    pool_size: int = 4000
    scramble: float = 0.85


DataConfig = MixtureConfig | IcaPairsConfig | VarietyConfig
