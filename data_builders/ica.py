"""ICA with ICLabel's class probabilities. The labels are a model's, not a person's."""

import hashlib
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np

from jaxeeg.channels.names import standard_montage
from jaxeeg.errors import JaxeegError, require
from jaxeeg.system.files import atomic_path, cache_dir

_ICLABEL_CLASSES = ("brain", "muscle", "eye", "heart", "line noise", "channel noise", "other")


class Decomposition(NamedTuple):
    mixing: np.ndarray  # (channels, components)
    unmixing: np.ndarray  # (components, channels)
    probabilities: np.ndarray  # (components, classes)

    @property
    def labels(self) -> np.ndarray:
        return np.array(_ICLABEL_CLASSES)[self.probabilities.argmax(1)]

    def project(self, x: np.ndarray, components: np.ndarray) -> np.ndarray:
        """The part of (channels, time) that these components make."""
        return self.mixing[:, components] @ (self.unmixing[components] @ x)


def prepare(x: np.ndarray, names: Sequence[str], sfreq: float) -> mne.io.RawArray:
    """What ICLabel expects: 1 to 100 Hz, the average reference, and positions from 10-05 names."""
    raw = mne.io.RawArray(
        x - x.mean(0), mne.create_info(list(names), sfreq, "eeg"), verbose="error"
    )
    raw.set_montage(standard_montage(), verbose="error")
    raw.filter(1.0, 100.0 if sfreq > 220 else None, verbose="error")
    return raw.set_eeg_reference("average", verbose="error")


def decompose(raw: mne.io.BaseRaw, seed: int = 0) -> Decomposition:
    """Extended infomax by Picard, with as many components as the data has dimensions."""
    require("picard", "ica"), require("onnxruntime", "ica")
    iclabel = require("mne_icalabel.iclabel", "ica")
    x = raw.get_data()
    variances = np.linalg.eigvalsh(np.cov(x))
    rank = int((variances > 1e-7 * variances[-1]).sum())
    if rank < 2:
        raise JaxeegError(f"ICA needs two independent channels, and the data has rank {rank}.")
    ica = mne.preprocessing.ICA(
        rank,
        method="picard",
        fit_params={"ortho": False, "extended": True, "tol": 1e-4},
        max_iter=300,
        random_state=seed,
        verbose="error",
    )
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")  # ICLabel objects to every band but exactly 1 to 100 Hz
        ica.fit(raw)
        probabilities = iclabel.iclabel_label_components(raw, ica, inplace=False, backend="onnx")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:rank] / ica.pre_whitener_.T
    return Decomposition(ica.get_components() * ica.pre_whitener_, unmixing, probabilities)


def cached_decomposition(raw: mne.io.BaseRaw) -> Decomposition:
    """Kept under a hash of the signal itself, so a changed recording is decomposed anew."""
    digest = hashlib.sha256(raw.get_data().tobytes()).hexdigest()[:24]
    path = cache_dir() / "ica-1" / f"{digest}.npz"
    if not path.exists():
        with atomic_path(path) as scratch:
            np.savez(scratch, **decompose(raw)._asdict())
    with np.load(path) as saved:
        return Decomposition(**saved)
