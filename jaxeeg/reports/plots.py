"""Drawing that several reports share. Figures are made without pyplot, so no window opens."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from matplotlib.figure import Figure

BEFORE, AFTER, TRUTH, REMOVED = "#d1603d", "#1f5fa8", "#222222", "#7a4fa3"


class LineStyle(TypedDict, total=False):
    color: str
    ls: str
    label: str


def grid(rows: int, columns: int, height: float = 2.8, **options: Any) -> tuple[Figure, np.ndarray]:
    """A page-wide figure, `height` inches a row, and its axes as a flat array."""
    figure = Figure(figsize=(10.4, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def plain(text: str) -> str:
    """Text from a file, safe from Matplotlib's reading of $ as mathematics."""
    return text.replace("$", r"\$")


def scalp_maps(
    maps: Mapping[str, np.ndarray], positions: np.ndarray, unit: str, common: bool = True
) -> Figure:
    """One map per entry, on a `common` scale or each on its own.

    `positions` are unit vectors from the head's centre.
    """
    from mne.viz import plot_topomap

    polar = np.arccos(np.clip(positions[:, 2], -1, 1))
    azimuth = np.arctan2(positions[:, 1], positions[:, 0])
    flat = (polar / max(polar.max(), np.pi / 2))[:, None] * np.c_[np.cos(azimuth), np.sin(azimuth)]
    columns = min(len(maps), 4)
    figure, axes = grid(math.ceil(len(maps) / columns), columns)
    for ax in axes:
        ax.set_axis_off()
    for ax, (title, values) in zip(axes, maps.items(), strict=False):
        scaled = np.array(list(maps.values())) if common else values
        high, signed = max(1e-30, np.abs(scaled).max()), scaled.min() < 0
        style = {"cmap": "RdBu_r" if signed else "Reds", "vlim": (-high if signed else 0, high)}
        image, _ = plot_topomap(values, flat, axes=ax, sphere=1.0, contours=0, show=False, **style)
        ax.set_title(plain(title))
        if not common:
            figure.colorbar(image, ax=ax, label=unit, shrink=0.6)
    if common:
        figure.colorbar(image, ax=list(axes), label=unit, shrink=0.8)
    return figure


def attention_figure(maps: Mapping[str, np.ndarray], heads: Sequence[int] = range(4)) -> Figure:
    """The first window of `Model.attention_maps`: a row per layer and a column per head."""
    shown = [head for head in heads if head < min(w.shape[1] for w in maps.values())]
    figure, axes = grid(len(maps), len(shown), 2.6)
    panels = ((name, head, weights[0, head]) for name, weights in maps.items() for head in shown)
    for ax, (name, head, weights) in zip(axes, panels, strict=True):
        image = ax.imshow(weights, vmin=0, vmax=np.quantile(weights, 0.995), aspect="auto")
        ax.set(xlabel="key", ylabel="query")
        ax.set_title(f"{name}, head {head + 1}", fontsize=9)
        figure.colorbar(image, ax=ax)
    return figure
