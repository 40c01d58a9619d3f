"""Everything about a model except its weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class ModelSpec:
    """A model's architecture and the signal it expects.

    `options` are complete, so a later change to a preset cannot alter a saved model. `channels`
    is empty for a model that takes any one channel. `cleaner` says how a recording goes through
    it: window by window, or through the spatial filter of the default cleaner.
    """

    name: str
    preset: str
    options: Mapping[str, Any] = field(default_factory=dict)
    sfreq: float = 256.0
    samples: int = 512
    band: tuple[float, float] = (0.25, 120.0)
    channels: tuple[str, ...] = ()
    normalisation: Literal["std", "zscore", "none"] = "std"
    cleaner: Literal["windows", "spatial"] = "windows"
    trained_on: str = ""

    @property
    def channel_count(self) -> int:
        return max(1, len(self.channels))


def freeze(value: Any) -> Any:
    """JSON's lists as tuples, which Flax modules can hash."""
    if isinstance(value, Mapping):
        return {key: freeze(item) for key, item in value.items()}
    return tuple(freeze(item) for item in value) if isinstance(value, list | tuple) else value
