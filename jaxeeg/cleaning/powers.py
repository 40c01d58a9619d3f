"""How much power a cleaning took from each second of each channel, and which kind took it."""

from typing import NamedTuple

import numpy as np

from jaxeeg.artifacts.kinds import Kind
from jaxeeg.cleaning.estimate import Estimate

ALPHA = (8, 13)  # Hz: no artifact has most of its power here, so a loss is the brain's

# Blinks and beats have alpha power of their own, and take little of the brain's along.
OWN_ALPHA = ("eye", "heart")


class Powers(NamedTuple):
    """Arrays are float32 (channels, seconds), in a unit that only suits ratios.

    All but the line noise's own entries leave out line noise, which would dwarf the rest.
    """

    before: np.ndarray
    after: np.ndarray
    removed: np.ndarray  # that of the signal that was subtracted
    lost_to: dict[Kind, np.ndarray]  # they add up to `before` less `after`
    line_noise: np.ndarray  # what the input had of it


class AlphaPowers(NamedTuple):
    """Arrays are (channels,), summed over the seconds."""

    before: np.ndarray
    after: np.ndarray
    halved: np.ndarray  # counts the seconds that lost half of the brain's alpha
    lost_to: dict[Kind, np.ndarray]


def measure_powers(
    found: Estimate, sfreq: float, seconds: float, strength: float, unit: float
) -> tuple[Powers, AlphaPowers]:
    """Of the first `seconds` of each piece of a block, end to end, in `unit` squared."""
    pieces, channels, length = found.signal.shape
    count = max(1, round(seconds))
    size = int(length * seconds / (found.artifact.shape[-1] / sfreq)) // count

    def in_seconds(x: np.ndarray) -> np.ndarray:
        """(channels, pieces, seconds, time)."""
        return x[..., : count * size].reshape(pieces, channels, count, size).swapaxes(0, 1)

    before, removed = in_seconds(found.signal), in_seconds(found.removed)
    parts = {kind: in_seconds(part) for kind, part in found.by_kind.items()}
    factor = (found.scale / unit) ** 2
    basis = _alpha_basis(size, seconds / count)
    alpha_parts = {kind: part @ basis for kind, part in parts.items() if kind != "mains"}
    return (
        _powers(before, removed, parts, strength, factor / size),
        _alpha(before @ basis, removed @ basis, alpha_parts, strength, factor),
    )


def _powers(
    before: np.ndarray,
    removed: np.ndarray,
    parts: dict[Kind, np.ndarray],
    strength: float,
    unit: float,
) -> Powers:
    def product(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.vecdot(x, y).reshape(len(x), -1) * np.float32(unit)

    after = before - np.float32(strength) * removed
    power, both = product(before, before), before + after
    line_noise = product(parts["mains"], parts["mains"]) if "mains" in parts else 0 * power
    # before² - after² = (before - after)(before + after), and the difference is the parts' sum.
    lost_to = {
        kind: line_noise * (1 - (1 - strength) ** 2)
        if kind == "mains"
        else strength * product(part, both)
        for kind, part in parts.items()
    }
    subtracted = strength**2 * product(removed, removed)
    return Powers(power, product(after, after), subtracted, lost_to, line_noise)


def _alpha(
    before: np.ndarray,
    removed: np.ndarray,
    parts: dict[Kind, np.ndarray],
    strength: float,
    unit: float,
) -> AlphaPowers:
    """From Fourier coefficients (channels, pieces, seconds, n)."""
    after = before - strength * removed
    brain = before - strength * sum(part for kind, part in parts.items() if kind in OWN_ALPHA)
    of_before, of_after, of_brain = (np.vecdot(x, x).astype(float) for x in (before, after, brain))
    return AlphaPowers(
        unit * of_before.sum((1, 2)),
        unit * of_after.sum((1, 2)),
        np.sum(of_after < of_brain / 2, (1, 2)),
        {k: unit * strength * np.sum(x * (before + after), (1, 2, 3)) for k, x in parts.items()},
    )


def _alpha_basis(size: int, seconds: float) -> np.ndarray:
    """(size, n): the windowed cosines and sines of the alpha band, cheaper than a whole FFT."""
    cycles = np.arange(np.ceil(ALPHA[0] * seconds), np.floor(ALPHA[1] * seconds) + 1)
    phases = 2 * np.pi * np.outer(np.arange(size) / size, cycles)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    return (np.hanning(size)[:, None] * waves).astype(np.float32)


def joined(blocks: list[Powers]) -> Powers:
    """Those of several blocks, end to end."""
    return Powers(
        np.hstack([block.before for block in blocks]),
        np.hstack([block.after for block in blocks]),
        np.hstack([block.removed for block in blocks]),
        {kind: np.hstack([b.lost_to[kind] for b in blocks]) for kind in blocks[0].lost_to},
        np.hstack([block.line_noise for block in blocks]),
    )


def fraction(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """From 0 to 1, and 0 of nothing."""
    return np.clip(part / np.where(whole > 0, whole, np.inf), 0, 1)
