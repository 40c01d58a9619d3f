"""Score a trained model on any data set, or a method from any framework by its outputs.

A model is a run folder, an exported file or a bundled name. Further arguments change the data set
that it trained on, as in source=eegmat.

For outputs, `data export` writes the test set. Those that lie in its folder are scored against it,
and placed on the leaderboard. For others, further arguments name the data set, as in artifact=emg.
"""

import argparse
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from experiments import overrides
from jaxeeg.errors import JaxeegError

if TYPE_CHECKING:  # --help must not wait for JAX
    from experiments.studies.outputs import Submission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "outputs",
        nargs="+",
        metavar="MODEL|OUTPUTS.npy",
        help="a model; or the denoised test set, in one file per artifact",
    )
    add("--module", metavar="FILE.py:CLASS", help="the code of a model of your own")
    add("--name", help="the method's name in the tables (default: the file's)")
    add(
        "--on-clean",
        action="append",
        default=[],
        type=Path,
        metavar="FILE.npy",
        help="the outputs for the clean test windows; once for each file of outputs, or not at all",
    )
    add("--workdir", type=Path, help="where the report goes (default: runs/score-NAME)")
    parser.set_defaults(overrides=[])


def run(arguments: argparse.Namespace) -> None:
    from experiments.one_run.rescoring import score_model
    from experiments.studies.outputs import score

    words = [word for word in arguments.outputs if "=" in word and not Path(word).exists()]
    given = [word for word in arguments.outputs if word not in words]
    if not given:
        raise JaxeegError("Name a model, or a file of outputs.")
    settings = overrides.parse_data([*words, *arguments.overrides])
    name = arguments.name or Path(given[0]).resolve().stem
    workdir = arguments.workdir or Path("runs") / f"score-{name}"
    if not _is_model(Path(given[0])):
        result = score(_submissions(given, arguments.on_clean), name, settings, workdir)
    elif given[1:] or arguments.on_clean:
        raise JaxeegError("Score one model at a time, and without --on-clean.")
    else:
        result = score_model(given[0], name, settings, workdir, arguments.module)
    result.show()
    print(f"\nReport: {workdir / 'report.html'}")


def _is_model(path: Path) -> bool:
    return path.is_dir() or path.suffix == ".safetensors" or not (path.suffix or path.exists())


def _submissions(outputs: list[str], on_clean: list[Path]) -> list["Submission"]:
    from experiments.studies.outputs import Submission

    files = list(map(Path, outputs))
    if missing := [file for file in files + on_clean if not file.is_file()]:
        raise JaxeegError(f"There is no file {missing[0]}. Save the outputs with numpy.save.")
    if len(on_clean) not in (0, len(files)):
        raise JaxeegError("Give --on-clean once for each file of outputs, or not at all.")
    return [Submission(*pair) for pair in zip_longest(files, on_clean)]
