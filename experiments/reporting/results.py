"""What every experiment ends in: its tables and where they came from, stored as metrics.json."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from experiments.machine import Provenance, provenance
from experiments.reporting import version1
from experiments.reporting.tables import Interval, Table
from jaxeeg.errors import JaxeegError
from jaxeeg.system.files import check_format, read_json, write_json, write_text

FORMAT_VERSION = 2
STORED = Path(__file__).parents[1] / "results"  # those behind the docs' tables


@dataclass(frozen=True)
class Result:
    """`details`, such as the config, are kept for the record. `failed` counts trials."""

    provenance: Provenance
    tables: Mapping[str, Table]
    details: Mapping[str, object] = field(default_factory=dict)
    failed: int = 0

    def as_json(self) -> object:
        own = {"provenance": self.provenance, "tables": self.tables, "failed": self.failed}
        return _plain({"format_version": FORMAT_VERSION, **own, **self.details})

    def show(self, *names: str) -> None:
        """Print these tables, or all."""
        for table in (self.tables[name] for name in names or self.tables):
            print(f"\n{table.legend}\n\n{table.plain()}")


def publish(
    workdir: Path,
    title: str,
    tables: Mapping[str, Table],
    figures: Iterable[str] = (),
    details: Mapping[str, object] | None = None,
    *,
    failed: int = 0,
) -> Result:
    """Write each table as CSV, Markdown and LaTeX, all as report.html, and last metrics.json.

    `figures` are HTML, and each drawing among them also becomes a PDF file.
    `details` may hold dataclasses.
    """
    from experiments.reporting import pdf
    from jaxeeg.reports import html

    result = Result(provenance(), tables, details or {}, failed)
    parts = [html.paragraph(f"Hardware: {result.provenance.hardware}.")]
    for name, table in tables.items():
        write_text(workdir / f"{name}.csv", table.csv())
        write_text(workdir / f"{name}.md", f"{table.legend}\n\n{table.markdown()}\n")
        write_text(workdir / f"{name}.tex", table.latex())
        parts += [html.heading(f"Table: {name}") if len(tables) > 1 else "", table.html()]
    parts += figures
    html.write_page(workdir / "report.html", title, parts)
    pdf.save_all(parts, workdir / "figures")
    write_json(workdir / "metrics.json", result.as_json())
    return result


def read_result(path: Path) -> Result:
    """Open a result of any format version."""
    try:
        stored = dict(read_json(path))
        version, tables = stored.pop("format_version"), {}
        check_format(path, version, FORMAT_VERSION)
        for name, table in stored.pop("tables").items():
            if version == 1:
                table["rows"], table["styles"] = version1.as_numbers(
                    table["columns"], table["rows"]
                )
            table["rows"] = [
                [Interval(**cell) if isinstance(cell, dict) else cell for cell in row]
                for row in table["rows"]
            ]
            tables[name] = Table(**table)
        origin, failed = Provenance(**stored.pop("provenance")), stored.pop("failed", 0)
    except (KeyError, TypeError, AttributeError) as error:
        raise JaxeegError(
            f"{path} is not a result of jaxeeg. Name a run's metrics.json."
        ) from error
    return Result(origin, tables, stored, failed)


def _plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
