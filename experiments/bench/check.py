"""Whether this machine's devices compute what one CPU device does."""

import multiprocessing
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import jax
import numpy as np

from experiments.bench import reference_metrics
from experiments.machine import hardware
from experiments.reporting.tables import Cell, Table
from jaxeeg import metrics
from jaxeeg.layers.backend import PORTABLE
from jaxeeg.models import calling, registry
from jaxeeg.models.model import Model
from jaxeeg.models.recipes import Optimizer, Precision
from jaxeeg.system.runtime import tune_process
from jaxeeg.training.data import Batch
from jaxeeg.training.devices import distribute
from jaxeeg.training.from_recipe import make_objective

# The relative differences that rounding explains. A TPU's "float32" multiplies in bfloat16.
_OUTPUT_LIMITS: dict[Precision, float] = {"full": 1e-3, "float32": 0.1, "bfloat16": 0.1}
_UPDATE_LIMITS: dict[Precision, float] = {"full": 0.03, "float32": 0.5, "bfloat16": 0.5}
_STEPPED = ("art", "ar_wgan", "gctnet")  # one for each objective
_BATCH = 8
_PLAIN = Optimizer("sgd", 0.01)  # Adam would magnify the rounding in gradients near zero


@dataclass(frozen=True)
class _Work:
    model: str
    is_step: bool

    @property
    def label(self) -> str:
        objective = registry.architecture(self.model).recipe.objective
        return f"{self.model}, {f'{objective} step' if self.is_step else 'forward'}"

    def __call__(self, precision: Precision) -> np.ndarray:
        """The output, or the change to all weights."""
        spec = replace(registry.make_spec(self.model, "small"), normalisation="none")
        network, rng = registry.make_network(spec), np.random.default_rng(0)
        noisy, clean = rng.standard_normal((2, _BATCH, *spec.window_shape[1:]), np.float32)
        if not self.is_step:
            variables = calling.initial_variables(network, spec.window_shape, rng)
            return Model(spec, variables).denoise(noisy, precision=precision).ravel()
        recipe = replace(
            registry.architecture(self.model).recipe,
            optimizer=_PLAIN,
            critic_optimizer=_PLAIN,
            weight_clip=1.0,  # or clipping would be all of the critic's change
            precision=precision,
        )
        objective = make_objective(network, recipe, 1)
        step, before = distribute(objective), objective.init(0, noisy)
        placed, _ = step(step.place(jax.tree.map(np.array, before)), Batch(noisy, clean))
        weights = (
            [n.params for _, n in sorted(s.networks.items())] for s in (step.fetch(placed), before)
        )
        return np.concatenate(jax.tree.leaves(jax.tree.map(lambda a, b: (a - b).ravel(), *weights)))


def check(models: Sequence[str]) -> tuple[Table, int]:
    """The table, and the number of its rows that failed."""
    names = [registry.architecture(name).name for name in models or registry.NETWORKS]
    works = [_Work(name, False) for name in names] + [
        _Work(n, True) for n in _STEPPED if n in names
    ]
    tune_process()
    on_cpu = jax.default_backend() == "cpu"
    # On a CPU, "float32" is full precision.
    precisions = [p for p in _OUTPUT_LIMITS if not (on_cpu and p == "float32")]
    os.environ[PORTABLE] = "1"
    rows = []
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _become_reference)
    try:
        references = [pool.submit(work, "float32") for work in works]
        for work, reference in zip(works, references, strict=True):
            print(f"Checking {work.label}", file=sys.stderr, flush=True)
            rows.append(_row(work, reference.result(), precisions))
    finally:
        pool.shutdown(cancel_futures=True)
        del os.environ[PORTABLE]
    difference = _metrics_difference()
    verdict = "ok" if difference < _OUTPUT_LIMITS["full"] else "DIFFERS"
    rows.append(["metrics, against SciPy", difference, *[None] * len(precisions[1:]), verdict])
    caption = (
        f"Relative differences from one CPU device in float32, by precision, on {hardware()} "
        f"({jax.device_count()} of JAX's devices). `small` presets with random weights; for a "
        "step, the difference is in the change to the weights."
    )
    if on_cpu:
        caption += " With no accelerator here, the accelerators' code was run on the CPU."
    columns = ["work", *precisions, "verdict"]
    table = Table(caption, columns, rows, dict.fromkeys(precisions, "scientific"))
    return table, sum(row[-1] != "ok" for row in rows)


def _become_reference() -> None:
    del os.environ[PORTABLE]
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_num_cpu_devices", 1)
    tune_process()


def _row(work: _Work, expected: np.ndarray, precisions: Sequence[Precision]) -> list[Cell]:
    limits = _UPDATE_LIMITS if work.is_step else _OUTPUT_LIMITS
    cells: list[Cell] = []
    problems = []
    for precision in precisions:
        try:
            difference = _relative(work(precision), expected)
        except Exception as error:  # whatever a device's libraries raise, the other rows go on
            cells.append(None)
            problems.append(f"FAILS in {precision}: {' '.join(repr(error).split())[:200]}")
        else:
            cells.append(difference)
            if not difference < limits[precision]:
                problems.append(f"DIFFERS in {precision}")
    return [work.label, *cells, "; ".join(problems) or "ok"]


def _metrics_difference() -> float:
    """The largest of any metric."""
    clean, noise = np.random.default_rng(0).standard_normal((2, _BATCH, 512), np.float32)
    signals = (clean + 0.5 * noise + 1, clean + 1, clean + 2 * noise + 1)
    found = metrics.evaluate(*signals)
    each = [reference_metrics.one_segment(*segment, 256) for segment in zip(*signals, strict=True)]
    return float(np.max([_relative(found[k], np.array([e[k] for e in each])) for k in each[0]]))


def _relative(found: np.ndarray, expected: np.ndarray) -> float:
    return float(np.linalg.norm(found - expected) / (np.linalg.norm(expected) + 1e-30))
