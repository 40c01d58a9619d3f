"""The bundled networks, scored as they are shipped."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import jaxeeg
from data_builders import datasets
from data_builders.configs import ARTIFACTS, COHORTS, IcaPairsConfig, MixtureConfig
from experiments.many_runs.study import Study
from experiments.one_run import scoring
from experiments.one_run.report import headline
from experiments.one_run.scoring import Scores
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import INTERVALS, Row, Table
from experiments.studies.cleaner import cases
from experiments.studies.cleaner import study as cleaner
from jaxeeg.models.model import fit_classical
from jaxeeg.models.registry import make_spec

Models = Mapping[str, jaxeeg.Model]


@dataclass(frozen=True)
class Config:
    """`models` are whatever `jaxeeg.load` takes."""

    models: tuple[str, ...] = (
        *("default", "eegdenoisenet", "multires_unet3plus", "dhct_gan", "ar_wgan"),
        *("art", "ic_unet"),
    )


def run(config: Config, workdir: Path) -> Result:
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    models = {name: jaxeeg.load(name) for name in config.models}
    single = {name: model for name, model in models.items() if not model.spec.channels}
    several = {name: model for name, model in models.items() if model.spec.channels}
    tables = {"mixtures": _on_mixtures(single)} if single else {}
    if unseen := {n: m for n, m in single.items() if "eegmat" not in m.spec.trained_on}:
        tables["other-source"] = _on_other_source(unseen)
    if several:
        tables["ica-pairs"] = _on_ica_pairs(several)
    tables["recordings"] = _on_recordings(models)
    return publish(workdir, "The bundled networks", tables, details={"config": config})


def _scores(models: Models, dataset: datasets.Dataset) -> dict[str, Scores]:
    (test,) = dataset.tests.values()
    return {
        **scoring.floors(test, dataset.signal["sfreq"]),
        **{n: scoring.score(m, test.pairs, m.denoise(test.pairs.noisy)) for n, m in models.items()},
    }


def _on_mixtures(models: Models) -> Table:
    rows: dict[str, Row] = {}
    for artifact in ARTIFACTS:
        dataset = datasets.mixtures(MixtureConfig(artifact=artifact))
        for name, scores in _scores(models, dataset).items():
            rows[name] = {
                "method": name,
                **rows.get(name, {}),
                artifact: headline(scores)["RRMSE time"],
            }
    sizes = {name: model.parameters for name, model in models.items()}
    records = [{**row, "parameters": sizes.get(name)} for name, row in rows.items()]
    caption = f"Temporal RRMSE of one network for all four artifacts. {INTERVALS}"
    return Table.from_records(caption, records, protocol=f"{dataset.description}.")


def _on_other_source(models: Models) -> Table:
    """The same EOG segments in EEG from another laboratory, which none of `models` has seen."""
    home, away = (datasets.mixtures(MixtureConfig(source=s)) for s in ("eegdenoisenet", "eegmat"))
    train = home.tests["eog"].train
    linear = fit_classical(make_spec("linear_filter", "paper"), train.noisy, train.clean)
    scores = _scores({"linear_filter, fitted on EEGdenoiseNet": linear, **models}, away)
    rows = [{"method": name, **headline(s)} for name, s in scores.items()]
    caption = (
        "On EOG in another source's EEG, which only linear_filter was fitted on. "
        "± is a 95% interval over people."
    )
    return Table.from_records(caption, rows, protocol=f"{away.description}.")


def _on_ica_pairs(models: Models) -> Table:
    dataset = datasets.ica_pairs(IcaPairsConfig(cohorts=COHORTS))
    rows = [{"method": name, **headline(s)} for name, s in _scores(models, dataset).items()]
    caption = "Mean squared error by artifact class. ± is a 95% interval over people."
    return Table.from_records(caption, rows, protocol=f"{dataset.description}.")


def _on_recordings(models: Models) -> Table:
    def through(model: jaxeeg.Model) -> cleaner.Cleaner:
        return lambda s: jaxeeg.clean(s.data, s.sfreq, ch_names=s.names, model=model)

    found = list(cases.few_recordings("test"))
    cleaners = {"untouched": cleaner.untouched, **{n: through(m) for n, m in models.items()}}
    scores = {name: cleaner.score(clean, found) for name, clean in cleaners.items()}
    caption = "Whole recordings of 19 channels, through `jaxeeg.clean`."
    return cleaner.table(caption, scores, list(cleaners))


STUDY = Study(run, Config())
