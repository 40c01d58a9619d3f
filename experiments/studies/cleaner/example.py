"""The README's picture: blinks go, and the seizure beside them stays."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import jaxeeg
from data_builders.people import siena_files
from experiments.many_runs.study import Study
from experiments.reporting.results import Result, publish
from experiments.studies.cleaner.cases import after_calm
from jaxeeg.reports import html, plots
from jaxeeg.system.files import atomic_path

_SEIZURE = "PN00-4_seizure.edf"  # chosen for its clear blinks during the rhythm
_CHANNELS = {"Fp1": "Fp1, above the left eye", "F8": "F8, at the right temple"}


@dataclass(frozen=True)
class Config:
    """As in the benchmark, the seizure follows a calm minute. Some `seconds` of it are shown."""

    seconds: tuple[float, ...] = (19.0, 26.0)


def run(config: Config, workdir: Path) -> Result:
    logging.getLogger("jaxeeg").setLevel(logging.ERROR)
    calm, seizure = next(pair for pair in siena_files("test") if pair[1].name == _SEIZURE)
    given, onset = after_calm(calm, seizure)
    cleaned = jaxeeg.clean(given.data, given.sfreq, ch_names=given.names)
    time = (np.arange(cleaned.shape[1]) - onset) / given.sfreq
    shown = (time >= config.seconds[0]) & (time <= config.seconds[-1])
    figure, axes = plots.grid(len(_CHANNELS), 1, 1.45, sharex=True)
    lines = ((given.data, plots.BEFORE, "recorded"), (cleaned, plots.AFTER, "cleaned"))
    for ax, (name, title) in zip(axes, _CHANNELS.items(), strict=True):
        for x, colour, label in lines:
            ax.plot(
                time[shown], 1e6 * x[given.names.index(name), shown], colour, lw=0.9, label=label
            )
        ax.set_title(title, loc="left", fontsize=10)
        ax.set(ylabel="µV", xlim=time[shown][[0, -1]])
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].legend(ncols=2, loc="upper right", frameon=False)
    axes[-1].set_xlabel("seconds into the seizure")
    with atomic_path(workdir / "example.png") as scratch:
        figure.savefig(scratch, format="png", dpi=110)
    return publish(
        workdir, "An example", {}, [html.figure(figure, "Siena, PN00.")], {"config": config}
    )


STUDY = Study(run, Config())
