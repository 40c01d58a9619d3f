"""Result tables, and the record of where a result came from."""

import csv
import io
import os
import platform
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from jaxeeg.errors import JaxeegError
from jaxeeg.files import write_json, write_text

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Table:
    """`caption` names the data, protocol, preset and budget. Cells are text, numbers or None.

    A table that is not `ours` quotes papers, so our hardware is never named beside it.
    """

    caption: str
    columns: list[str]
    rows: list[list[Any]]
    ours: bool = True

    @classmethod
    def from_records(cls, caption: str, records: Sequence[Mapping[str, Any]]) -> "Table":
        columns = list(dict.fromkeys(key for record in records for key in record))
        return cls(caption, columns, [[record.get(key) for key in columns] for record in records])

    def text_rows(self) -> list[list[str]]:
        return [[_text(cell) for cell in row] for row in self.rows]

    def markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns), *self.text_rows()]
        return "\n".join(f"| {' | '.join(c.replace('|', '/') for c in line)} |" for line in lines)

    def html(self) -> str:
        from jaxeeg.reports import html

        rows = [[cell.replace(" ± ", "\xa0±\xa0") for cell in row] for row in self.text_rows()]
        return html.paragraph(self.caption.replace("`", "")) + html.table(self.columns, rows)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:,.{3 if abs(cell) < 10 else 1 if abs(cell) < 1000 else 0}f}"
    return "–" if cell is None else f"{cell:,}" if type(cell) is int else str(cell)


def with_interval(summary: Mapping[str, Any], digits: int = 3) -> str:
    """One entry of `jaxeeg.metrics.summarise` as text."""
    mean, high = summary["mean"], summary["high"]
    return f"{mean:.{digits}f}" + ("" if high is None else f" ± {high - mean:.{digits}f}")


def hardware() -> str:
    import jax

    if jax.default_backend() != "cpu":
        return f"{jax.device_count()} × {jax.devices()[0].device_kind}"
    name, info = platform.machine(), Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else ():
        if line.startswith("model name"):
            name = line.partition(":")[2].strip()
    return f"{name}, {len(cores())} of {os.cpu_count()} cores, no accelerator"


def cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def provenance() -> dict[str, Any]:
    root, commit = Path(__file__).parents[1], None
    if (root / ".git").exists():
        command = ["git", "-C", str(root), "describe", "--always", "--dirty"]
        commit = subprocess.run(command, capture_output=True, text=True).stdout.strip()
    versions = {name: metadata.version(name) for name in ("jax", "flax", "mne")}
    return {"commit": commit, "hardware": hardware(), "versions": versions}


def refuse_run_folder(workdir: Path) -> None:
    """The report of several runs must not replace that of one."""
    if (workdir / "config.json").exists():
        raise JaxeegError(f"{workdir} holds a training run. Choose another --workdir.")


def publish(
    workdir: Path,
    title: str,
    tables: Mapping[str, Table],
    figures: Iterable[str] = (),
    **details: Any,
) -> dict[str, Any]:
    """Write each table as CSV and Markdown, all as report.html, and last of all metrics.json."""
    from jaxeeg.reports import html

    origin = provenance()
    for name, table in tables.items():
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([table.columns, *table.rows])
        write_text(workdir / f"{name}.csv", text.getvalue())
        write_text(workdir / f"{name}.md", f"{table.caption}\n\n{table.markdown()}\n")
    parts = [html.paragraph(f"Hardware: {origin['hardware']}.")]
    for name, table in tables.items():
        parts += [html.heading(f"Table: {name}") if len(tables) > 1 else "", table.html()]
    html.write_page(workdir / "report.html", title, [*parts, *figures])
    result = {
        "format_version": FORMAT_VERSION,
        "provenance": origin,
        "tables": {name: asdict(table) for name, table in tables.items()},
        **details,
    }
    write_json(workdir / "metrics.json", result)
    return result


def show(result: Mapping[str, Any]) -> None:
    for fields in result.get("tables", {}).values():
        table = Table(**fields)
        lines = [table.columns, *table.text_rows()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        print(f"\n{table.caption}\n")
        for line in lines:
            print("  ".join(map(str.ljust, line, widths)).rstrip())
