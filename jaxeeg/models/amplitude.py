"""The gain of an output that has lost it, fitted to the input.

The input is that output, rescaled, plus the artifact. So the fit trusts the stretches and channels
where little else is left, and a channel that has none takes the gain of the whole window.
"""

import math

import numpy as np

_STRETCHES = 16  # of a window; a blink fills one or two
_ROUNDS = 8
_INDEPENDENT = 2  # values in a stretch: few, since artifacts can be slow
_GAIN_SPREAD = 0.2  # by how much a channel's gain is expected to differ from the window's
_GAIN_RANGE = 4  # the most that it may differ by, as a factor; so none is inverted
_LEAST_RESIDUAL = 1e-4  # of the input's power, so that no stretch decides alone
_TINY = 1e-30


def restore_amplitude(output: np.ndarray, noisy: np.ndarray) -> np.ndarray:
    """Both are (batch, time, channels)."""
    shape = (len(output), math.gcd(output.shape[1], _STRETCHES), -1, output.shape[2])
    x, y = (a.reshape(shape).astype(np.float64) for a in (noisy, output))
    # Means over each stretch, (batch, stretches, channels), are all that the fit needs.
    mx, my, xx, xy, yy = (a.mean(2) for a in (x, y, x * x, x * y, y * y))
    floor = _LEAST_RESIDUAL * np.median(xx, (1, 2), keepdims=True) + _TINY
    residual = xx
    for _ in range(_ROUNDS):
        weights = _INDEPENDENT / (np.maximum(residual, 0) + floor)
        total = weights.sum(1, keepdims=True)
        sx, sy, sxy, syy = ((weights * a).sum(1, keepdims=True) for a in (mx, my, xy, yy))
        gain = _gains(sxy - sx * sy / total, syy - sy * sy / total)
        offset = (sx - gain * sy) / total
        residual = xx - 2 * gain * xy + gain**2 * yy - 2 * offset * (mx - gain * my) + offset**2
    # The fitted offset may hold artifact. Band-passed EEG has none to speak of.
    return (gain * (output - output.mean(1, keepdims=True))).astype(np.float32)


def _gains(covariance: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Each channel's own estimate, `covariance / precision`, drawn towards that of all."""
    pooled = covariance.sum(2, keepdims=True) / (precision.sum(2, keepdims=True) + _TINY)
    pooled = np.maximum(pooled, 0)
    doubt = (_GAIN_SPREAD * pooled) ** 2
    own = (doubt * covariance + pooled) / (doubt * precision + 1)
    return np.clip(own, pooled / _GAIN_RANGE, pooled * _GAIN_RANGE)
