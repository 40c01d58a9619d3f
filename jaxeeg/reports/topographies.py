"""Topographies as a figure, for a fitted `Cleaner`."""

from collections.abc import Mapping

import mne
import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from jaxeeg.channels.head_model import Montage

_LEAST_POSITIONS = 5


def draw(topographies: Mapping[str, np.ndarray], names: list[str], montage: Montage) -> Figure:
    count, known = len(topographies), montage.has_position
    figure, axes = pyplot.subplots(
        1, count, figsize=(2.8 * count, 3), layout="constrained", squeeze=False
    )
    x, y, z = montage.positions[known].T
    # Azimuthal equidistant, so that the equator of the head is the unit circle.
    flat = np.c_[x, y] * (np.arccos(z.clip(-1, 1)) / (np.pi / 2) / (np.hypot(x, y) + 1e-9))[:, None]
    as_maps = (
        len(np.unique(flat, axis=0)) == known.sum() >= _LEAST_POSITIONS and not montage.bipolar
    )
    for ax, (title, values) in zip(axes[0], topographies.items(), strict=True):
        if as_maps:
            mne.viz.plot_topomap(
                values[known], flat, axes=ax, sphere=1.0, vlim=(-1, 1), cmap="RdBu_r", show=False
            )
        else:
            ax.barh(names, values)
            ax.set(xlim=(-1.05, 1.05), ylim=(len(names) - 0.5, -0.5))
        ax.set_title(title)
    return figure
