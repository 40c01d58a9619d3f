"""The tables that compare methods on one artifact."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from experiments.many_runs.outcomes import Outcomes
from experiments.many_runs.plan import FLOORS
from experiments.reporting.tables import INTERVALS, Interval, Row, Style
from jaxeeg import metrics
from jaxeeg.metrics.kernels import BANDS

TITLES = {
    "rrmse_t": "RRMSE time",
    "rrmse_f": "RRMSE spectrum",
    "cc": "CC",
    "eta": "η (%)",
    "gamma": "γ (%)",
    "ssim": "SSIM",
    "mi": "MI",
}
_IN_PERCENT = ("eta", "gamma")


@dataclass(frozen=True)
class Tabulation:
    """A table whose `rows` are made for one artifact at a time."""

    caption: str
    rows: Callable[[Outcomes], Iterable[Row]]
    styles: Mapping[str, Style] = field(default_factory=dict)


def scores(keys: Sequence[str], caption: str = "Means over the levels.") -> Tabulation:
    def rows(outcomes: Outcomes) -> Iterator[Row]:
        for method, outcome in outcomes.items():
            cells = {TITLES[key]: Interval.from_bounds(outcome.overall[key]) for key in keys}
            yield {"method": method, **cells}

    return Tabulation(f"{caption} {INTERVALS}", rows, {TITLES[k]: "tenths" for k in _IN_PERCENT})


def by_level(key: str) -> Tabulation:
    def rows(outcomes: Outcomes) -> Iterator[Row]:
        for level in outcomes["untouched"].by_snr:
            cells = {m: Interval.from_bounds(o.by_snr[level][key]) for m, o in outcomes.items()}
            yield {"SNR (dB)": level, **cells}

    return Tabulation(f"{TITLES[key]} by SNR. {INTERVALS}", rows)


def band_power() -> Tabulation:
    def rows(outcomes: Outcomes) -> Iterator[Row]:
        given = outcomes["untouched"]
        truth = metrics.evaluate(given.clean, given.clean, given.noisy, given.sfreq)
        scored = {"clean EEG": truth} | {method: o.scores for method, o in outcomes.items()}
        for name, found in scored.items():
            shares = {band: float(found[f"{band}_ratio"].mean()) for band in BANDS}
            gaps = [abs(share - truth[f"{band}_ratio"].mean()) for band, share in shares.items()]
            yield {"method": name, **shares, "mean gap": float(sum(gaps) / len(gaps))}

    caption = "Shares of the power in 1 to 80 Hz, and their mean gap from those of the clean EEG."
    return Tabulation(caption, rows)


def kruskal_wallis(keys: Sequence[str], among: Sequence[str] = ()) -> Tabulation:
    """At each level, whether the methods `among` differ: by default, all but the floors."""

    def rows(outcomes: Outcomes) -> Iterator[Row]:
        methods = [m for m in among or outcomes if m in outcomes and m not in FLOORS]
        compared = [outcomes[method] for method in methods]
        for level in compared[0].by_snr if len(compared) > 1 else ():
            at = compared[0].snr == level
            groups = compared[0].groups[at]
            tests = {
                key: metrics.kruskal_wallis(*(o.scores[key][at] for o in compared), groups=groups)
                for key in keys
            }
            yield {"SNR (dB)": level, **{TITLES[key]: p for key, (_, p) in tests.items()}}

    names = ", ".join(among) or "the models"
    caption = (
        f"Kruskal-Wallis p-values for a difference among {names}, on group means, uncorrected."
    )
    return Tabulation(caption, rows, {TITLES[key]: "scientific" for key in keys})
