"""Which forms of convolution and attention to use."""

import os

import jax

PORTABLE = "JAXEEG_PORTABLE"  # set, a CPU computes as an accelerator would


def tuned_for_cpu() -> bool:
    return jax.default_backend() == "cpu" and not os.environ.get(PORTABLE)
