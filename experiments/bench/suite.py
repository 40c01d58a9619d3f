"""The parts of the benchmark that need no PyTorch, and the whole of it."""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import jax
import mne
import numpy as np

import jaxeeg
from data_builders import simulator
from data_builders.configs import MixtureConfig
from experiments.bench import comparisons, reference_metrics
from experiments.bench.contenders import ours
from experiments.bench.timing import interleaved, once
from experiments.one_run.config import default_config
from experiments.one_run.folder import read_log
from experiments.one_run.training import train_and_evaluate
from experiments.reporting.results import Result, publish, read_result
from experiments.reporting.tables import Cell, Style, Table
from jaxeeg.errors import require
from jaxeeg.models import registry
from jaxeeg.system.runtime import tune_process


def run_parts(
    parts: Sequence[str], models: Sequence[str], try_compile: bool, workdir: Path
) -> Result:
    """Tables of parts that are not asked for stay as an earlier call left them."""
    tune_process()
    tables = dict(read_result(path).tables) if (path := workdir / "metrics.json").exists() else {}
    others = {
        "metrics": _metrics,
        "data": _data,
        "commands": _commands,
        "bfloat16": _bfloat16,
        "art-table": _art_table,
    }
    for part in parts:
        print(f"Timing {part}", file=sys.stderr, flush=True)
        if part in others:
            tables[part] = others[part]()
        else:
            require("torch", "torch")
            cases = [c for c in comparisons.CASES if c.training == (part == "training")]
            cases = [c for c in cases if not models or c.model in models]
            tables |= {f"{part}-{k}": t for k, t in comparisons.compare(cases, try_compile).items()}
        result = publish(workdir, "Speed", tables)
    return result


def _metrics() -> Table:
    count, looped = 45_000, 1500
    clean, noise = np.random.default_rng(0).standard_normal((2, count, 1024), np.float32)
    y, x, noisy = arrays = (clean + 0.5 * noise, clean, clean + 2 * noise)
    found = jaxeeg.metrics.evaluate(*arrays)
    for key, value in reference_metrics.one_segment(y[0], x[0], noisy[0], 256).items():
        np.testing.assert_allclose(found[key][0], value, rtol=1e-3, atol=1e-6)
    times = interleaved(
        {
            "jaxeeg": lambda: jaxeeg.metrics.evaluate(*arrays),
            "vectorised NumPy": lambda: [
                reference_metrics.vectorised(
                    y[i : i + 500], x[i : i + 500], noisy[i : i + 500], 256
                )
                for i in range(0, count, 500)
            ],
            "SciPy loop": lambda: [
                reference_metrics.one_segment(y[i], x[i], noisy[i], 256) for i in range(looped)
            ],
        },
        seconds=0,
    )
    times["SciPy loop"] *= count / looped
    rows: list[list[Cell]] = [
        [name, seconds, seconds / times["jaxeeg"]] for name, seconds in times.items()
    ]
    caption = (
        f"All metrics on {count:,} random segments of 1024 samples. The loop is timed on "
        f"{looped:,} and scaled."
    )
    return Table(
        caption, ["implementation", "seconds", "our speed-up"], rows, {"our speed-up": "times"}
    )


def _data() -> Table:
    rows: list[list[Cell]] = []
    for name in ("compact", "unet"):
        config = replace(default_config(name), data=MixtureConfig(source="simulator"))
        config = replace(config, train=replace(config.train, steps=200, validate_every=100))
        with tempfile.TemporaryDirectory() as folder:
            train_and_evaluate(config, Path(folder))
            last = read_log(Path(folder))[-1]
        rows.append([f"{name} `small`", last["data_seconds"] / last["seconds"]])
    caption = (
        "The share of steps 101 to 200 that the training loop spends drawing batches, with "
        "remixing and augmentation, on simulated data."
    )
    return Table(caption, ["model", "waiting for data"], rows, {"waiting for data": "percent"})


def _commands() -> Table:
    with tempfile.TemporaryDirectory() as folder:
        file, info = Path(folder) / "recording.edf", mne.create_info(64, 160, "eeg")
        raw = mne.io.RawArray(simulator.cap(120, 160, 64), info, verbose="error")
        raw.export(file, verbose="error")

        def command(*words: str) -> float:
            line, environment = (
                [sys.executable, "-m", "jaxeeg", *words],
                {**os.environ, "JAXEEG_CACHE": folder},
            )
            return once(
                lambda: (
                    subprocess.run(
                        line, env=environment, check=True, capture_output=True
                    ).returncode
                )
            )

        cleaning = [command("clean", str(file), "--overwrite") for _ in range(4)]
        rows: list[list[Cell]] = [
            ["`jaxeeg --help`", float(np.median([command("--help") for _ in range(5)]))],
            ["`jaxeeg clean`, the first time ever", cleaning[0]],
            ["`jaxeeg clean`, compiled programs cached", float(np.median(cleaning[1:]))],
        ]
    caption = "Whole processes. The recording is a simulated EDF: 2 minutes, 64 channels, 160 Hz."
    return Table(caption, ["command", "seconds"], rows)


def _bfloat16() -> Table:
    rows: list[list[Cell]] = []
    for case in (comparisons.CASES[i] for i in (0, 1, 5)):
        work = {precision: ours(case, precision) for precision in ("float32", "bfloat16")}
        first = [jax.device_get(run()) for run in work.values()]
        exact, rough = (x[0]["loss"] if case.training else x for x in first)
        times = interleaved(work, 2.0)
        error = float(np.linalg.norm(rough - exact) / np.linalg.norm(exact))
        rows.append([case.label, times["float32"] / times["bfloat16"], error])
    caption = (
        "bfloat16 against float32, on random weights and input. The difference is in the output, "
        "or in the loss of a step."
    )
    styles: dict[str, Style] = {"speed-up": "times", "difference": "percent"}
    return Table(caption, ["work", *styles], rows, styles)


def _art_table() -> Table:
    rows: list[list[Cell]] = []
    rng = np.random.default_rng(0)
    for name in ("res_cnn", "duocl", "gctnet", "ic_unet", "ic_unet_pp", "ic_unet_attn", "art"):
        preset = "released" if "released" in registry.lookup(name).presets else "paper"
        spec = registry.make_spec(name, preset)
        variables = jax.tree.map(
            lambda leaf: 0.01 * rng.random(leaf.shape, np.float32), registry.variable_shapes(spec)
        )
        model = jaxeeg.Model(spec, jax.device_put(variables))
        window = rng.standard_normal((1024 // spec.samples, spec.samples, 30), np.float32)
        model.denoise(window)
        seconds = interleaved({name: functools.partial(model.denoise, window)}, 0.5)[name]
        rows.append([name, preset, model.parameters, seconds])
    caption = (
        "The ART paper's Table 4 on this machine: one 4 s window of 30 channels at 256 Hz, random "
        "weights. A single-channel model takes it as 60 segments in one call."
    )
    return Table(caption, ["model", "preset", "parameters", "seconds"], rows)
