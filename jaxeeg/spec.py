"""Everything about a model except its weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

# A network's fields, each of its own type: Flax modules are called with them as keywords.
Options = Mapping[str, Any]
Normalisation = Literal["std", "zscore", "none"]
CleanerKind = Literal["windows", "spatial"]


class InputFields(TypedDict, total=False):
    """The fields of `ModelSpec` that describe its input. A paper or a data set sets some."""

    sfreq: float
    samples: int
    band: tuple[float, float]
    channels: tuple[str, ...]
    normalisation: Normalisation
    cleaner: CleanerKind
    trained_on: str


@dataclass(frozen=True)
class ModelSpec:
    """A model's architecture and the signal it expects.

    `options` are complete, so a later change to a preset cannot alter a saved model. `channels`
    is empty for a model that takes any one channel. `cleaner` says how a recording goes through
    it: window by window, or through the spatial filter of the default cleaner. `needs` is what
    the user must pass to reopen a module of their own: its class, or an instance where `options`
    cannot hold all of its fields.
    """

    name: str
    preset: str
    options: Options = field(default_factory=dict)
    sfreq: float = 256.0
    samples: int = 512
    band: tuple[float, float] = (0.25, 120.0)
    channels: tuple[str, ...] = ()
    normalisation: Normalisation = "std"
    cleaner: CleanerKind = "windows"
    trained_on: str = ""
    needs: Literal["nothing", "class", "instance"] = "nothing"

    @property
    def channel_count(self) -> int:
        return max(1, len(self.channels))

    @property
    def window_shape(self) -> tuple[int, int, int]:
        """Of a batch of one window."""
        return 1, self.samples, self.channel_count


def default_band(sfreq: float) -> tuple[float, float]:
    """What a single-channel model sees: all but drift and the last sixteenth below Nyquist."""
    return 0.25, sfreq * 15 / 32


def freeze(options: Mapping[str, object]) -> Options:
    """JSON's lists as tuples, which Flax modules can hash."""

    def frozen(value: object) -> object:
        if isinstance(value, Mapping):
            return freeze(value)
        return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value

    return {key: frozen(value) for key, value in options.items()}
