"""The metrics as one would write them with SciPy and NumPy, to time and to test against."""

import numpy as np
from scipy import signal, special, stats

_BANDS = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 80.001),
}


def _shared(y: np.ndarray, x: np.ndarray, noisy: np.ndarray, sfreq: float) -> dict[str, np.ndarray]:
    f, (py, px, pn) = signal.periodogram(np.stack([y, x, noisy]), sfreq)
    pairs = ((y, x), (noisy, x), (py, px), (pn, px))
    after, before, spectral_after, spectral_before = (stats.pearsonr(*p, axis=-1) for p in pairs)
    c = 1e-4 * noisy.var(-1)
    my, mx = y.mean(-1), x.mean(-1)
    covariance = (y * x).mean(-1) - my * mx
    bands = {name: py[..., (f >= low) & (f < high)].sum(-1) for name, (low, high) in _BANDS.items()}
    return {
        "rrmse_t": np.linalg.norm(y - x, axis=-1) / np.linalg.norm(x, axis=-1),
        "rrmse_f": np.linalg.norm(py - px, axis=-1) / np.linalg.norm(px, axis=-1),
        "cc": after.statistic,
        "cc_p": after.pvalue,
        "eta": 100 * (1 - (1 - after.statistic) / (1 - before.statistic)),
        "gamma": 100 * (1 - (1 - spectral_after.statistic) / (1 - spectral_before.statistic)),
        "ssim": (2 * my * mx + c)
        * (2 * covariance + c)
        / (my**2 + mx**2 + c)
        / (y.var(-1) + x.var(-1) + c),
        "mse": ((y - x) ** 2).mean(-1),
        **{f"{name}_ratio": power / sum(bands.values()) for name, power in bands.items()},
    }


def _information(joint: np.ndarray) -> np.ndarray:
    independent = joint.sum(-1, keepdims=True) * joint.sum(-2, keepdims=True)
    return special.rel_entr(joint, independent).sum((-1, -2))


def one_segment(
    y: np.ndarray, x: np.ndarray, noisy: np.ndarray, sfreq: float
) -> dict[str, np.ndarray]:
    joint = np.histogram2d(y, x, 16)[0] / len(x)
    return {**_shared(y, x, noisy, sfreq), "mi": _information(joint)}


def vectorised(
    y: np.ndarray, x: np.ndarray, noisy: np.ndarray, sfreq: float
) -> dict[str, np.ndarray]:
    a, b = (
        np.minimum((v - v.min(1, keepdims=True)) / np.ptp(v, 1, keepdims=True) * 16, 15).astype(int)
        for v in (y, x)
    )
    cells = np.arange(len(x))[:, None] * 256 + a * 16 + b
    joint = np.bincount(cells.ravel(), minlength=256 * len(x)).reshape(-1, 16, 16) / x.shape[1]
    return {**_shared(y, x, noisy, sfreq), "mi": _information(joint)}
