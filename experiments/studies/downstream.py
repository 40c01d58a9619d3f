"""The ART paper's five evaluations, for any cleaners beside "untouched"."""

from dataclasses import dataclass
from pathlib import Path

import jaxeeg
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.studies.evaluations.suite import EVALUATIONS, evaluate


@dataclass(frozen=True)
class Config:
    """`models` are what `jaxeeg.load` opens, and `people` are eegmmidb's."""

    models: tuple[str, ...] = ("default",)
    evaluations: tuple[str, ...] = tuple(EVALUATIONS)
    people: tuple[int, ...] = (1, 2, 3, 4, 5)


def run(config: Config, workdir: Path) -> Result:
    cleaners: dict[str, jaxeeg.Model] = {}
    for source in dict.fromkeys(("untouched", *config.models)):
        model = jaxeeg.load(source)
        label = f"{model.spec.name} ({model.spec.preset})" if Path(source).exists() else source
        cleaners[source if label in cleaners else label] = model
    tables, figures = evaluate(cleaners, config.evaluations, config.people)
    return publish(workdir, "Downstream evaluations", tables, figures, details={"config": config})


STUDY = Study(run, Config())
