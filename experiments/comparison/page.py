"""A comparison's report: the same tables and figures for every artifact."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from experiments.comparison.outcomes import Comparison, Outcomes
from experiments.comparison.plan import Plan
from experiments.comparison.rows import Rows
from experiments.tables import Table
from jaxeeg.reports import html

Tabulate = tuple[str, Callable[[Outcomes], Rows]]  # a caption, and one artifact's rows
Draw = Callable[[Outcomes], str]


def compare(
    plan: Plan,
    workdir: Path,
    title: str,
    tables: Mapping[str, Tabulate],
    figures: Sequence[Draw],
) -> dict[str, Any]:
    comparison = Comparison(plan, workdir)
    records: dict[str, list[dict[str, Any]]] = defaultdict(list)
    parts = []
    for artifact in dict.fromkeys(plan.artifacts):  # one at a time: at full size they are large
        outcomes = comparison.outcomes(artifact)
        for name, (_, rows) in tables.items():
            records[name] += [{"artifact": artifact, **row} for row in rows(outcomes)]
        parts += [html.heading(f"Figures: {artifact}"), *(draw(outcomes) for draw in figures)]
    made = {
        name: Table.from_records(f"{caption} {comparison.protocol}", records[name])
        for name, (caption, _) in tables.items()
        if records[name]
    }
    return comparison.publish(title, made, parts)
