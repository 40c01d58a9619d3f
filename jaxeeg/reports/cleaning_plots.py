"""The figures in a recording's report."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from jaxeeg.cleaning.excerpts import Detail, Excerpt
from jaxeeg.cleaning.tally import Tally
from jaxeeg.reports import plots

_TRACES, _MOST_CHANGED = 12, 4
_REACH = 2.5  # rows, beyond which a trace is cut off
_TIMELINE_BINS, _TIMELINE_NAMES = 1000, 32
_TOP_HZ = 130
_VOLTS = (1e-8, 1e-3)


class Unit(NamedTuple):
    name: str
    factor: float  # from the data's own


def unit_of(tally: Tally) -> Unit:
    """Microvolts, unless the values cannot be volts of EEG: many files and arrays state no unit."""
    usual = np.sqrt(np.median(np.concatenate(tally.powers, -1)[0]))
    return Unit("µV", 1e6) if _VOLTS[0] < usual < _VOLTS[1] else Unit("units", 1.0)


def spread_of(changes: np.ndarray) -> np.ndarray:
    """The most changed channels and a spread of the others, in the recording's order."""
    order = np.argsort(-changes, kind="stable")
    if len(order) > _TRACES:
        others = np.linspace(_MOST_CHANGED, len(order) - 1, _TRACES - _MOST_CHANGED, dtype=int)
        order = order[np.r_[:_MOST_CHANGED, others]]
    return np.sort(order)


@dataclass(frozen=True)
class Traces:
    """Draws excerpts. A `gap` is the distance between rows, in the `unit` shown."""

    names: list[str]
    detail: Detail
    unit: Unit

    def usual_gap(self, excerpt: Excerpt) -> float:
        """One that suits the cleaned signal of a usual channel, whatever else happens."""
        _, after = self._centred(excerpt)
        return _rounded(4 * np.median(np.quantile(np.abs(after.filled(0)), 0.9, axis=1)))

    def draw_whole(self, excerpt: Excerpt, least_gap: float, title: str) -> Figure:
        """The channels that lost most, with nothing cut off."""
        before, after = self._centred(excerpt)
        shown = np.sort(np.argsort(-((before - after).filled(0) ** 2).sum(1))[: _TRACES // 2])
        gap = max(least_gap, _rounded(1.5 * np.abs(before[shown].filled(0)).max() / _REACH))
        return self.draw(excerpt, shown, gap, title)

    def draw(self, excerpt: Excerpt, shown: np.ndarray, gap: float, title: str) -> Figure:
        before, after = (x[shown] / gap for x in self._centred(excerpt))
        time = excerpt.start + np.arange(before.shape[1]) / self.detail.sfreq
        rows = -np.arange(len(shown))
        figure, (left, right) = plots.grid(
            1, 2, 1.9 + 0.25 * len(shown), sharex=True, sharey=True, width_ratios=(3, 2)
        )
        for ax, x, colour in (
            (left, before, plots.BEFORE),
            (left, after, plots.AFTER),
            (right, before - after, plots.REMOVED),
        ):
            ax.plot(time, np.ma.clip(x, -_REACH, _REACH).T + rows, color=colour, lw=0.6)
            ax.set_xlabel(_time_label(self.detail))
        left.set_yticks(rows, labels := [_label(self.names[i]) for i in shown], fontsize=8)
        # Set margins: an automatic layout would double the time that the page takes.
        figure.set_layout_engine(None)
        inch, margin = 1 / figure.get_figheight(), 0.02 + 0.007 * max(map(len, labels))
        figure.subplots_adjust(margin, 0.5 * inch, 0.985, 1 - 0.3 * inch, wspace=0.05)
        left.set(xlim=(time[0], time[-1]), ylim=(rows[-1] - _REACH, _REACH))
        left.set_title(f"{title}: before and after", loc="left")
        right.set_title("removed", loc="left")
        right.set_title(f"rows are {gap:g} {self.unit.name} apart", loc="right", fontsize=9)
        return figure

    def _centred(self, excerpt: Excerpt) -> np.ma.MaskedArray:
        """(before or after, channels, time)."""
        both = np.ma.masked_invalid([excerpt.before, excerpt.after]) * self.unit.factor
        return both - np.ma.median(both[1], axis=1, keepdims=True)


def timeline(tally: Tally, detail: Detail) -> Figure:
    shares, times = tally.shares(), np.concatenate(tally.times)
    bins = min(len(times), _TIMELINE_BINS)
    end = times[-1] + (np.median(np.diff(times)) if len(times) > 1 else 1)
    column = np.minimum(((times + end / bins / 2) / end * bins).astype(int), bins - 1)
    counts = np.ma.masked_equal(np.bincount(column, minlength=bins), 0)
    image = np.ma.array([np.bincount(column, row, bins) / counts for row in shares])
    figure, (ax,) = plots.grid(1, 1, min(1.6 + 0.12 * len(shares), 5))
    extent = (0, end, len(shares) - 0.5, -0.5)
    drawn = ax.imshow(
        image, "Purples", aspect="auto", extent=extent, vmin=0, vmax=1, interpolation="nearest"
    )
    ticks = range(0, len(shares), -(-len(shares) // _TIMELINE_NAMES))
    ax.set_yticks(ticks, [_label(tally.names[i]) for i in ticks], fontsize=8)
    ax.set_xlabel(_time_label(detail))
    figure.colorbar(drawn, label="share removed")
    return figure


def spectra(detail: Detail) -> Figure:
    powers = np.asarray(detail.spectra)[:, 1 : _TOP_HZ + 1]
    frequencies = np.arange(1, powers.shape[1] + 1) * detail.sfreq / round(detail.sfreq)
    figure, (ax,) = plots.grid(1, 1, 3)
    decibels = 10 * np.log10(powers / powers.max() + 1e-15)
    ax.plot(frequencies, decibels[0], color=plots.BEFORE, label="before")
    ax.plot(frequencies, decibels[1], color=plots.AFTER, label="after")
    ax.set(xlabel="Hz", ylabel="power (dB below the peak)")
    ax.legend()
    return figure


def _rounded(size: float) -> float:
    return float(f"{size:.1g}") or 1.0


def _label(name: str) -> str:
    return plots.plain(name[:24])


def _time_label(detail: Detail) -> str:
    return "seconds, with the epochs end to end" if detail.epochs else "seconds"
