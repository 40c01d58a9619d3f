"""A run's losses, validation scores and example traces, for TensorBoard."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from experiments.one_run.traces import traces
from jaxeeg import metrics
from jaxeeg.errors import require
from jaxeeg.training.loop import Progress

FOLDER = "tensorboard"  # within a run's
_SCORES = ("rrmse_t", "rrmse_f", "cc")
_EXAMPLES = 3


def check_installed() -> None:
    require("tensorboardX", "tensorboard")


@contextmanager
def logging_to(workdir: Path) -> Iterator[Callable[[Progress], None]]:
    """Gives a callback for the training loop. A resumed run adds a file, and its curves go on."""
    writer = require("tensorboardX", "tensorboard").SummaryWriter(str(workdir / FOLDER))

    def log(progress: Progress) -> None:
        step, pairs, sfreq = progress.step, progress.validation, progress.model.spec.sfreq
        for name, value in progress.logs.items():
            if name != "step":
                writer.add_scalar(_tag(name), value, step)
        signals = (progress.denoised, pairs.clean, pairs.noisy)
        denoised, clean, noisy = (np.concatenate(x.swapaxes(1, 2)) for x in signals)  # by channel
        scores = metrics.evaluate(denoised, clean, noisy, sfreq)
        for name in _SCORES:
            writer.add_scalar(f"validation/{name}", scores[name].mean(), step)
        rows = np.linspace(0, len(pairs) - 1, _EXAMPLES, dtype=int)  # the same at every step
        canvas = FigureCanvasAgg(traces(pairs.take(rows), progress.denoised[rows], sfreq))
        canvas.draw()
        image = np.asarray(canvas.buffer_rgba())[..., :3]
        writer.add_image("validation/examples", image, step, dataformats="HWC")
        writer.flush()

    with closing(writer):
        yield log


def _tag(name: str) -> str:
    if name == "validation":
        return "validation/error"
    return f"time/{name}" if name.endswith("seconds") else f"training/{name}"
