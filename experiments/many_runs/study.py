"""What a named study provides."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from experiments.reporting.results import Result

Config = TypeVar("Config")


@dataclass(frozen=True)
class Study(Generic[Config]):
    """`run(config, workdir)` with its default config, and the one that `budget=paper` selects."""

    run: Callable[[Config, Path], Result]
    config: Config
    paper: Config | None = None
