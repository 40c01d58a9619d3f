"""Noisy, clean and denoised windows, drawn over each other."""

import numpy as np
from matplotlib.figure import Figure

from jaxeeg.reports import plots
from jaxeeg.training.data import Pairs


def traces(pairs: Pairs, denoised: np.ndarray, sfreq: float) -> Figure:
    """The first channel of a few windows."""
    figure, axes = plots.grid(len(pairs), 1, 1.7, sharex=True)
    time = np.arange(denoised.shape[1]) / sfreq
    for row, ax in enumerate(axes):
        ax.plot(time, pairs.noisy[row, :, 0], color=plots.BEFORE, lw=0.7, label="noisy")
        ax.plot(time, pairs.clean[row, :, 0], color=plots.TRUTH, lw=0.9, label="clean")
        ax.plot(time, denoised[row, :, 0], color=plots.AFTER, lw=0.9, label="denoised")
    axes[0].legend(ncols=3)
    axes[-1].set_xlabel("seconds")
    return figure
