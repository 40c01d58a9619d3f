"""A trained model on any data set, such as one from another source than it trained on."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from data_builders import datasets
from data_builders.configs import IcaPairsConfig, MixtureConfig
from experiments import overrides
from experiments.one_run import report, scoring
from experiments.one_run.folder import read_config, refuse_run_folder
from experiments.reporting.results import Result, publish
from jaxeeg.errors import JaxeegError
from jaxeeg.models.model import Model
from jaxeeg.models.storage import load

_SPLIT_KEYS = ("split", "folds", "fold", "seed", "person")


def score_model(
    source: str, name: str, settings: Mapping[str, str], workdir: Path, module: str | None = None
) -> Result:
    """`source` is what `jaxeeg.load` takes. `settings` change a run's own data, or the default."""
    refuse_run_folder(workdir)
    model = load(source, module=module)
    trained = _data_of(Path(source), model)
    another_source = {"folder": ""} if "source" in settings else {}
    config = overrides.apply(trained, {**another_source, **settings})
    if isinstance(config, MixtureConfig):
        dataset = datasets.mixtures(config)
    else:
        dataset = datasets.ica_pairs(config)
    if (sfreq := dataset.signal["sfreq"]) != model.spec.sfreq:
        raise JaxeegError(
            f"{source} works at {model.spec.sfreq:g} Hz, and this data set is at {sfreq:g} Hz. "
            "Set sfreq, or choose another model."
        )
    ((test_name, test),) = dataset.tests.items()
    denoised, floors = model.denoise(test.pairs.noisy), scoring.floors(test, sfreq)
    label = f"{name} (given)" if name in floors else name
    tests = {test_name: {**floors, label: scoring.score(model, test.pairs, denoised)}}
    protocol = f"{dataset.description}. The floors are fitted to its training split."
    if model.spec.trained_on:
        protocol += f" {label} was trained on: {model.spec.trained_on}."
    if any(vars(config).get(key) != vars(trained).get(key) for key in _SPLIT_KEYS):
        protocol += " THE SPLIT WAS CHANGED, so the model may have trained on these test segments."
    figures = report.test_figures(test_name, test.pairs, sfreq, tests[test_name], denoised)
    details = {"data": {dataset.fingerprint: dataset.description}, "tests": tests}
    return publish(
        workdir, name, {"scores": report.score_table(tests, name, protocol)}, figures, details
    )


def _data_of(folder: Path, model: Model) -> MixtureConfig | IcaPairsConfig:
    started = read_config(folder)
    if started and isinstance(data := started.config.data, MixtureConfig | IcaPairsConfig):
        return data
    if model.spec.channels:
        return IcaPairsConfig()
    return replace(MixtureConfig(), sfreq=512 if model.spec.sfreq == 512 else 256)
