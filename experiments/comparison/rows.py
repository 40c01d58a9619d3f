"""The rows of the tables that compare methods on one artifact."""

from collections.abc import Iterator, Sequence
from typing import Any

from experiments.comparison.outcomes import Outcomes
from experiments.comparison.plan import FLOORS
from experiments.tables import with_interval
from jaxeeg import metrics
from jaxeeg.metrics.kernels import BANDS

Rows = Iterator[dict[str, Any]]
TITLES = {
    "rrmse_t": "RRMSE time",
    "rrmse_f": "RRMSE spectrum",
    "cc": "CC",
    "eta": "η (%)",
    "gamma": "γ (%)",
    "ssim": "SSIM",
    "mi": "MI",
}
INTERVALS = "± is a 95% interval over groups."
BAND_POWER = "Shares of the power in 1 to 80 Hz, and their mean gap from those of the clean EEG."


def scores(outcomes: Outcomes, keys: Sequence[str]) -> Rows:
    for method, outcome in outcomes.items():
        yield {"method": method, **{TITLES[key]: _cell(key, outcome.overall) for key in keys}}


def by_level(outcomes: Outcomes, key: str) -> Rows:
    for level in outcomes["untouched"].by_snr:
        cells = {method: _cell(key, outcome.by_snr[level]) for method, outcome in outcomes.items()}
        yield {"SNR (dB)": int(level), **cells}


def band_power(outcomes: Outcomes) -> Rows:
    """Each band's share of the power, and the mean distance of the five from the clean EEG's."""
    given = outcomes["untouched"]
    truth = metrics.evaluate(given.clean, given.clean, given.noisy, given.sfreq)
    for name, found in {"clean EEG": truth, **{m: o.scores for m, o in outcomes.items()}}.items():
        shares = {band: float(found[f"{band}_ratio"].mean()) for band in BANDS}
        gaps = [abs(share - truth[f"{band}_ratio"].mean()) for band, share in shares.items()]
        yield {"method": name, **shares, "mean gap": float(sum(gaps) / len(gaps))}


def kruskal_wallis(outcomes: Outcomes, keys: Sequence[str]) -> Rows:
    """At each level, the p-value for whether the methods, without the floors, differ."""
    compared = [outcome for method, outcome in outcomes.items() if method not in FLOORS]
    for level in compared[0].by_snr if len(compared) > 1 else ():
        at = compared[0].snr == level
        tests = {
            key: metrics.kruskal_wallis(
                *(outcome.scores[key][at] for outcome in compared), groups=compared[0].groups[at]
            )
            for key in keys
        }
        yield {"SNR (dB)": int(level), **{TITLES[key]: f"{p:.1e}" for key, (_, p) in tests.items()}}


def _cell(key: str, summary: dict[str, Any]) -> str:
    return with_interval(summary[key], digits=1 if "%" in TITLES[key] else 3)
