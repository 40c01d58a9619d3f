"""Score a method from any framework by its outputs, and place it on the leaderboard.

`data export` writes the test set. Outputs that lie in its folder are scored against it. For others,
further arguments name the data set as they did there, as in artifact=emg.
"""

import argparse
from itertools import zip_longest
from pathlib import Path

from experiments import overrides
from jaxeeg.errors import JaxeegError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("outputs", nargs="+", metavar="OUTPUTS.npy", help="the denoised test set; one per artifact")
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
    from experiments.studies.outputs import Submission, score

    words = [word for word in arguments.outputs if "=" in word and not Path(word).exists()]
    files = [Path(word) for word in arguments.outputs if word not in words]
    if missing := [file for file in files + arguments.on_clean if not file.is_file()]:
        raise JaxeegError(f"There is no file {missing[0]}. Save the outputs with numpy.save.")
    if not files or len(arguments.on_clean) not in (0, len(files)):
        raise JaxeegError("Name a file of outputs, and --on-clean once for each or not at all.")
    name = arguments.name or files[0].stem
    workdir = arguments.workdir or Path("runs") / f"score-{name}"
    submissions = [Submission(*pair) for pair in zip_longest(files, arguments.on_clean)]
    score(submissions, name, overrides.parse_data([*words, *arguments.overrides]), workdir).show()
    print(f"\nReport: {workdir / 'report.html'}")
