"""Tiny models and signals that several test files use."""

import resource
from contextlib import contextmanager

import jax
import mne
import numpy as np

from data_builders import simulator
from jaxeeg.models import registry
from jaxeeg.models.calling import initial_variables
from jaxeeg.models.model import Model

_HYBRID = {"width": 4, "stages": 1, "heads": 2, "critic_width": 2}
_UNET = {"width": 4, "depth": 2}
_NESTED = {"width": 4, "depth": 3, "kernel": 3}
# Options that shrink each network while keeping every kind of layer.
TINY = {
    "compact": {"widths": (8, 8)},
    "fcnn": {},
    "simple_cnn": {"width": 4},
    "res_cnn": {"width": 4, "units": 1},
    "lstm": {},
    "novel_cnn": {"width": 4, "stages": 4},
    "duocl": {"widths": (4, 8), "hidden": (16, 8)},
    "gctnet": _HYBRID,
    "eegdir": {"tokens": 4, "width": 8, "heads": 2},
    "unet": _UNET,
    "linknet": _UNET,
    "fpn": _UNET,
    "mcgunet": _UNET,
    "multires_unet3plus": {"width": 12, "depth": 2},
    "ar_wgan": {"widths": (4, 8), "critic_hidden": (8,)},
    "dae": {"widths": (4, 8)},
    "dhct_gan": _HYBRID,
    "ic_unet": {"width": 4, "kernels": (3, 3)},
    "ic_unet_pp": _NESTED,
    "ic_unet_attn": _NESTED,
    "art": {"width": 8, "layers": 1, "heads": 2, "hidden": 16},
}


def tiny_spec(name, preset="paper", samples=64, **options):
    return registry.make_spec(name, preset, {**TINY[name], **options}, samples=samples)


def random_model(spec, seed=0):
    """No bias is zero and no gain or running statistic is one, so that mistakes show."""
    rng = np.random.default_rng(seed)
    shape = (1, spec.samples, spec.channel_count)
    variables = initial_variables(registry.make_network(spec), shape, rng)

    def disturb(x):
        return x + rng.uniform(0.02, 0.2, x.shape).astype(np.float32) if x.ndim == 1 else x

    return Model(spec, jax.tree.map(disturb, variables))


@contextmanager
def files_end_at(size):
    """Writes beyond it fail, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def simulated_raw(seconds=20, sfreq=200.0, seed=0):
    """A Raw with blinks and jaw clenches, and its clean signal."""
    noisy, clean, names = simulator.recording(seconds, sfreq, seed)
    info = mne.create_info(names.tolist(), sfreq, "eeg")
    return mne.io.RawArray(noisy, info, verbose="error"), clean


def relative(x, reference):
    return np.linalg.norm(x - reference) / np.linalg.norm(reference)
