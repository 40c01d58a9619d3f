"""All metrics over a whole test set."""

import functools

import chex
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from jaxeeg.errors import JaxeegError
from jaxeeg.layers.batching import map_rows
from jaxeeg.layers.shapes import expecting
from jaxeeg.metrics.kernels import all_metrics


def evaluate(
    denoised: ArrayLike, clean: ArrayLike, noisy: ArrayLike, sfreq: float = 256.0
) -> dict[str, np.ndarray]:
    """Score denoised segments.

    Args:
        denoised: A method's output, (segments, time).
        clean: The truth, in the same shape and unit.
        noisy: The method's input, in the same shape and unit.
        sfreq: The rate in Hz, which the band ratios need.

    Returns:
        One value per segment for each of rrmse_t, rrmse_f, cc, cc_p, eta, gamma, ssim, mi, mse,
        and the denoised signal's delta_ratio, theta_ratio, alpha_ratio, beta_ratio and
        gamma_ratio.

    >>> clean = np.sin(np.arange(512) / 4)[None]
    >>> evaluate(0.5 * clean, clean, clean + 1)["rrmse_t"].round(3)
    array([0.5])
    """
    arrays = [np.atleast_2d(np.asarray(x)) for x in (denoised, clean, noisy)]
    shape = arrays[0].shape
    with expecting("three arrays of one shape (segments, time), with 3 or more samples", *arrays):
        chex.assert_rank(arrays, 2)
        chex.assert_equal_shape(arrays)
        chex.assert_axis_dimension_gt(arrays[0], 0, 0)
        chex.assert_axis_dimension_gteq(arrays[0], 1, 3)
    if not 0 < sfreq < np.inf:
        raise JaxeegError(f"sfreq must be a positive rate in Hz, not {sfreq}.")
    kernel = functools.partial(all_metrics, sfreq=float(sfreq))
    found = map_rows(kernel, *arrays, rows=2**18 // shape[1])
    scores = {name: values.astype(np.float64) for name, values in found.items()}
    for start in range(0, shape[0], 4096):
        finite = np.all([np.isfinite(x[start : start + 4096]).all(1) for x in arrays], 0)
        if not finite.all():
            raise JaxeegError(
                f"Segment {start + np.argmin(finite)} holds NaN or infinity. Drop it."
            )
    scores["mse"] *= scores.pop("scale") ** 2
    # On the host: these p-values are far below what float32 holds.
    scores["cc_p"] = special.betainc(shape[1] / 2 - 1, 0.5, np.clip(1 - scores["cc"] ** 2, 0, 1))
    return scores
