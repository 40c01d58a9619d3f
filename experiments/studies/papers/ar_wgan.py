"""AR-WGAN (Dong et al. 2023): against three methods, on segments and across people.

The paper adds EOG and EMG together, at a mean of -4 dB to the public data and -5 dB to its own.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

from experiments.many_runs import figures, rows
from experiments.many_runs.comparison import compare
from experiments.many_runs.plan import Plan, full_size
from experiments.many_runs.study import Study
from experiments.reporting.results import Result

_METHODS = ("ar_wgan+mse", "ar_wgan", "ar_wgan:seed-1", "ar_wgan:seed-2", "dae", "wiener", "emd")
_CAPTION = (
    "ar_wgan+mse follows the paper's Discussion, and ar_wgan, over three seeds, its equations. "
    "Its Wiener filter is fitted, and so nearer to linear_filter than to wiener."
)


def run(title: str, plan: Plan, workdir: Path) -> Result:
    tables = {
        "scores": rows.scores(("rrmse_t", "rrmse_f", "cc"), _CAPTION),
        "band-power": rows.band_power(),
    }
    drawn = [figures.waveforms, figures.time_frequency, figures.spectra, figures.losses]
    return compare(plan, workdir, title, tables, drawn)


# These networks are small enough to keep the paper's optimiser and its batches of five.
_PUBLIC = Plan(_METHODS, ("eog+emg",), steps=8000, batch_size=5, rates=(), levels=(-4,))
_PEOPLE = replace(_PUBLIC, source="eegmat", levels=(-5,), folds=5)
COMPARISON = Study(partial(run, "AR-WGAN against three methods"), _PUBLIC, full_size(_PUBLIC))
PEOPLE = Study(
    partial(run, "AR-WGAN on people it never saw"),
    replace(_PEOPLE, folds_run=1),
    replace(full_size(_PEOPLE), pairings=1),
)
