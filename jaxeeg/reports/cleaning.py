"""The page that shows what cleaning did to one recording."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from jaxeeg.cleaning.excerpts import Detail, Excerpt
from jaxeeg.cleaning.tally import Tally
from jaxeeg.model import Model
from jaxeeg.recordings.positions import positions
from jaxeeg.recordings.recording import Recording
from jaxeeg.reports import html, plots

_TRACES = 12


def write_report(
    path: Path, recording: Recording, tally: Tally, model: Model, strength: float
) -> None:
    info, spec = recording.signal.info, model.spec
    parts = [html.warning(text) for text in (*tally.warnings(), tally.advice) if text]
    parts += [html.paragraph(line) for line in (*tally.summary(), *tally.notes, *recording.notes)]
    facts = (
        len(tally.names),
        f"{tally.sfreq:g} Hz",
        f"{spec.name} ({spec.preset})",
        f"{strength:g}",
    )
    parts.append(html.table(("channels cleaned", "rate", "model", "strength"), [facts]))
    if tally.detail and tally.powers:
        removed = np.concatenate(tally.powers, -1)[1].mean(-1)
        order = np.argsort(-removed)
        # The most changed channels, and a spread of the others.
        ranks = np.r_[0:4, np.linspace(4, len(order) - 1, _TRACES - 4)].astype(int)
        shown = order[ranks] if len(order) > _TRACES else order
        parts += [
            html.heading("Traces"),
            html.figure(
                _traces(tally.detail.excerpts()["worst"], tally.names, shown, tally.sfreq),
                "Before, after and the removed signal, on one scale, where most was removed.",
            ),
            html.heading("Timeline"),
            html.figure(_timeline(tally), "The share of each second's power that was removed."),
        ]
        if np.any(tally.detail.spectra):
            parts += [
                html.heading("Spectra"),
                html.figure(_spectra(tally.detail), "Mean of all channels."),
            ]
        parts.append(html.heading("Scalp maps"))
        parts.append(
            _maps(tally, positions(info, [info["ch_names"].index(n) for n in tally.names]))
        )
    html.write_page(path, f"Cleaning of {recording.path.name}", parts)


def _traces(excerpt: Excerpt, names: list[str], shown: np.ndarray, sfreq: float) -> Figure:
    before, after = (np.ma.masked_invalid(x[shown]) * 1e6 for x in (excerpt.before, excerpt.after))
    level = np.ma.median(after, axis=1, keepdims=True)
    panels = {
        "before": (before - level, plots.BEFORE),
        "after": (after - level, plots.AFTER),
        "removed": (before - after, plots.REMOVED),
    }
    spread = np.quantile(np.abs((before - level).filled(0)), 0.995, axis=1)
    gap = float(f"{max(np.median(spread) * 2, spread.max() * 0.8):.1g}") or 1.0
    figure, axes = plots.grid(3, 1, 0.9 + 0.22 * len(shown), sharex=True, sharey=True)
    time, offsets = excerpt.start + np.arange(before.shape[1]) / sfreq, -gap * np.arange(len(shown))
    top = np.clip(1.05 * (before - level)[0].filled(0).max(), gap, 3 * gap)
    for ax, (title, (x, colour)) in zip(axes, panels.items(), strict=True):
        ax.plot(time, (x + offsets[:, None]).T, color=colour, lw=0.6)
        ax.set_yticks(offsets, [plots.plain(names[i][:24]) for i in shown], fontsize=8)
        ax.set_title(title, loc="left")
        ax.set(xlim=(time[0], time[-1]), ylim=(offsets[-1] - 1.3 * gap, top))
    axes[0].set_title(f"rows are {gap:g} µV apart", loc="right", fontsize=9)
    axes[-1].set_xlabel("seconds")
    return figure


def _timeline(tally: Tally) -> Figure:
    shares, times = tally.shares(), np.concatenate(tally.times)
    bins = min(len(times), 1000)
    end = times[-1] + (np.median(np.diff(times)) if len(times) > 1 else 1)
    column = np.minimum(((times + end / bins / 2) / end * bins).astype(int), bins - 1)
    counts = np.ma.masked_equal(np.bincount(column, minlength=bins), 0)
    image = np.ma.array([np.bincount(column, row, bins) / counts for row in shares])
    figure, (ax,) = plots.grid(1, 1, min(1.6 + 0.12 * len(shares), 5))
    extent = (0, end, len(shares) - 0.5, -0.5)
    drawn = ax.imshow(
        image, "Purples", aspect="auto", extent=extent, vmin=0, vmax=1, interpolation="nearest"
    )
    ticks = range(0, len(shares), -(-len(shares) // 32))
    ax.set_yticks(ticks, [plots.plain(tally.names[i][:24]) for i in ticks], fontsize=8)
    ax.set_xlabel("seconds")
    figure.colorbar(drawn, label="share removed")
    return figure


def _spectra(tally: Detail) -> Figure:
    spectra = np.asarray(tally.spectra)[:, 1:131]
    frequencies = np.arange(1, spectra.shape[1] + 1) * tally.sfreq / round(tally.sfreq)
    figure, (ax,) = plots.grid(1, 1, 3)
    decibels = 10 * np.log10(spectra / spectra.max() + 1e-15)
    ax.plot(frequencies, decibels[0], color=plots.BEFORE, label="before")
    ax.plot(frequencies, decibels[1], color=plots.AFTER, label="after")
    ax.set(xlabel="Hz", ylabel="power (dB below the peak)")
    ax.legend()
    return figure


def _maps(tally: Tally, places: np.ndarray) -> str:
    _, placed = np.unique(places.round(4), axis=0, return_index=True)
    placed = placed[np.isfinite(places[placed, 0])]
    if len(placed) < 4:
        return html.paragraph(
            "Scalp maps need four or more channels with 10-20 names or positions."
        )
    sizes = 1e6 * np.sqrt(np.concatenate(tally.powers, -1).mean(-1))[:, placed]
    maps = plots.scalp_maps({"before": sizes[0], "removed": sizes[1]}, places[placed], "µV RMS")
    return html.figure(maps, "The signal in the model's band, and what was removed from it.")
