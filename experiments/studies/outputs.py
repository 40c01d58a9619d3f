"""Methods from other frameworks: exporting the data for them, and scoring what they make of it."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from zipfile import BadZipFile

import chex
import numpy as np

from data_builders import datasets
from data_builders.configs import IcaPairsConfig, MixtureConfig, make_config
from data_builders.splits import SPLITS
from data_builders.store import read_build
from experiments import overrides
from experiments.many_runs.significance import Errors, against_leaderboard
from experiments.one_run import report, scoring
from experiments.one_run.folder import refuse_run_folder
from experiments.reporting.results import Result, publish
from experiments.reporting.tables import Interval
from experiments.studies import standings
from jaxeeg.errors import JaxeegError
from jaxeeg.layers.shapes import expecting
from jaxeeg.system.files import atomic_path, check_format, check_free, read_json, write_json
from jaxeeg.training.data import Pairs

FORMAT_VERSION = 1
SETTINGS = "dataset.json"  # beside the exported splits: which data set they are


@dataclass(frozen=True)
class Submission:
    """A file of outputs for the noisy test windows, and perhaps one for the clean ones."""

    outputs: Path
    on_clean: Path | None = None


def export(config: MixtureConfig | IcaPairsConfig, folder: Path, overwrite: bool) -> None:
    """Write each split as .npz, in the order that `score` expects."""
    paths = {name: folder / name for name in (SETTINGS, *(f"{split}.npz" for split in SPLITS))}
    for path in paths.values():
        check_free(path, overwrite)
    builder = datasets.builder_for(config)
    read = read_build(builder.build())
    header = {"format_version": FORMAT_VERSION, "name": builder.name, "settings": asdict(config)}
    with ExitStack() as stack:  # none is put in place until all are written
        scratch = {name: stack.enter_context(atomic_path(path)) for name, path in paths.items()}
        write_json(scratch[SETTINGS], header | {"fingerprint": builder.fingerprint})
        for split in SPLITS:
            pairs = datasets.as_pairs(read(split))
            np.savez(scratch[f"{split}.npz"], noisy=pairs.noisy, clean=pairs.clean, **pairs.labels)  # type: ignore[arg-type]


def score(
    submissions: Sequence[Submission], name: str, settings: Mapping[str, str], workdir: Path
) -> Result:
    """Score outputs as a run scores its model, and place them on the leaderboard."""
    refuse_run_folder(workdir)
    if name in ("untouched", "linear_filter", "spatial_filter"):
        raise JaxeegError(f"{name} is the name of a floor. Choose another with --name.")
    tests: dict[str, scoring.ByMethod] = {}
    descriptions, by_group, figures = {}, {}, []
    for submission in submissions:
        dataset = _dataset_of(submission.outputs, settings)
        ((test_name, test),) = dataset.tests.items()
        if test_name in tests:
            raise JaxeegError(
                f"Two files are for the {test_name} test set. Keep each beside the {SETTINGS} "
                "that `data export` wrote for it, or score them one at a time."
            )
        sfreq, denoised = dataset.signal["sfreq"], _read(submission.outputs, test.pairs)
        own = _scores(submission, denoised, test.pairs, sfreq)
        tests[test_name] = {**scoring.floors(test, sfreq), name: own}
        groups = test.pairs.labels["group"]
        by_group[test_name] = Errors.from_segments(scoring.errors(denoised, test.pairs), groups)
        descriptions[dataset.fingerprint] = dataset.description
        figures += list(
            report.test_figures(test_name, test.pairs, sfreq, tests[test_name], denoised)
        )
    protocol = f"{'; '.join(dict.fromkeys(descriptions.values()))}."
    tables = {"scores": report.score_table(tests, f"{name}, from its outputs", protocol)}
    if all(by_method[name].by_snr for by_method in tests.values()):  # the board is single-channel
        overall = {artifact: by_method[name].overall for artifact, by_method in tests.items()}
        errors = {a: Interval.from_bounds(found["rrmse_t"]) for a, found in overall.items()}
        changes = [o["clean_change"]["mean"] for o in overall.values() if "clean_change" in o]
        row = standings.Standing(name, errors, changes)
        tables |= standings.among_stored([row], descriptions, f"{protocol} Trained by you.")
        tables |= against_leaderboard({name: by_group}, descriptions)
    return publish(workdir, name, tables, figures, {"data": descriptions, "tests": tests})


def _scores(
    submission: Submission, denoised: np.ndarray, pairs: Pairs, sfreq: float
) -> scoring.Scores:
    if pairs.noisy.shape[2] > 1:
        return scoring.multichannel(denoised, pairs)
    on_clean = None
    if submission.on_clean:
        on_clean = _read(submission.on_clean, pairs)[scoring.distinct_rows(pairs)]
    return scoring.single_channel(denoised, pairs, sfreq, on_clean)


def _dataset_of(outputs: Path, settings: Mapping[str, str]) -> datasets.Dataset:
    """The one that was exported beside `outputs`, else the default; `settings` change either."""
    config, fingerprint = make_config("mixtures", {}), None
    if (path := outputs.with_name(SETTINGS)).exists():
        exported = read_json(path)
        if not isinstance(exported, dict) or "fingerprint" not in exported:
            raise JaxeegError(f"{path} is not from `data export`. Move the outputs elsewhere.")
        check_format(path, exported["format_version"], FORMAT_VERSION)
        config = make_config(exported["name"], exported["settings"])
        fingerprint = exported["fingerprint"]
    asked = overrides.apply(config, settings)
    dataset = (
        datasets.mixtures(asked) if isinstance(asked, MixtureConfig) else datasets.ica_pairs(asked)
    )
    if asked == config and fingerprint not in (None, dataset.fingerprint):
        raise JaxeegError(
            f"The source files changed since {path.parent} was exported. Export again."
        )
    return dataset


def _read(path: Path, pairs: Pairs) -> np.ndarray:
    """As (count, time, channels), from that layout, from PyTorch's or from (count, time)."""
    try:
        loaded = np.load(path, allow_pickle=False)
        if isinstance(loaded, np.lib.npyio.NpzFile):
            with loaded:
                (loaded,) = loaded.values()
        given = loaded.astype(np.float32, casting="same_kind")
    except (ValueError, TypeError, EOFError, BadZipFile) as error:
        raise JaxeegError(
            f"{path} does not hold one array of real numbers. Use numpy.save."
        ) from error
    wanted, y = pairs.noisy.shape, np.atleast_3d(given)
    if y.shape == (wanted[0], wanted[2], wanted[1]):
        y = y.transpose(0, 2, 1)
    remedy = "Denoise all of test.npz from `data export`, in order, and give the same settings."
    with expecting(f"{path} to have the test set's shape {wanted}", given, remedy=remedy):
        chex.assert_shape(y, wanted)
    if not (finite := np.isfinite(y).all((1, 2))).all():
        raise JaxeegError(
            f"Row {np.argmin(finite)} of {path} holds NaN or infinity. Mend the model."
        )
    return y
