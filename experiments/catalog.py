"""Every experiment by name, with the command line's overrides applied to its config."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from experiments import overrides
from experiments.one_run.named import RUNS, NamedRun
from jaxeeg.errors import JaxeegError, unknown

if TYPE_CHECKING:  # `list` reads this module, and must not wait for JAX
    from experiments.many_runs.study import Study
    from experiments.one_run.config import RunConfig
    from experiments.reporting.results import Result
    from jaxeeg.training.loop import Callback

# Where each `Study` is under `experiments.studies`, and its summary. Only one is ever imported.
STUDIES = {
    "leaderboard": ("leaderboard:STUDY", "every single-channel method at one budget"),
    "leak": ("leak:STUDY", "one model under three splits, of which two leak"),
    "multires-a": ("papers.multiresunet3plus:A", "five U-Nets, one model per SNR"),
    "multires-b": ("papers.multiresunet3plus:B", "five U-Nets, one model for all SNRs"),
    "dhct-gan-comparison": ("papers.dhct_gan:COMPARISON", "six models on four artifacts"),
    "dhct-gan-ablations": ("papers.dhct_gan:ABLATIONS", "without a branch or the transformer"),
    "reproduction-multires": ("papers.reproduction:MULTIRES", "beside its paper's figures on EOG"),
    "reproduction-dhct-gan": ("papers.reproduction:DHCT_GAN", "the same for DHCT-GAN"),
    "ar-wgan-comparison": ("papers.ar_wgan:COMPARISON", "against DAE, Wiener and EMD"),
    "ar-wgan-people": ("papers.ar_wgan:PEOPLE", "the same on people it never saw"),
    "art-variants": ("papers.art:VARIANTS", "three IC-U-Nets and three ARTs; attention maps"),
    "art-single-channel": ("papers.art:SINGLE_CHANNEL", "against three single-channel models"),
    "art-downstream": ("papers.art:DOWNSTREAM", "ERPs, SSVEPs, components, sources, decoding"),
    "downstream": ("downstream:STUDY", "those for any cleaners: models=default,RUN"),
    "bundled": ("bundled:STUDY", "the bundled networks on the test sets and on recordings"),
    "small-presets": ("small_presets:STUDY", "every `small` preset by its own recipe"),
    "paper-steps": ("paper_steps:STUDY", "time and memory of each full-size step"),
    "cleaner": ("cleaner.study:STUDY", "the default cleaner against ICA with ICLabel and ASR"),
    "cleaner-quality": ("cleaner.quality:STUDY", "its marks against epochs and motion sensors"),
    "cleaner-live": ("cleaner.live:STUDY", "the live cleaner against the offline one and ASR"),
    "cleaner-example": ("cleaner.example:STUDY", "the README's picture: a seizure with blinks"),
    "cleaner-speed": ("cleaner.speed:STUDY", "its time beside that of ICA and ASR"),
    "cleaner-scale": ("cleaner.scale:STUDY", "its time and memory on up to ten hours"),
    "cleaner-cohort": ("cleaner.cohort:STUDY", "its workers' start-up and memory on 110 children"),
}
_FOR_ANY_MODEL = ("quickstart", "train", "train-multichannel")


def run_config(name: str, settings: Mapping[str, str], *, version: int | None = None) -> RunConfig:
    """The defaults of the model and preset, then the named run's changes, then `settings`.

    `version` is that of the defaults, for a run that an earlier release began.
    """
    from experiments.one_run import migrations
    from experiments.one_run.config import default_config, fine_tuning_config

    named = _named_run(name)
    model, preset = settings.get("model", named.model), settings.get("preset", named.preset)
    version, adjust = version or migrations.DEFAULTS_VERSION, named.adjust
    if version <= 2:  # then, `start_from` did not decide the architecture
        adjust = migrations.NAMED_RUNS_OF_VERSION_2.get(name, adjust)
    if version > 2 and settings.get("start_from"):
        chosen = settings.get("model", None if name in _FOR_ANY_MODEL else model)
        config = fine_tuning_config(settings["start_from"], chosen, preset)
        settings = {key: value for key, value in settings.items() if key != "preset"}
    else:
        config = migrations.defaults_of(version, default_config(model, preset))
    config = overrides.apply(adjust(config), settings)
    config.check_model()
    return config


def configure(name: str, settings: Mapping[str, str]) -> object:
    if name not in STUDIES:
        return run_config(name, settings)
    study = _study(name)
    full = study.paper and settings.get("budget", "").lower() == "paper"
    return overrides.apply(study.paper if full else study.config, settings)


def default_workdir(name: str) -> Path:
    return Path("runs") / name.rpartition(":")[2]


def run(
    name: str, settings: Mapping[str, str], workdir: Path, *, callback: Callback | None = None
) -> Result | None:
    """Hosts other than the main one have no result."""
    from experiments.one_run.folder import refuse_run_folder
    from experiments.one_run.training import train_and_evaluate

    if name in STUDIES:
        if callback:
            raise JaxeegError(f"{name} is not one training run, so it takes no callback.")
        plan = configure(name, settings)
        refuse_run_folder(workdir)
        return _study(name).run(plan, workdir)
    version = defaults_version(name, settings, workdir)
    config = run_config(name, settings, version=version)
    result = train_and_evaluate(config, workdir, defaults_version=version, callback=callback)
    if result and (afterwards := _named_run(name).afterwards):
        afterwards(workdir)
    return result


def defaults_version(name: str, settings: Mapping[str, str], workdir: Path) -> int:
    """That of the run in `workdir`, or the present one for a new run."""
    from experiments.one_run.folder import differences, read_config
    from experiments.one_run.migrations import DEFAULTS_VERSION
    from jaxeeg.system.files import read_json

    if not (started := read_config(workdir)):
        return DEFAULTS_VERSION
    if started.defaults_version:
        return started.defaults_version
    # Versions 1 and 2 stored no number. Only 2 wrote `model_hash`, also when it resumed a run of 1.
    if "model_hash" not in read_json(workdir / "config.json"):
        return 1
    resuming = (
        v for v in (2, 1) if not differences(workdir, run_config(name, settings, version=v))
    )
    return next(resuming, 2)


def _named_run(name: str) -> NamedRun:
    from jaxeeg.models.own import is_reference
    from jaxeeg.models.registry import NAMES

    if name in STUDIES:
        raise JaxeegError(f"{name} is not one training run. Sweep over `train` instead.")
    if name not in RUNS and name not in NAMES and not is_reference(name):
        raise unknown("experiment", name, [*RUNS, *STUDIES, *NAMES])
    return RUNS.get(name) or NamedRun(name, model=name)


def _study(name: str) -> Study[object]:
    return pkgutil.resolve_name(f"experiments.studies.{STUDIES[name][0]}")
