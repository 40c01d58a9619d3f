"""Regenerate the tables and figures in the docs from the stored results.

A table stands between `<!-- table RESULT/NAME -->` and `<!-- end -->`.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from jaxeeg.errors import JaxeegError
from jaxeeg.system.files import write_json, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="change nothing; fail if they differ")
    parser.add_argument(
        "--store", type=Path, nargs="+", default=[], metavar="RUN", help="first store these results"
    )
    parser.add_argument(
        "--export", type=Path, metavar="FOLDER", help="only write them there, as LaTeX and PDF"
    )
    parser.add_argument("--root", type=Path, default=Path(), help="the checkout (default: here)")


def run(arguments: argparse.Namespace) -> None:
    from experiments.reporting import figures
    from experiments.reporting.pages import with_tables
    from experiments.reporting.results import read_result

    if arguments.export:
        return _export(arguments.export)
    root = arguments.root
    results = root / "experiments" / "results"
    if not results.is_dir() or not (root / "docs").is_dir():
        raise JaxeegError("Run this in a checkout of jaxeeg, or name one with --root.")
    for folder in arguments.store:
        result = read_result(folder / "metrics.json")
        # "tests" holds every metric at every SNR: large, and in no table.
        details = {key: value for key, value in result.details.items() if key != "tests"}
        stored = replace(result, details=details).as_json()
        write_json(results / f"{folder.resolve().name}.json", stored)
    patterns = ("*.md", "docs/**/*.md", "jaxeeg/*/*.md")
    for page in sorted(page for pattern in patterns for page in root.glob(pattern)):
        old = page.read_text(encoding="utf-8")
        if (new := with_tables(old, results)) != old:
            if arguments.check:
                raise JaxeegError(f"{page} is out of date. Run `python -m experiments report`.")
            write_text(page, new)
            print(f"Updated {page}")
    for figure in (root / "docs" / "figures" / name for name in figures.FIGURES):
        if figure.parent.is_dir() and not figures.is_current(figure, results):
            if arguments.check:
                raise JaxeegError(f"{figure} is out of date. Run `python -m experiments report`.")
            figures.draw(figure, results)
            print(f"Updated {figure}")


def _export(folder: Path) -> None:
    from experiments.reporting import figures, pdf
    from experiments.reporting.results import STORED, read_result

    for path in STORED.glob("*.json"):
        for name, table in read_result(path).tables.items():
            write_text(folder / f"{path.stem}-{name}.tex", table.latex())
    for name in figures.FIGURES:
        pdf.save(figures.drawing(name, STORED), (folder / name).with_suffix(".pdf"))
    print(f"Wrote the stored tables and figures to {folder}.")
