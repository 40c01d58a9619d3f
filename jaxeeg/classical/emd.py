"""Empirical mode decomposition: drop the modes that lie outside the EEG band."""

import numpy as np

from jaxeeg.classical.base import Classical
from jaxeeg.spec import ModelSpec


def _apply(noisy: np.ndarray, spec: ModelSpec) -> np.ndarray:
    import PyEMD

    sifter = PyEMD.EMD(FIXE=spec.options["siftings"])

    def denoise(x: np.ndarray) -> np.ndarray:
        if np.ptp(x) == 0:
            return x
        sifter.emd(x)
        modes, _ = sifter.get_imfs_and_residue()
        crossings = np.count_nonzero(np.diff(np.signbit(modes), axis=1), axis=1)
        frequency = crossings / 2 * spec.sfreq / len(x)
        outside = (frequency < spec.options["low"]) | (frequency > spec.options["high"])
        return x - modes[outside].sum(0)

    return np.apply_along_axis(denoise, 1, noisy.astype(np.float64))


EMD = Classical(
    "emd", "Dong et al. 2023", _apply, options={"low": 0.0, "high": 40.0, "siftings": 10}
)
