"""Whether one method's error is lower than another's by more than groups and seeds explain."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from experiments.reporting.results import STORED, Result, read_result
from experiments.reporting.tables import Cell, Interval, Style, Table
from jaxeeg import metrics

ALPHA = 0.05


class StoredErrors(TypedDict):
    """The numbers are joined by spaces: in our JSON each would take a line."""

    by_group: str
    sizes: str
    by_seed: str


@dataclass(frozen=True)
class Errors:
    """All that a test needs of a method's errors: their means by group and by seed."""

    by_group: np.ndarray
    sizes: np.ndarray  # the number of segments in each group
    by_seed: np.ndarray

    @classmethod
    def from_segments(cls, errors: ArrayLike, groups: ArrayLike) -> Self:
        """`errors` are (segments,) or (seeds, segments)."""
        errors = np.atleast_2d(errors)
        _, index, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        return cls(np.bincount(index, errors.mean(0)) / sizes, sizes, errors.mean(1))

    @classmethod
    def from_json(cls, stored: StoredErrors) -> Self:
        return cls(
            np.array(stored["by_group"].split(), float),
            np.array(stored["sizes"].split(), int),
            np.array(stored["by_seed"].split(), float),
        )

    def as_json(self) -> StoredErrors:
        return {
            "by_group": " ".join(f"{mean:.5g}" for mean in self.by_group),
            "sizes": " ".join(map(str, self.sizes)),
            "by_seed": " ".join(f"{mean:.5g}" for mean in self.by_seed),
        }

    @property
    def interval(self) -> Interval:
        return Interval.from_values(self._segments, self._groups)

    def minus(self, other: Self) -> tuple[Interval, float]:
        """The difference from another method's errors on the same test set, and its p-value."""
        found = metrics.mean_difference(self._segments, other._segments, groups=self._groups)
        return Interval.from_bounds(found), found["p"]

    @property
    def _segments(self) -> np.ndarray:
        """(seeds, segments) with the same means, and so the same intervals and tests."""
        return np.repeat(self.by_group, self.sizes) + (self.by_seed - self.by_seed.mean())[:, None]

    @property
    def _groups(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


ByArtifact = Mapping[str, Errors]


def record(errors: Mapping[str, ByArtifact]) -> dict[str, object]:
    """For the details of the leaderboard's result, where `against_leaderboard` finds it."""
    stored = {m: {a: e.as_json() for a, e in found.items()} for m, found in errors.items()}
    return {"errors": stored}


def against_leaderboard(
    new: Mapping[str, ByArtifact], fingerprints: Collection[str], stored: Result | None = None
) -> dict[str, Table]:
    """Each `new` method that the stored leaderboard lacks, tested against every other row.

    Rows measured here replace the stored ones, which count only if their test data is the same.
    """
    stored = stored or read_result(STORED / "leaderboard.json")
    board = {str(row["method"]): row for row in stored.tables["leaderboard"].records()}
    kept = cast(Mapping[str, Mapping[str, StoredErrors]], stored.details.get("errors", {}))
    rivals: dict[str, Mapping[str, Errors | Cell]] = {}
    if set(fingerprints) <= set(cast(Mapping[str, str], stored.details["data"])):
        for method, row in board.items():
            rivals[method] = row | {a: Errors.from_json(e) for a, e in kept.get(method, {}).items()}
    only_intervals = set(rivals) - set(kept) - set(new)
    rivals |= new
    rows = [
        row
        for method in new
        if method not in board
        for row in _rows(method, new[method], {m: e for m, e in rivals.items() if m != method})
    ]
    if not rows:
        return {}
    caption = (
        "Temporal RRMSE less that of each other row, so below 0 is better, with a 95% interval "
        "over groups and seeds. Each p is of a t-test paired by group, with Holm's correction for "
        "all of the method's tests."
    )
    if only_intervals:
        caption += " Against a row stored only as an interval, the test is unpaired and cautious."
    table = Table.from_records(caption, rows)
    styles: dict[str, Style] = {name: "p" for name in table.columns if name.startswith("p, ")}
    return {"significance": replace(table, styles=styles)}


def _rows(
    method: str, own: ByArtifact, rivals: Mapping[str, Mapping[str, Errors | Cell]]
) -> Sequence[dict[str, Cell]]:
    tests = {(rival, a): _test(own[a], rivals[rival][a]) for rival in rivals for a in own}
    rows: dict[str, dict[str, Cell]] = {r: {"method": method, "against": r} for r in rivals}
    corrected = metrics.holm([p for _, p in tests.values()])
    for (rival, artifact), p in zip(tests, corrected, strict=True):
        rows[rival] |= {artifact: tests[rival, artifact][0], f"p, {artifact}": float(p)}
    return list(rows.values())


def _test(own: Errors, other: Errors | Cell) -> tuple[Interval, float]:
    if isinstance(other, Errors):
        return own.minus(other)
    assert isinstance(other, Interval)
    mine, freedom = own.interval, len(own.sizes) - 1
    margin = float(np.hypot(mine.margin or 0, other.margin or 0))
    t = abs(mine.mean - other.mean) / margin * stats.t.isf(ALPHA / 2, freedom)
    return Interval(mine.mean - other.mean, margin), float(2 * stats.t.sf(t, freedom))
