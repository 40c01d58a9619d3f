"""Long signals through a model that takes windows, without seams."""

from collections.abc import Callable

import numpy as np


def smooth_step(x: np.ndarray | float) -> np.ndarray:
    """From 0 at x = 0 to 1 at x = 1, along a raised cosine."""
    return np.sin(np.float32(np.pi / 2) * np.clip(x, 0, 1).astype(np.float32)) ** 2


def fade_in(length: int) -> np.ndarray:
    """With its mirror image it sums to one."""
    return smooth_step((np.arange(length) + 0.5) / length)


def sine_window(hop: int) -> np.ndarray:
    """Two hops long. Applied before and after a transform, overlapping frames sum to one."""
    fade = np.sqrt(fade_in(hop))
    return np.concatenate([fade, fade[::-1]])


def overlap_add(
    function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, window: int, overlap: int
) -> np.ndarray:
    """Apply `function` to windows (n, window, channels) of x (rows, channels, time), cross-faded.

    `overlap` is at most half the window. A signal shorter than the windows is extended by mirror.
    """
    rows, channels, length = x.shape
    hop = window - overlap
    count = max(1, -(-(length - overlap) // hop))
    before, extra = divmod(count * hop + overlap - length, 2)
    padded = np.pad(x, ((0, 0), (0, 0), (before, before + extra)), "symmetric")
    views = np.lib.stride_tricks.sliding_window_view(padded, window, 2)[:, :, ::hop]
    y = function(views.transpose(0, 2, 3, 1).reshape(-1, window, channels))
    y = y.reshape(rows, count, window, channels).transpose(0, 3, 1, 2)
    joined = np.empty((rows, channels, count + 1, hop), y.dtype)
    joined[:, :, :-1], joined[:, :, -1, :overlap] = y[..., :hop], y[:, :, -1, hop:]
    fade = fade_in(overlap)
    joined[:, :, 1:-1, :overlap] = y[:, :, 1:, :overlap] * fade + y[:, :, :-1, hop:] * fade[::-1]
    return joined.reshape(rows, channels, -1)[..., before : before + length]
