"""What is asked of Slurm, GPUs and TPUs, as far as stand-ins can show it."""

import os
import sys
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax._src.clusters import ClusterEnv

from experiments import overrides
from experiments.__main__ import main
from experiments.bench import check
from experiments.many_runs.launcher import Launcher
from jaxeeg.layers import attention
from jaxeeg.layers.blocked_attention import Head
from jaxeeg.system import slots
from jaxeeg.system.cluster import parse_parameters
from jaxeeg.training import devices

SETUP = ["module load cuda", "source env"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("slurm_setup=module load cuda", {"slurm_setup": SETUP[:1]}),
        ('slurm_setup=["module load cuda","source env"]', {"slurm_setup": SETUP}),
        ("slurm_setup=[module load cuda,source env],nodes=1", {"slurm_setup": SETUP, "nodes": 1}),
        ("slurm_setup=module load cuda,slurm_setup=source env", {"slurm_setup": SETUP}),
        (
            "slurm_additional_parameters={a: 1, b: x}",
            {"slurm_additional_parameters": {"a": 1, "b": "x"}},
        ),
        ("slurm_exclude=1,2,mem_gb=0.5", {"slurm_exclude": "1,2", "mem_gb": 0.5}),
        ("slurm_exclusive=true,slurm_gres=gpu:1", {"slurm_exclusive": True, "slurm_gres": "gpu:1"}),
    ],
)
def test_parameters_arrive_by_every_route(text, expected):
    assert parse_parameters(text.split(",")) == expected
    assert parse_parameters(overrides.apply(Launcher(), {"submitit": text}).submitit) == expected


@pytest.mark.parametrize("memory", ["", "slurm_mem_per_cpu=2G"])
def test_the_script_that_slurm_gets(memory, tmp_path, python):
    for name in ("srun", "sbatch"):
        (tmp_path / name).write_text(f'#!/bin/sh\ncp "$1" {tmp_path}/script\nexit 1\n')
        (tmp_path / name).chmod(0o755)
    words = ["--executor", "slurm", "--workdir", tmp_path / "sweep", "model=wiener"]
    for pair in ("slurm_setup=module load cuda", 'slurm_additional_parameters={"nice": 5}', memory):
        words += ["--submitit", pair]
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    result = python("-m", "experiments", "sweep", *words, check=False, PATH=path)
    assert "could not submit" in result.stderr
    assert "Traceback" not in result.stderr
    script = (tmp_path / "script").read_text()
    assert all(line in script for line in ("\nmodule load cuda\n", "--nice=5", "--cpus-per-task=4"))
    assert ("--mem=16GB" in script) != bool(memory)


LOCAL = """
import sys
from pathlib import Path
from experiments.many_runs import launcher

root = Path(sys.argv[1])
launcher.probe = lambda: ("gpu", 2)
lines = {
    "a": "echo $CUDA_VISIBLE_DEVICES",
    # The first time it outlasts its limit. Its parent is the task that Slurm would warn.
    "b": f"[ -e {root}/began ] || {{ touch {root}/began; kill -USR2 $PPID $$; sleep 9; }}; "
    "echo $CUDA_VISIBLE_DEVICES",
}
jobs = [launcher.Job(name, ["sh", "-c", line], root / name) for name, line in lines.items()]
launcher.run_jobs(jobs, launcher.Launcher("local", submitit=("timeout_min=5",)), root)
"""


def test_local_trials_get_a_gpu_each_and_are_queued_again_after_a_timeout(tmp_path, python):
    done = python("-c", LOCAL, tmp_path, CUDA_VISIBLE_DEVICES="2,5").stdout
    assert "failed" not in done
    assert [(tmp_path / name).read_text() for name in "ab"] == ["2\n", "5\n"]
    assert "timed-out" in "".join(log.read_text() for log in tmp_path.glob("submitit/*.err"))


def test_a_tpu_v3_has_a_slot_and_a_port_for_each_chip(monkeypatch, capsys):
    cores = [SimpleNamespace(id=i, coords=[i // 2 % 2, i // 4, 0]) for i in range(8)]
    stand_in = SimpleNamespace(local_devices=lambda: cores, default_backend=lambda: "tpu")
    monkeypatch.setitem(sys.modules, "jax", stand_in)
    exec(slots._PROBE, {})
    assert capsys.readouterr().out == "tpu 4\n"
    assert len({slot.environment["TPU_PROCESS_PORT"] for slot in slots.slots("tpu", 4, 0)}) == 4


def test_gpus_are_shared_out_whole(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,5,7")
    for each, expected in ((1, ["2", "5", "7"]), (2, ["2,5"])):
        shares = slots.slots("gpu", 3, 0, each)
        assert [slot.environment["CUDA_VISIBLE_DEVICES"] for slot in shares] == expected


@pytest.mark.parametrize(
    ("tasks", "visible", "expected"),
    [(2, "0,1,2,3", []), (4, "0,1,2,3", [2, 3]), (8, "0,1,2,3", [1]), (4, "3", []), (4, "", [1])],
)
def test_a_slurm_task_takes_its_share_of_the_gpus(tasks, visible, expected, monkeypatch):
    step = {"JOB_ID": 1, "STEP_NODELIST": "localhost", "STEP_NUM_NODES": 2, "NTASKS": tasks}
    for name, value in {**step, "PROCID": 1, "LOCALID": int(tasks > 2)}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    given = (None, None, None, devices._own_gpus(), "slurm", 1)
    assert ClusterEnv.auto_detect_unset_distributed_params(*given)[3] == expected  # none means all


@pytest.mark.parametrize(
    ("card", "fused"),
    [("7.0", False), ("7.5", False), ("gfx90a", False), ("8.0", True), ("12.0", True)],
)
def test_only_newer_cards_are_asked_for_cudnn(card, fused, monkeypatch):
    asked = []
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(jax, "local_devices", lambda: [SimpleNamespace(compute_capability=card)])
    monkeypatch.setattr(
        jax.nn, "dot_product_attention", lambda q, *_, **k: asked.append(k["implementation"]) or q
    )
    for kind in (jnp.bfloat16, np.float32):
        attention.attend(Head(*np.zeros((3, 2, 4, 16), kind), None))
    assert asked == ["cudnn"] * fused


def test_the_accelerators_attention_runs_in_bfloat16_on_transposed_tokens(monkeypatch):
    """As in IC-U-Net-Attn. JAX's own unfused form asks for a product that not all devices have."""
    monkeypatch.setenv("JAXEEG_PORTABLE", "1")

    @jax.jit
    def across_channels(x):
        tokens = x.transpose(0, 2, 1)
        return attention.attend(Head(tokens / 8, tokens, tokens, None))

    np.testing.assert_allclose(np.float32(across_channels(jnp.ones((8, 512, 16), "bfloat16"))), 1)


def test_the_check_passes_here(python):
    output = python("-m", "experiments", "check", "--models", "fcnn", "dae").stdout
    assert "All 3 agree" in output


def test_the_check_tells_a_wrong_result_and_an_error(capsys):
    def work(precision):
        return {"full": np.ones(3), "bfloat16": np.full(3, np.nan)}[precision]

    work.label, work.is_step = "work", False
    *_, verdict = check._row(work, np.full(3, 1.01), ["full", "float32", "bfloat16"])
    assert [problem.split()[0] for problem in verdict.split("; ")] == [
        "DIFFERS",
        "FAILS",
        "DIFFERS",
    ]
    assert main(["check", "--models", "wiener"]) == 1
    assert "has no network" in capsys.readouterr().err
