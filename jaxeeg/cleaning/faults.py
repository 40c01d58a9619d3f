"""Samples that are not signal: gaps, dropouts, clipping and glitches."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from jaxeeg.dsp.measures import runs

_DROPOUT_SECONDS = 0.5
_SATURATION = 30  # a swing of so many usual changes in 0.1 s is larger than a blink
# A glitch exceeds the channel's larger steps, and those around it, by these factors.
_GLITCH_OVER_USUAL, _GLITCH_OVER_NEAR = 40, 30


class Repaired(NamedTuple):
    """All (pieces, channels, time)."""

    signal: np.ndarray  # float32, centred, with gaps bridged and glitches out
    gaps: np.ndarray  # to be left exactly as they are
    clipped: np.ndarray
    glitches: np.ndarray | None
    scale: float  # the unit of `signal` and `glitches`


def repair(x: np.ndarray, sfreq: float, scale: float | None = None) -> Repaired:
    """Make float64 (pieces, channels, time), which it overwrites, safe to filter.

    The `scale` is by default the usual amplitude.
    """
    gaps = ~np.isfinite(x)
    clipped = np.zeros_like(gaps)
    for index in np.ndindex(x.shape[:2]):
        row, gap = x[index], gaps[index]
        repeats = runs(row[1:] == row[:-1], 2)
        levels = row[repeats[:, 0]]
        long = repeats[:, 1] - repeats[:, 0] + 1 >= _DROPOUT_SECONDS * sfreq
        for start, stop in repeats[long]:
            saturated = _is_saturation(row, start, stop + 1, round(_DROPOUT_SECONDS * sfreq))
            (clipped[index] if saturated else gap)[start : stop + 1] = True
        if gap.all():
            row[:] = 0
            continue
        if gap.any():
            _bridge(row, gap, round(sfreq / 50))
        for start, stop in repeats[(levels >= row.max()) | (levels <= row.min())]:
            clipped[index][start : stop + 1] = True
        row -= row.mean()
    if scale is None:
        sizes = np.median(np.abs(x[..., :: max(1, x.shape[-1] // 500)]), -1)
        scale = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    signal = np.multiply(x, 1 / scale, dtype=np.float64).astype(np.float32)
    return Repaired(signal, gaps, clipped & ~gaps, _take_glitches(signal, sfreq), scale)


def _is_saturation(row: np.ndarray, start: int, stop: int, reach: int) -> bool:
    """Whether a constant stretch lies amid wild swings. A dropout begins from plain EEG."""
    coarse = row[:: max(1, reach // 5)]
    changes = np.abs(np.diff(coarse[np.isfinite(coarse)]))
    if not changes.any():
        return False
    limit = _SATURATION * np.median(changes[changes > 0])
    beside = (row[max(start - 2 * reach, 0) : start], row[stop : stop + 2 * reach])
    sides = (side[np.isfinite(side) & (side != row[start])] for side in beside)
    return any(
        len(side) and np.subtract(*np.quantile(side, [0.95, 0.05])) > limit for side in sides
    )


def _bridge(row: np.ndarray, gap: np.ndarray, reach: int) -> None:
    """Join the levels on both sides of each gap by a line."""
    for start, stop in runs(gap):
        sides = (slice(max(start - reach, 0), start), slice(stop, stop + reach))
        near = max(1, min(reach, stop - start))
        left, right = (row[side][~gap[side]] for side in sides)
        ends = [part.mean() for part in (left[-near:], right[:near]) if len(part)]
        row[start:stop] = np.linspace(ends[0], ends[-1], stop - start + 2)[1:-1]


def _take_glitches(signal: np.ndarray, sfreq: float) -> np.ndarray | None:
    """Remove and return spikes of a sample or two, which a filter would smear over seconds."""
    glitches = None
    for index in np.ndindex(signal.shape[:2]):
        row = signal[index]
        steps = np.abs(np.diff(row))
        limit = _GLITCH_OVER_USUAL * np.quantile(steps[:: max(1, len(steps) // 2000)], 0.75)
        if not 0 < limit < steps.max():
            continue
        excess, reach = row - ndimage.median_filter(row, 5, mode="mirror"), round(sfreq / 8)
        for sample in np.flatnonzero(np.abs(excess) > limit):
            # Inside a muscle burst, the neighbours are as wild.
            near = np.median(steps[max(sample - reach, 0) : sample + reach])
            if abs(excess[sample]) > _GLITCH_OVER_NEAR * near:
                glitches = np.zeros_like(signal) if glitches is None else glitches
                glitches[index][sample] = excess[sample]
                row[sample] -= excess[sample]
    return glitches
