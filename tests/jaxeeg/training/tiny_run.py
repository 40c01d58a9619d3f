"""A tiny training run, for tests in this process or in others.

`python tiny_run.py WORKDIR [step=N | checkpoint=N]` kills itself at that moment, which a process
that watches from outside could miss.
"""

import os
import signal
import sys
from dataclasses import replace
from pathlib import Path

from data_builders.sampling import stored
from jaxeeg.models import registry
from jaxeeg.models.recipes import Optimizer
from jaxeeg.system.runtime import tune_process
from jaxeeg.training import devices
from jaxeeg.training.data import Pairs, TrainingData
from jaxeeg.training.loop import train
from tests.helpers import noise, tiny_spec

SGD = Optimizer("sgd", 0.02)


def data():
    clean = noise(45, 64, 1).cumsum(1) / 6
    pairs = Pairs(clean + 0.5 * noise(45, 64, 1, seed=1), clean)
    return TrainingData(stored(pairs.take(slice(32))), 32, pairs.take(slice(32, None)))


def run(workdir, name="dae", training=None, parallel="mesh", callbacks=(), **changes):
    settings = {"batch_size": 8, "steps": 12, "validate_every": 3, **changes}
    recipe = replace(registry.architecture(name).recipe, **settings)
    return train(
        tiny_spec(name),
        recipe,
        training or data(),
        Path(workdir),
        parallel=parallel,
        callbacks=callbacks,
    )


def main(workdir, fatal=None):
    def reach(moment):
        if moment == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    def sample(seed, step, size):
        reach(f"step={step}")
        return pairs.sample(seed, step, size)

    def before_renaming(event, arguments):
        if event == "os.rename":  # how Orbax completes each part of a checkpoint
            step, _, scratch = Path(arguments[0]).parent.name.partition(".")
            if scratch:
                reach(f"checkpoint={step}")

    tune_process()
    devices.join_hosts()
    sys.addaudithook(before_renaming)
    pairs = data()
    training = replace(pairs, sample=sample)
    run(workdir, "ar_wgan", training, steps=30, optimizer=SGD, reconstruction_weight=1.0)


if __name__ == "__main__":
    main(*sys.argv[1:])
