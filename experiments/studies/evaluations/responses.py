"""The signal-to-noise ratios of a P300 and of SSVEPs after cleaning."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from data_builders import evoked
from experiments.reporting.tables import Cell, Table
from experiments.studies.evaluations.common import Cleaners, Findings, band, cleaned, p_values
from jaxeeg.reports import html, plots

_SFREQ, _START, _STOP = 256, -0.2, 0.8
_TESTED_AGAINST = ("untouched", "art_noise")  # the paper tests the others against ART


def erp_snr(trials: np.ndarray, time: np.ndarray) -> float:
    """The average's power from 0.25 to 0.5 s over its power before the stimulus, in dB."""
    erp = trials.mean(0) - trials[:, time < 0].mean()
    return float(
        10
        * np.log10(np.mean(erp[(time >= 0.25) & (time < 0.5)] ** 2) / np.mean(erp[time < 0] ** 2))
    )


def ssvep_snr(power: np.ndarray, frequencies: np.ndarray, rate: float) -> float:
    """The mean power at the first three harmonics over that of the rest of 5 to 65 Hz, in dB."""
    harmonics = np.isin(
        np.arange(len(power)), [np.abs(frequencies - h * rate).argmin() for h in (1, 2, 3)]
    )
    rest = (frequencies >= 5) & (frequencies <= 65) & ~harmonics
    return float(10 * np.log10(power[harmonics].mean() / power[rest].mean()))


def evaluate(cleaners: Cleaners, people: Sequence[int]) -> Findings:
    time = np.arange(round(_START * _SFREQ), round(_STOP * _SFREQ)) / _SFREQ
    frequencies = np.fft.rfftfreq(4 * _SFREQ, 1 / _SFREQ)
    p300, flicker = list(evoked.p300_recordings()), list(evoked.ssvep_recordings())
    rows: list[list[Cell]] = []
    images, flicker_ratios = {}, {}
    spectra, (ax,) = plots.grid(1, 1, 3)
    for name, model in cleaners.items():
        runs = [(band(cleaned(raw, model).pick(["TP9", "TP10"]), 1, 30), at) for raw, at in p300]
        images[name] = np.concatenate(
            [evoked.cut(x, at, _SFREQ, _START, _STOP).mean(1) for x, at in runs]
        )
        ratios, at_17 = [], []
        for raw, onsets in flicker:
            oz = cleaned(raw, model).get_data("Oz")
            for rate, starts in onsets.items():
                trials = evoked.cut(oz, starts, _SFREQ, 1, 5)[:, 0]
                power = (np.abs(np.fft.rfft(trials * np.hanning(trials.shape[1]))) ** 2).mean(0)
                ratios.append(ssvep_snr(power, frequencies, rate))
                if rate == 17:
                    at_17.append(power)
        ax.plot(frequencies, 10 * np.log10(at_17).mean(0), lw=0.8, label=name)
        rows.append([name, erp_snr(images[name], time), float(np.mean(ratios))])
        flicker_ratios[name] = ratios
    columns = ["cleaner", "ERP SNR (dB)", "SSVEP SNR (dB)"]
    for against in (name for name in _TESTED_AGAINST if name in cleaners):
        columns.append(f"p, against {against}")
        tests = p_values(flicker_ratios, against).values()
        rows = [[*row, p] for row, p in zip(rows, tests, strict=True)]
    level = 10 * np.log10(at_17).mean(0)[(frequencies > 5) & (frequencies < 45)]
    ax.set(
        xlim=(5, 45), ylim=(level.min() - 15, level.max() + 15), xlabel="Hz", ylabel="power (dB)"
    )
    ax.legend()
    caption = (
        "P300: all target trials of muse-p300 (one person), mean of TP9 and TP10, 1 to 30 Hz. "
        "SSVEP: Oz in ssvep-exo, mean over four people and three rates. p is Wilcoxon's over "
        "those twelve ratios, uncorrected; one person's three are not independent."
    )
    figures: list[str] = [
        html.figure(
            _erp_images(images, time), "Target trials, smoothed over ten, and their average."
        ),
        html.figure(spectra, "Spectrum at Oz during 17 Hz flicker."),
    ]
    return {"snr": Table(caption, columns, rows)}, figures


def _erp_images(images: dict[str, np.ndarray], time: np.ndarray) -> Figure:
    figure, axes = plots.grid(2, len(images), 2.2, sharex=True, sharey="row")
    for (top, bottom), (name, trials) in zip(axes.reshape(2, -1).T, images.items(), strict=True):
        smooth, extent = (
            ndimage.uniform_filter1d(1e6 * trials, 10, 0),
            (_START, _STOP, len(trials), 0),
        )
        image = top.imshow(smooth, "RdBu_r", aspect="auto", extent=extent, vmin=-12, vmax=12)
        top.set_title(plots.plain(name), fontsize=9)
        bottom.plot(time, 1e6 * trials.mean(0), color=plots.AFTER)
        bottom.set_xlabel("seconds")
    axes[0].set_ylabel("trial")
    axes[len(images)].set_ylabel("µV")
    figure.colorbar(image, ax=list(axes[: len(images)]), label="µV")
    return figure
