"""Every single-channel method on one split at one budget, and the papers' rankings tried on it."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

from data_builders.configs import Artifact
from experiments.bench.timing import interleaved
from experiments.many_runs import figures, rows, significance
from experiments.many_runs.comparison import Comparison
from experiments.many_runs.outcomes import Outcomes
from experiments.many_runs.plan import SINGLE_CHANNEL, Plan
from experiments.many_runs.study import Study
from experiments.reporting.results import Result
from experiments.reporting.tables import INTERVALS, Interval, Row, Table
from experiments.studies import rankings, reported, standings
from jaxeeg.reports import html


def run(plan: Plan, workdir: Path) -> Result:
    comparison = Comparison(plan, workdir)
    found: dict[str, dict[str, Interval]] = defaultdict(dict)
    changes: dict[str, list[float]] = defaultdict(list)
    errors: dict[str, dict[str, significance.Errors]] = defaultdict(dict)
    details: list[Row] = []
    tried: list[Row] = []
    parts = []
    for artifact in dict.fromkeys(plan.artifacts):
        outcomes = comparison.outcomes(artifact)
        scores = rows.scores(("rrmse_t", "rrmse_f", "cc")).rows(outcomes)
        for row, (method, outcome) in zip(scores, outcomes.items(), strict=True):
            found[method][artifact] = Interval.from_bounds(outcome.overall["rrmse_t"])
            errors[method][artifact] = outcome.errors
            changes[method].append(outcome.clean_change)
            details.append({"artifact": artifact, **row, standings.CHANGE: outcome.clean_change})
        tried += rankings.rows(outcomes, plan.per_level)
        parts += [html.heading(f"Figures: {artifact}"), figures.waveforms(outcomes)]
    milliseconds = _inference_times(comparison, artifact, outcomes)
    board = [
        standings.Standing(
            method,
            found[method],
            changes[method],
            standings.costs(
                o.runs[0].parameters, milliseconds[method], comparison.rates.get(method)
            ),
        )
        for method, o in outcomes.items()
    ]
    protocol, stored = comparison.protocol, standings.stored_methods()
    if set(plan.compared) - stored and not stored <= set(outcomes):
        tested = {run.data.fingerprint for run in comparison.runs.values()}
        ranked = standings.among_stored(board, tested, protocol)
        ranked |= significance.against_leaderboard(errors, tested)
    else:
        ranked = {"leaderboard": standings.table(board, protocol)}
    tables = {
        **ranked,
        "details": Table.from_records(INTERVALS, details, protocol=protocol),
        "rankings": Table.from_records(
            rankings.CAPTION,
            sorted(tried, key=lambda row: str(row["paper"])),
            protocol=protocol,
        ),
        "reported": reported.FIGURES,
    }
    tables = {name: table for name, table in tables.items() if table.rows}
    return comparison.publish("Leaderboard", tables, parts, significance.record(errors))


def _inference_times(
    comparison: Comparison, artifact: Artifact, outcomes: Outcomes
) -> dict[str, float]:
    """Milliseconds a segment, measured once all training has ended."""
    noisy = outcomes["untouched"].noisy[: standings.TIMED_SEGMENTS]
    calls = {m: partial(comparison.model_of(m, artifact).denoise, noisy) for m in outcomes}
    for call in calls.values():
        call()  # compiles
    seconds = interleaved(calls, seconds=0, least=7)
    return {method: 1000 * value / len(noisy) for method, value in seconds.items()}


_CPU = Plan((*SINGLE_CHANNEL, "ar_wgan+mse"))
STUDY = Study(
    run,
    _CPU,
    replace(
        _CPU,
        budget="paper",
        preset="paper",
        steps=100_000,
        batch_size=64,
        rates=(1e-4, 3e-4, 1e-3),
    ),
)
