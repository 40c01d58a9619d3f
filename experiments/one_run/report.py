"""The tables and figures of a run's report."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.one_run.scoring import ByMethod, Scores
from experiments.one_run.traces import traces
from experiments.reporting.tables import INTERVALS, Interval, Row, Table
from jaxeeg.channels.positions import standard_positions
from jaxeeg.errors import JaxeegError
from jaxeeg.metrics.statistics import Summary
from jaxeeg.models.model import Model
from jaxeeg.reports import html, plots
from jaxeeg.reports.plots import LineStyle
from jaxeeg.training.data import Pairs


def headline(scores: Scores) -> Row:
    """The columns by which methods are compared."""
    overall = scores.overall
    if scores.by_class:
        by_class = {name: row["mse"]["mean"] for name, row in scores.by_class.items()}
        return {"MSE": Interval.from_bounds(overall["mse"]), **by_class}
    change = overall.get("clean_change")
    return {
        "RRMSE time": Interval.from_bounds(overall["rrmse_t"]),
        "RRMSE spectrum": overall["rrmse_f"]["mean"],
        "CC": overall["cc"]["mean"],
        "change to clean EEG": change["mean"] if change else None,
    }


def score_table(tests: Mapping[str, ByMethod], title: str, protocol: str) -> Table:
    rows = [
        {"test set": test, "method": method, **headline(scores)}
        for test, by_method in tests.items()
        for method, scores in by_method.items()
    ]
    return Table.from_records(f"{title}. {INTERVALS}", rows, protocol=protocol)


def test_figures(
    name: str, pairs: Pairs, sfreq: float, by_method: ByMethod, denoised: np.ndarray
) -> Iterator[str]:
    yield html.heading(f"Test set: {name}")
    floor = by_method["untouched"]
    if floor.by_channel:
        yield channel_errors({method: s.by_channel for method, s in by_method.items()})
    else:
        means = [
            {"metric": key}
            | {
                m: Interval.from_bounds(s.overall[key])
                for m, s in by_method.items()
                if key in s.overall
            }
            for key in floor.overall
        ]
        yield Table.from_records("Means over all SNR levels.", means).html()
        yield html.figure(_by_snr(by_method), "Means by SNR, with 95% intervals over groups.")
    yield html.figure(
        _examples(pairs, denoised, sfreq),
        "The test windows at the 10th, 50th and 90th percentile of the model's error"
        + (f", at {next(iter(floor.by_channel))}." if floor.by_channel else "."),
    )


def attention_figure(model: Model, pairs: Pairs) -> str:
    """Empty for a model without attention."""
    try:
        maps = model.attention_maps(pairs.noisy[:1])
    except JaxeegError:
        return ""
    return html.figure(plots.attention_figure(maps), "Attention in the first test window.")


def channel_errors(
    errors: Mapping[str, Mapping[str, float]], caption: str = "Test MSE by channel."
) -> str:
    """A scalp map for each method, from its errors by channel name."""
    maps = {method: np.array(list(by_channel.values())) for method, by_channel in errors.items()}
    positions = standard_positions(list(next(iter(errors.values()))))
    top = 4 * float(np.median(list(maps.values())))  # or blinks would leave all other maps blank
    figure = plots.scalp_maps({k: np.minimum(v, top) for k, v in maps.items()}, positions, "MSE")
    if np.max(list(maps.values())) > top:
        caption += f" Values above {top:.2g} are drawn as that."
    return html.figure(figure, caption)


def snr_curve(ax: Axes, by_snr: Mapping[int, Summary], key: str, style: LineStyle) -> None:
    """One score's mean over the levels, in a band that is its interval."""
    levels = np.array(list(by_snr), float)
    bounds = [row[key] for row in by_snr.values()]
    mean, low, high = np.array([(b["mean"], b["low"], b["high"]) for b in bounds], float).T
    (line,) = ax.plot(levels, mean, marker=".", **style)
    ax.fill_between(levels, low, high, color=line.get_color(), alpha=0.15, lw=0)


def _by_snr(by_method: ByMethod) -> Figure:
    figure, axes = plots.grid(1, 3)
    titles = {"rrmse_t": "RRMSE time", "rrmse_f": "RRMSE spectrum", "cc": "CC"}
    for ax, (key, title) in zip(axes, titles.items(), strict=True):
        for method, scores in by_method.items():
            snr_curve(ax, scores.by_snr, key, {"label": method})
        ax.set(xlabel="SNR (dB)", title=title, yscale="linear" if key == "cc" else "log")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _examples(pairs: Pairs, denoised: np.ndarray, sfreq: float) -> Figure:
    order = np.argsort(((denoised - pairs.clean) ** 2).mean((1, 2)))
    rows = order[[int(quantile * len(order)) for quantile in (0.1, 0.5, 0.9)]]
    return traces(pairs.take(rows), denoised[rows], sfreq)


def loss_figure(rows: Sequence[Mapping[str, float]]) -> Iterator[str]:
    if not rows:
        return
    figure, axes = plots.grid(1, 2)
    steps = [row["step"] for row in rows]
    for key in rows[0]:
        if key not in ("step", "seconds", "data_seconds"):
            axes[int(key == "validation")].plot(steps, [row[key] for row in rows], ".-", label=key)
    for ax in axes:
        ax.set_xlabel("step")
        ax.legend()
    yield html.heading("Training")
    yield html.figure(figure, "Training losses, and the validation error that picks the weights.")
