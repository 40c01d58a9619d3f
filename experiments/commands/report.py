"""Regenerate the tables in the docs from the stored results.

A table stands between `<!-- table RESULT/NAME -->` and `<!-- end -->`.
"""

import argparse
import re
from pathlib import Path

from experiments.tables import FORMAT_VERSION, Table
from jaxeeg.errors import JaxeegError
from jaxeeg.files import check_format, read_json, write_json, write_text

_BLOCK = re.compile(r"(<!-- table ([\w-]+)/([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="change nothing; fail if they differ")
    parser.add_argument(
        "--store", type=Path, nargs="+", default=[], metavar="RUN", help="first store these results"
    )
    parser.add_argument("--root", type=Path, default=Path(), help="the checkout (default: here)")


def run(arguments: argparse.Namespace) -> None:
    root = arguments.root
    results = root / "experiments" / "results"
    if not results.is_dir() or not (root / "docs").is_dir():
        raise JaxeegError("Run this in a checkout of jaxeeg, or name one with --root.")
    for folder in arguments.store:
        result = read_json(folder / "metrics.json")
        result.pop("tests", None)  # every metric at every SNR: large, and in no table
        write_json(results / f"{folder.resolve().name}.json", result)

    def render(block: re.Match[str]) -> str:
        path = results / f"{block[2]}.json"
        result = read_json(path)
        check_format(path, result["format_version"], FORMAT_VERSION)
        table = Table(**result["tables"][block[3]])
        hardware = f" Hardware: {result['provenance']['hardware']}." if table.ours else ""
        return f"{block[1]}{table.caption}{hardware}\n\n{table.markdown()}\n{block[4]}"

    for page in sorted([*root.glob("*.md"), *root.glob("docs/*.md"), *root.glob("jaxeeg/*/*.md")]):
        old = page.read_text(encoding="utf-8")
        if (new := _BLOCK.sub(render, old)) != old:
            if arguments.check:
                raise JaxeegError(f"{page} is out of date. Run `python -m experiments report`.")
            write_text(page, new)
            print(f"Updated {page}")
