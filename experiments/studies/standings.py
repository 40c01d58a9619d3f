"""The leaderboard's table, and new methods' places among its stored rows."""

import statistics
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from experiments.reporting.results import STORED, read_result
from experiments.reporting.tables import INTERVALS, Cell, Row, Table, as_number

TIMED_SEGMENTS = 64
CHANGE = "change to clean"  # the column of the leaderboard's "details" table
_COSTS = ("parameters", "ms per segment", "rate")
_CAPTION = (
    f"Temporal RRMSE, lower is better. {INTERVALS} The change to clean EEG is the mean over "
    f"artifacts; times are for {TIMED_SEGMENTS} segments a call."
)


@dataclass(frozen=True)
class Standing:
    """One method: its temporal RRMSE and its change to clean EEG, by artifact."""

    method: str
    errors: Mapping[str, Cell]
    changes: Sequence[float]
    costs: Row = field(default_factory=lambda: dict.fromkeys(_COSTS))

    @property
    def mean(self) -> float:
        return statistics.fmean(map(as_number, self.errors.values()))


def costs(parameters: int, milliseconds: float, rate: float | str | None) -> Row:
    return dict(zip(_COSTS, (parameters, milliseconds, rate), strict=True))


def table(standings: Iterable[Standing], protocol: str) -> Table:
    rows: list[Row] = [
        {
            "method": standing.method,
            **standing.errors,
            "mean": standing.mean,
            "change to clean EEG": statistics.fmean(standing.changes) if standing.changes else None,
            **standing.costs,
        }
        for standing in sorted(standings, key=lambda standing: standing.mean)
    ]
    return Table.from_records(_CAPTION, rows, {"rate": "short"}, protocol)


def among_stored(
    new: Sequence[Standing], fingerprints: Collection[str], protocol: str
) -> dict[str, Table]:
    """`new` with the stored rows: in one table if their test sets are the same, else in two."""
    result = read_result(STORED / "leaderboard.json")
    board, details = result.tables["leaderboard"], result.tables["details"].records()
    artifacts = list(new[0].errors)
    stored = [
        Standing(
            str(row["method"]),
            {artifact: row[artifact] for artifact in artifacts},
            [
                as_number(detail[CHANGE])
                for detail in details
                if detail["method"] == row["method"] and detail["artifact"] in artifacts
            ],
            {column: row[column] for column in _COSTS},
        )
        for row in board.records()
    ]
    origin = f"{board.protocol} Stored times are from {result.provenance.hardware}."
    stored_data = result.details["data"]
    if not (isinstance(stored_data, Mapping) and set(fingerprints) <= set(stored_data)):
        apart = "The stored leaderboard, on other test data, so not to be ranked with yours."
        other = table(stored, origin)
        return {
            "leaderboard": table(new, protocol),
            "stored": replace(other, caption=f"{apart} {other.caption}"),
        }
    measured = {standing.method for standing in new}
    both = [replace(s, costs={**s.costs, "row": "new"}) for s in new]
    both += [
        replace(s, costs={**s.costs, "row": "stored"}) for s in stored if s.method not in measured
    ]
    same = protocol == board.protocol
    merged = table(both, origin if same else f"New rows: {protocol} Stored rows: {origin}")
    return {"leaderboard": merged}


def stored_methods() -> set[Cell]:
    return {row[0] for row in read_result(STORED / "leaderboard.json").tables["leaderboard"].rows}
