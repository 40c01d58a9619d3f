"""Our models against their PyTorch twins."""

import os
import sys
import tempfile
from collections.abc import Callable, Sequence

import jax
import numpy as np

from experiments.bench.contenders import Case, ours
from experiments.bench.isolation import in_new_process, peak_gigabytes
from experiments.bench.timing import interleaved, matmul_rate, once
from experiments.machine import cores
from experiments.reporting.tables import Cell, Table
from jaxeeg.errors import require
from jaxeeg.models import registry
from jaxeeg.system.runtime import tune_process
from jaxeeg.training.state import GENERATOR

CASES = (
    Case("art", "released", batch=8, training=False),
    Case("ic_unet", "released", batch=8, training=False),
    Case("multires_unet3plus", "paper", batch=16, training=False),
    Case("art", "released", batch=4, training=True),
    Case("art", "released", batch=4, training=True, dropout=False),
    Case("ic_unet", "released", batch=8, training=True),
    Case("multires_unet3plus", "paper", batch=8, training=True),
    Case("ar_wgan", "paper", batch=5, training=True),
    Case("dhct_gan", "small", batch=32, training=True),
)
_LEAST_TURNS = 5


def compare(cases: Sequence[Case], try_compile: bool) -> dict[str, Table]:
    rate = matmul_rate()
    speed, costs = [], []
    for case in cases:
        with tempfile.TemporaryDirectory() as cache:
            rows, cost = in_new_process(_race, case, try_compile, cache)
            cost.append(in_new_process(_memory_once_compiled, case, cache))
        print(f"  timed {case.label}", file=sys.stderr, flush=True)
        speed += rows
        costs.append([case.label, *cost, in_new_process(_twin_memory, case)])
    caption = (
        f"Random input, float32, {len(cores())} threads each, outputs checked equal first, medians "
        "of interleaved turns. PyTorch has inference mode, folded batch norm and fused optimisers"
        + (", and torch.compile where that is faster. " if try_compile else ". ")
        + f"GFLOP/s counts PyTorch's products and convolutions; a bare product reaches {rate:.0f}."
    )
    columns = [
        "work",
        "batch",
        "PyTorch",
        "ours (ms)",
        "theirs (ms)",
        "speed-up",
        "our GFLOP/s",
    ]
    cost_columns = [
        "work",
        "our compile (s)",
        "torch.compile (s)",
        "our peak, compiling (GB)",
        "our peak, compiled before (GB)",
        "PyTorch peak (GB)",
    ]
    return {
        "speed": Table(caption, columns, speed, {"speed-up": "times"}),
        "costs": Table(
            "The first call's extra time, and a whole process's peak memory.",
            cost_columns,
            costs,
        ),
    }


def _race(case: Case, try_compile: bool, cache: str) -> tuple[list[list[Cell]], list[Cell]]:
    os.environ["JAXEEG_CACHE"] = cache
    tune_process()
    work: dict[str, Callable[[], object]] = {"ours": ours(case)}
    first = once(work["ours"])
    once(work["ours"])
    memory = peak_gigabytes()  # before PyTorch is even imported

    state = case.initial_state()
    torch = require("torch", "torch")
    from torch.utils.flop_counter import FlopCounterMode

    from experiments.bench.torch_side import theirs, twin_networks, twin_output

    torch.set_num_threads(len(cores()))
    noisy = case.windows()[0][:1]
    expected = jax.jit(registry.make_network(case.spec).apply)(state.variables, noisy)
    variants = (
        {"fused attention": True, "plain attention": False}
        if case.model == "art"
        else {"eager": True}
    )
    for name, fused in variants.items():
        networks = twin_networks(case.spec, state, fused)
        np.testing.assert_allclose(
            twin_output(networks[GENERATOR], noisy), expected, atol=1e-4 * abs(expected).max()
        )
        work[name] = theirs(case, networks)
        with FlopCounterMode(
            display=False
        ) as counter:  # the last variant hides no work in a kernel
            work[name]()
    best, compile_seconds = next(iter(variants)), None
    if try_compile:
        work["compiled"] = theirs(case, twin_networks(case.spec, state), compiled=True)
        compile_seconds = once(work["compiled"])
        once(work["compiled"])
    times = interleaved(work, least=_LEAST_TURNS)
    if times.get("compiled", np.inf) < times[best]:
        best = "compiled"

    def row(name: str) -> list[Cell]:
        own, other = 1e3 * times["ours"], 1e3 * times[name]
        rate = round(counter.get_total_flops() / own / 1e6)
        return [case.label, case.batch, name, own, other, other / own, rate]

    rows = [row(best), row("plain attention")] if case.model == "art" else [row(best)]
    return rows, [first - times["ours"], compile_seconds, memory]


def _memory_once_compiled(case: Case, cache: str) -> float:
    os.environ["JAXEEG_CACHE"] = cache
    tune_process()
    work = ours(case)
    once(work), once(work)
    return peak_gigabytes()


def _twin_memory(case: Case) -> float:
    from experiments.bench.torch_side import theirs, twin_networks

    state = jax.device_get(case.initial_state())
    work = theirs(case, twin_networks(case.spec, state))
    del state
    work(), work()
    return peak_gigabytes()
