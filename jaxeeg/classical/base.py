"""What every method without a network provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from jaxeeg.spec import InputFields, ModelSpec, Options


@dataclass(frozen=True)
class Classical:
    """A registry row for a method without a network.

    `apply(noisy, spec, **params)` denoises (batch, time, channels). `fit(noisy, clean, spec)`
    returns those params, for a method that has any.
    """

    name: str
    source: str
    apply: Callable[..., np.ndarray]
    fit: Callable[[np.ndarray, np.ndarray, ModelSpec], dict[str, np.ndarray]] | None = None
    options: Options = field(default_factory=dict)
    signal: InputFields = field(default_factory=InputFields)

    @property
    def presets(self) -> Mapping[str, Options]:
        """Both names mean the same, so that a sweep over models needs no exception."""
        return {"paper": self.options, "small": self.options}
