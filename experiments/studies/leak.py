"""How much of a score the split can explain: one model and budget under three splits.

It trains as the papers do, on fixed pairs without augmentation, and so is free to memorise.
"""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from data_builders.configs import Artifact, MixtureConfig, Source, Split
from data_builders.sources import mixture_files
from experiments import datasets
from experiments.catalog import Study
from experiments.finished import Run, finish, record
from experiments.run_report import snr_curve
from experiments.tables import Table, publish, with_interval
from experiments.trials import Launcher, Trial
from jaxeeg.reports import html, plots
from jaxeeg.training.data import Pairs

_NEAR = 0.9
_SPLITS: tuple[Split, ...] = get_args(Split)


@dataclass(frozen=True)
class Config:
    """A `steps` of 0 trains by the preset's own recipe."""

    budget: Literal["cpu", "paper"] = "cpu"
    model: str = "compact"
    preset: str = "paper"
    steps: int = 4000
    artifact: Artifact = "eog"
    source: Source = "eegdenoisenet"
    seed: int = 0
    launch: Launcher = Launcher()


def _seen_in_training(train: Pairs, test: Pairs) -> tuple[float, float]:
    """The shares of test mixtures whose clean EEG is in training: itself, or a near-copy too."""

    def distinct(pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        _, first, index = np.unique(pairs.labels["clean_row"], True, True)
        x = pairs.clean[first, :, 0] - pairs.clean[first, :, 0].mean(1, keepdims=True)
        return x / np.linalg.norm(x, axis=1, keepdims=True), index

    (known, _), (asked, index) = distinct(train), distinct(test)
    near = np.array([abs(known @ x).max() > _NEAR for x in asked])[index]
    same = np.isin(test.labels["clean_row"], train.labels["clean_row"])
    return float(same.mean()), float(near.mean())


def run(config: Config, workdir: Path) -> dict[str, Any]:
    mixture_files(config.source, config.artifact, 256)  # says what is missing
    data = [MixtureConfig(config.source, config.artifact, pairings=10, split=s) for s in _SPLITS]
    shared = {"model": config.model, "preset": config.preset, "seed": config.seed, "remix": False}
    shared |= {"train.steps": config.steps} if config.steps else {}
    trials = []
    for mixture in data:
        settings = shared | {f"data.{key}": value for key, value in asdict(mixture).items()}
        trials.append(Trial("train", {k: str(v) for k, v in settings.items()}, mixture.split))
    runs = finish(trials, workdir, config.launch)
    records = [_row(found, mixture) for found, mixture in zip(runs, data, strict=True)]
    first = runs[0].metrics
    source = first["data"]["description"].replace("group split (80/10/10)", "80/10/10")
    caption = (
        f"Test scores on {config.artifact} under each split. ± is a 95% interval over groups; a "
        f"near-copy has |r| > {_NEAR}. {source}; "
        f"{config.model} ({config.preset}, {first['parameters']:,} parameters) by its own "
        f"optimiser, {first['training']['steps']:,} steps of {first['training']['batch_size']} "
        "on ten fixed pairings."
    )
    tables = {"leak": Table.from_records(caption, records)}
    return publish(workdir, "The leak", tables, [_curves(runs)], **record(asdict(config), runs))


def _row(found: Run, mixture: MixtureConfig) -> dict[str, Any]:
    dataset = datasets.mixtures(mixture)
    found.check_data(dataset.fingerprint)
    test, overall = dataset.tests[mixture.artifact], found.summary["overall"]
    same, near = _seen_in_training(test.train, test.pairs)
    return {
        "split": mixture.split,
        "test EEG in training": f"{same:.0%}",
        "or a near-copy": f"{near:.0%}",
        "best step": min(found.log, key=lambda row: row["validation"])["step"] if found.log else 0,
        "RRMSE time": with_interval(overall["rrmse_t"]),
        "RRMSE spectrum": with_interval(overall["rrmse_f"]),
        "CC": with_interval(overall["cc"]),
        "RRMSE time, linear filter": with_interval(
            found.summaries["linear_filter"]["overall"]["rrmse_t"]
        ),
    }


def _curves(runs: list[Run]) -> str:
    figure, (learning, levels) = plots.grid(1, 2, 3.2)
    for found in runs:
        steps, errors = ([row[key] for row in found.log] for key in ("step", "validation"))
        learning.plot(steps, errors, ".-", label=found.label)
        snr_curve(levels, found.summary["by_snr"], "rrmse_t")
    learning.set(xlabel="step", ylabel="validation error")
    levels.set(xlabel="SNR (dB)", ylabel="test RRMSE time")
    learning.legend()
    return html.figure(figure, "Under a split that leaks, so does the validation set.")


STUDY = Study(run, Config(), replace(Config(), budget="paper", model="unet", steps=0))
