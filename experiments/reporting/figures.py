"""The figures in the docs, each drawn from a stored result."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.reporting.results import read_result
from experiments.reporting.tables import Cell, Interval, Table, as_number
from jaxeeg.reports import plots
from jaxeeg.system.files import atomic_path

Tables = Mapping[str, Table]
_PEERS = {
    "jaxeeg": plots.AFTER,
    "thorough": "#7fb8e6",
    "ICA + ICLabel": "#e0a030",
    "ASR": "#8a8a8a",
}
# For each panel of the cleaner's figure: its title, and each bar's label, table and row.
_PANELS = {
    "Brain activity kept\n(higher is better)": [
        ("real seizures", "real-kept", "seizures (Siena)"),
        ("real flicker responses", "real-kept", "flicker responses (ssvep-exo)"),
        ("simulated spikes", "simulated-kept", "temporal spikes among blinks"),
        ("simulated K-complexes", "simulated-kept", "K-complexes among blinks"),
    ],
    "Real blinks left\n(lower is better)": [
        ("adults", "blinks", "adults, 64 channels (eegmmidb)"),
        ("children", "blinks", "children, 19 channels"),
        ("a headband", "blinks", "a headband, 4 channels (muse-cueing)"),
    ],
    "Error with added artifacts\n(lower is better)": [
        ("blinks", "added", "blinks, 19 channels"),
        ("jaw clenches", "added", "jaw clenches, 19 channels"),
        ("reading", "added", "reading saccades, 19 channels"),
        ("a small heartbeat", "added", "a heartbeat of 20 µV, 19 channels"),
        ("real movement", "mess", "real movement"),
        ("chewing", "mess", "chewing"),
        ("nothing added", "added", "nothing, 19 channels"),
    ],
}


def _cleaner(tables: Tables) -> Figure:
    figure, axes = plots.grid(1, len(_PANELS), 4.6)
    for ax, (title, bars) in zip(axes, _PANELS.items(), strict=True):
        rows = [next(r for r in tables[name].records() if r[""] == row) for _, name, row in bars]
        for offset, (peer, colour) in enumerate(_PEERS.items()):
            means, margins = _bounds([row[peer] for row in rows])
            places = np.arange(len(rows)) + 0.21 * (offset - 1.5)
            ax.barh(
                places, means, 0.2, xerr=margins, color=colour, label=peer, error_kw={"lw": 0.7}
            )
        ax.set_yticks(range(len(bars)), [label for label, *_ in bars])
        ax.set(title=title, xlim=(0, 1.25), ylim=(len(bars) - 0.5, -0.5))
        _tidy(ax)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _by_snr(tables: Tables) -> Figure:
    table = tables["rrmse_t-by-snr"]
    artifacts = list(dict.fromkeys(str(row[0]) for row in table.rows))
    methods = [name for name in table.columns[2:] if name != "untouched"]  # it would dwarf them
    figure, axes = plots.grid(1, len(artifacts), 3.2, sharey=True)
    for ax, artifact in zip(axes, artifacts, strict=True):
        rows = [row for row in table.records() if row["artifact"] == artifact]
        levels = [as_number(row["SNR (dB)"]) for row in rows]
        for method in methods:
            means, margins = _bounds([row[method] for row in rows])
            style = {"color": "grey", "ls": "--"} if method == "linear_filter" else {}
            (line,) = ax.plot(levels, means, label=method, **style)
            ax.fill_between(
                levels, means - margins, means + margins, fc=line.get_color(), alpha=0.15
            )
        ax.set(title=artifact.upper(), xlabel="signal-to-noise ratio (dB)")
        _tidy(ax)
    axes[0].set(ylabel="relative error (RRMSE)", ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _leak(tables: Tables) -> Figure:
    rows = tables["leak"].records()
    figure, (ax,) = plots.grid(1, 1, 2.6)
    bars = {
        "RRMSE time": ("the network", plots.AFTER),
        "RRMSE time, linear filter": ("a linear filter", "#8a8a8a"),
    }
    for offset, (column, (label, colour)) in zip((-0.19, 0.19), bars.items(), strict=True):
        means, margins = _bounds([row[column] for row in rows])
        ax.barh(np.arange(len(rows)) + offset, means, 0.36, xerr=margins, color=colour, label=label)
    ax.set_yticks(range(len(rows)), [f"split: {row['split']}" for row in rows])
    ax.set(xlabel="relative error on the test set (RRMSE)", ylim=(len(rows) - 0.5, -0.5))
    _tidy(ax)
    figure.legend(loc="outside right upper")
    return figure


def _bounds(cells: list[Cell]) -> tuple[np.ndarray, np.ndarray]:
    margins = [cell.margin or 0 if isinstance(cell, Interval) else 0 for cell in cells]
    return np.array([as_number(cell) for cell in cells]), np.array(margins)


def _tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)


#: By its file's name: the result that a figure shows, and how it is drawn.
FIGURES: Mapping[str, tuple[str, Callable[[Tables], Figure]]] = {
    "cleaner.png": ("cleaner", _cleaner),
    "by-snr.png": ("multires-b", _by_snr),
    "leak.png": ("leak", _leak),
}


def is_current(path: Path, results: Path) -> bool:
    """Whether it was drawn from today's result. Its pixels depend on Matplotlib's version."""
    return path.exists() and _digest(path, results).encode() in path.read_bytes()


def drawing(name: str, results: Path) -> Figure:
    source, function = FIGURES[name]
    return function(read_result(results / f"{source}.json").tables)


def draw(path: Path, results: Path) -> None:
    figure = drawing(path.name, results)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format="png", dpi=110, metadata={"Source": _digest(path, results)})


def _digest(path: Path, results: Path) -> str:
    tables = read_result(results / f"{FIGURES[path.name][0]}.json").tables
    return hashlib.sha256("".join(table.csv() for table in tables.values()).encode()).hexdigest()
