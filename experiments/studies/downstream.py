"""The ART paper's five evaluations, for any cleaners beside "untouched"."""

import importlib
import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import mne

import jaxeeg
from experiments.tables import Table, publish
from jaxeeg.errors import unknown

EVALUATIONS = ("reconstruction", "responses", "components", "sources", "decoding")


@dataclass(frozen=True)
class Config:
    """`models` are what `jaxeeg.load` opens, and `people` are eegmmidb's."""

    models: tuple[str, ...] = ("default",)
    evaluations: tuple[str, ...] = EVALUATIONS
    people: tuple[int, ...] = (1, 2, 3, 4, 5)


def run(config: Config, workdir: Path) -> dict[str, Any]:
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    for name in config.evaluations:
        if name not in EVALUATIONS:
            raise unknown("evaluation", name, EVALUATIONS)
    cleaners: dict[str, jaxeeg.Model] = {}
    for source in dict.fromkeys(("untouched", *config.models)):
        model = jaxeeg.load(source)
        label = f"{model.spec.name} ({model.spec.preset})" if Path(source).exists() else source
        cleaners[source if label in cleaners else label] = model
    tables: dict[str, Table] = {}
    figures = []
    for name in config.evaluations:
        module = importlib.import_module(f"experiments.evaluations.{name}")
        with mne.use_log_level("error"):
            new_tables, new_figures = module.evaluate(cleaners, config.people)
        tables |= new_tables
        figures += new_figures
    return publish(
        workdir, "Downstream evaluations: a demonstration", tables, figures, config=asdict(config)
    )
