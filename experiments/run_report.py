"""The figures of a run's report."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from experiments.scoring import Scored
from experiments.tables import Table, with_interval
from jaxeeg.errors import JaxeegError
from jaxeeg.model import Model
from jaxeeg.models.registry import NETWORKS
from jaxeeg.recordings.positions import standard_positions
from jaxeeg.reports import html, plots
from jaxeeg.training.data import Pairs


def test_figures(name: str, model: Model, pairs: Pairs, scored: Scored) -> Iterator[str]:
    yield html.heading(f"Test set: {name}")
    summaries = scored.summaries
    if model.spec.channels:
        yield channel_errors(summaries)
    else:
        overall = [summary["overall"] for summary in summaries.values()]
        rows = [[key, *(with_interval(o[key]) for o in overall)] for key in overall[0]]
        yield Table("Means over all SNR levels.", ["metric", *summaries], rows).html()
        yield html.figure(_by_snr(summaries), "Means by SNR, with 95% intervals over groups.")
    yield html.figure(
        _examples(pairs, scored.denoised, model.spec.sfreq),
        "The test windows at the 10th, 50th and 90th percentile of the model's error"
        + (f", at {model.spec.channels[0]}." if model.spec.channels else "."),
    )
    if model.spec.channels and model.spec.name in NETWORKS:
        try:
            maps = model.attention_maps(pairs.noisy[:1])
        except JaxeegError:  # not every network has attention
            return
        yield html.figure(plots.attention_figure(maps), "Attention in the first test window.")


def channel_errors(summaries: dict[str, Any], caption: str = "Test MSE by channel.") -> str:
    """Scalp maps of each method's "by_channel"."""
    maps = {name: np.array(list(s["by_channel"].values())) for name, s in summaries.items()}
    positions = standard_positions(list(next(iter(summaries.values()))["by_channel"]))
    top = 4 * float(np.median(list(maps.values())))  # or blinks would leave all other maps blank
    figure = plots.scalp_maps({k: np.minimum(v, top) for k, v in maps.items()}, positions, "MSE")
    if np.max(list(maps.values())) > top:
        caption += f" Values above {top:.2g} are drawn as that."
    return html.figure(figure, caption)


def snr_curve(ax: Any, by_snr: dict[Any, Any], key: str, **style: Any) -> None:
    """One score's mean over the levels, in a band that is its interval."""
    levels = np.array(list(by_snr), float)
    mean, low, high = (
        np.array([row[key][end] for row in by_snr.values()], float)
        for end in ("mean", "low", "high")
    )
    (line,) = ax.plot(levels, mean, marker=".", **style)
    ax.fill_between(levels, low, high, color=line.get_color(), alpha=0.15, lw=0)


def _by_snr(summaries: dict[str, Any]) -> Figure:
    figure, axes = plots.grid(1, 3)
    for ax, key in zip(axes, ("rrmse_t", "rrmse_f", "cc"), strict=True):
        for method, summary in summaries.items():
            snr_curve(ax, summary["by_snr"], key, label=method)
        ax.set(xlabel="SNR (dB)", title=key, yscale="linear" if key == "cc" else "log")
    axes[-1].legend()
    return figure


def _examples(pairs: Pairs, denoised: np.ndarray, sfreq: float) -> Figure:
    order = np.argsort(((denoised - pairs.clean) ** 2).mean((1, 2)))
    figure, axes = plots.grid(3, 1, 1.7, sharex=True)
    time = np.arange(denoised.shape[1]) / sfreq
    for ax, share in zip(axes, (0.1, 0.5, 0.9), strict=True):
        row = order[int(share * len(order))]
        ax.plot(time, pairs.noisy[row, :, 0], color=plots.BEFORE, lw=0.7, label="noisy")
        ax.plot(time, pairs.clean[row, :, 0], color=plots.TRUTH, lw=0.9, label="clean")
        ax.plot(time, denoised[row, :, 0], color=plots.AFTER, lw=0.9, label="denoised")
    axes[0].legend(ncols=3)
    axes[-1].set_xlabel("seconds")
    return figure


def loss_figure(rows: list[dict[str, float]]) -> Iterator[str]:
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
