"""How many components of a new ICA are not brain, by ICLabel, after cleaning."""

from collections.abc import Sequence

import mne
import numpy as np

from data_builders import evoked, ica
from data_builders.sources import resample
from experiments.reporting.tables import Cell, Table
from experiments.studies.evaluations.common import Cleaners, Findings, cleaned, imagery
from jaxeeg.reports import html, plots


def spider_area(radii: np.ndarray) -> float:
    """The area of the polygon with these radii on evenly spread axes."""
    return float(np.sin(2 * np.pi / len(radii)) / 2 * radii @ np.roll(radii, 1))


def _count(raw: mne.io.BaseRaw) -> int:
    x = resample(raw.get_data(), raw.info["sfreq"], 256)
    return int(
        (ica.cached_decomposition(ica.prepare(x, raw.ch_names, 256)).labels != "brain").sum()
    )


def evaluate(cleaners: Cleaners, people: Sequence[int]) -> Findings:
    flicker, p300 = list(evoked.ssvep_recordings()), next(evoked.p300_recordings())[0]
    names = [*(f"eegmmidb S{person:03}" for person in people), "ssvep-exo", "muse-p300"]
    figure, (ax,) = plots.grid(1, 1, 4.5, subplot_kw={"projection": "polar"})
    angles = np.linspace(0, 2 * np.pi, len(names) + 1)
    rows: list[list[Cell]] = []
    for name, model in cleaners.items():
        counts: list[float] = [_count(imagery(model, person)[0][0]) for person in people]
        counts.append(float(np.mean([_count(cleaned(raw, model)) for raw, _ in flicker])))
        counts.append(_count(cleaned(p300, model)))
        rows.append([name, *counts, spider_area(np.array(counts))])
        ax.plot(angles, [*counts, counts[0]], ".-", label=name)
    ax.set_xticks(angles[:-1], [name.removeprefix("eegmmidb ") for name in names])
    ax.tick_params(axis="x", pad=12)
    figure.legend(loc="outside right upper")
    caption = (
        "Components that ICLabel does not call brain (model-labelled), of at most 29 in eegmmidb "
        "(run 4), 7 in ssvep-exo (mean of four people) and 3 in muse-p300. A cleaner that erases "
        "signal can also score low here."
    )
    table = Table(caption, ["cleaner", *names, "spider area"], rows)
    return {"components": table}, [html.figure(figure, "Non-brain components.")]
