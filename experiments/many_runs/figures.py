"""Figures that compare methods on one artifact, each as HTML with its caption."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from experiments.many_runs.outcomes import Outcome, Outcomes
from experiments.many_runs.plan import FLOORS
from experiments.many_runs.rows import TITLES
from experiments.one_run.report import snr_curve
from jaxeeg.reports import html, plots


def over_snr(outcomes: Outcomes, keys: tuple[str, ...]) -> str:
    figure, axes = _panels(len(keys), 3, 2.8)
    for ax, key in zip(axes, keys, strict=True):
        for method, outcome in outcomes.items():
            if method != "untouched":  # it would flatten the other curves
                snr_curve(ax, outcome.by_snr, key, _style(method, outcomes))
        ax.set(xlabel="SNR (dB)", title=TITLES[key])
    _legend(figure, axes[0])
    return html.figure(figure, "Means by SNR, with 95% intervals over groups.")


def losses(outcomes: Outcomes) -> str:
    logs = {method: log for method, outcome in outcomes.items() if (log := outcome.runs[0].log)}
    if not logs:
        return ""
    figure, (training, validation) = plots.grid(1, 2, sharey=True)
    for method, log in logs.items():
        steps, style = [row["step"] for row in log], {"marker": ".", **_style(method, outcomes)}
        training.plot(steps, [row.get("mse", row["loss"]) for row in log], **style)
        validation.plot(steps, [row["validation"] for row in log], **style)
    training.set(xlabel="step", ylabel="MSE", title="training", yscale="log")
    validation.set(xlabel="step", title="validation")
    _legend(figure, training)
    return html.figure(figure, "Loss curves. A training point is the mean since the one before.")


def waveforms(outcomes: Outcomes) -> str:
    given = outcomes["untouched"]
    row, time = _example(given), np.arange(given.clean.shape[1]) / given.sfreq
    figure, axes = _panels(len(outcomes), 2, 1.5, sharex=True)
    for ax, (method, outcome) in zip(axes, outcomes.items(), strict=True):
        colour = plots.BEFORE if method == "untouched" else plots.AFTER
        ax.plot(time, outcome.denoised[row], color=colour, lw=0.9)
        ax.plot(time, given.clean[row], color=plots.TRUTH, lw=0.6)
        ax.set_title(method, fontsize=10)
    figure.supxlabel("seconds", fontsize=10)
    caption = f"The first test segment at {given.snr[row]:g} dB. The clean EEG is black."
    return html.figure(figure, caption)


def spectra(outcomes: Outcomes) -> str:
    given = outcomes["untouched"]
    figure, axes = plots.grid(1, 2, 3.2)

    def draw(ax: Axes, x: np.ndarray, width: float, style: plots.LineStyle) -> None:
        frequencies, power = signal.periodogram(x, given.sfreq, "hann")
        ax.plot(frequencies[1:-1], _decibels(power.mean(0))[1:-1], lw=width, **style)

    for method, outcome in outcomes.items():
        draw(axes[0], outcome.denoised, 1, _style(method, outcomes))
        draw(axes[1], outcome.denoised - given.clean, 1, _style(method, outcomes))
    draw(axes[0], given.clean, 1.8, {"color": plots.TRUTH, "label": "clean EEG"})
    for ax, title in zip(axes, ("output", "output less the clean EEG"), strict=True):
        ax.set(xlabel="Hz", ylabel="power (dB)", title=title)
        ax.set_ylim(bottom=max(ax.get_ylim()[0], -75))
    _legend(figure, axes[0])
    return html.figure(figure, "Mean spectra. On the right, “untouched” is the artifact itself.")


def time_frequency(outcomes: Outcomes) -> str:
    given = outcomes["untouched"]
    row, size = _example(given), round(given.sfreq / 4)
    signals = {"clean EEG": given.clean, **{m: o.denoised for m, o in outcomes.items()}}
    transform = signal.ShortTimeFFT.from_window("hann", given.sfreq, size, size - 4)
    levels = {name: _decibels(transform.spectrogram(x[row])) for name, x in signals.items()}
    top, length = levels["untouched"].max(), given.clean.shape[1]
    figure, axes = _panels(len(levels), 4, 2.3, sharex=True, sharey=True)
    for ax, (name, level) in zip(axes, levels.items(), strict=True):
        place = {"origin": "lower", "aspect": "auto", "extent": transform.extent(length)}
        image = ax.imshow(level - top, vmin=-50, vmax=0, **place)
        ax.set(title=name, xlim=(0, length / given.sfreq))
    figure.colorbar(image, ax=list(axes), label="dB")
    figure.supxlabel("seconds", fontsize=10)
    figure.supylabel("Hz", fontsize=10)
    return html.figure(figure, "The same segment in time and frequency, on one scale.")


def _example(outcome: Outcome) -> int:
    """Chosen without a look at any method's output."""
    levels = np.unique(outcome.snr)
    return int(np.argmax(outcome.snr == levels[len(levels) // 2]))


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + 1e-20)


def _panels(count: int, columns: int, height: float, **options: bool) -> tuple[Figure, np.ndarray]:
    figure, axes = plots.grid(math.ceil(count / columns), min(count, columns), height, **options)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def _style(method: str, outcomes: Outcomes) -> plots.LineStyle:
    if method in FLOORS:
        return {"color": "grey", "ls": ":" if method == "untouched" else "--", "label": method}
    place = list(outcomes).index(method) - len(FLOORS)
    colours = [f"C{number}" for number in range(10) if number != 7]  # grey is the floors'
    dashes = ("-", "-.", ":")[place // len(colours) % 3]
    return {"color": colours[place % len(colours)], "ls": dashes, "label": method}


def _legend(figure: Figure, ax: Axes) -> None:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper", fontsize=8)
