import json
import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import chex
import jax
import numpy as np
import pytest

import jaxeeg
from jaxeeg.training import loop
from jaxeeg.training.data import Batch
from tests.jaxeeg.training import tiny_run

COMMAND = [sys.executable, "-m", "tests.jaxeeg.training.tiny_run"]


def log(workdir):
    path = workdir / "log.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def curve(workdir):
    return [[row["step"], row["loss"], row["validation"]] for row in log(workdir)]


def test_the_best_weights_are_kept_and_training_stops_early(tmp_path, monkeypatch):
    seen, losses = [], iter([3.0, 1.0, 2.0, 2.0, 2.0, 0.1])

    def watch(progress):
        seen.append(np.concatenate([x.ravel() for x in jax.tree.leaves(progress.model.variables)]))

    monkeypatch.setattr(loop, "_validation_error", lambda *_: next(losses))
    _, history = tiny_run.run(tmp_path, callbacks=[watch], steps=100, patience=3, plateau=1)
    assert [row["step"] for row in history.rows] == [3, 6, 9, 12, 15]
    saved = jax.tree.leaves(jaxeeg.load(tmp_path).variables)
    np.testing.assert_array_equal(np.concatenate([x.ravel() for x in saved]), seen[1])
    moves = np.linalg.norm(np.diff(seen, axis=0), axis=1)
    assert moves[3] < 0.03 * moves[1]  # the rate dropped twice


def test_a_non_finite_loss_stops_at_its_step_and_keeps_the_checkpoint(tmp_path):
    good = tiny_run.data()

    def sample(seed, step, size):
        noisy, clean = good.sample(seed, step, size)
        return Batch(noisy, clean * (np.nan if step == 4 else 1))

    with pytest.raises(jaxeeg.JaxeegError, match="step 5: the loss is nan"):
        tiny_run.run(tmp_path, training=replace(good, sample=sample))
    assert [row["step"] for row in log(tmp_path)] == [3]
    assert all(np.isfinite(x).all() for x in jax.tree.leaves(jaxeeg.load(tmp_path).variables))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    workdir = tmp_path_factory.mktemp("unbroken")
    subprocess.run([*COMMAND, workdir], check=True)
    return workdir


def test_a_killed_gan_run_resumes_to_the_same_weights(tmp_path, unbroken):
    for moment, validations in (("step=7", 2), ("checkpoint=15", 4)):
        killed = subprocess.run([*COMMAND, tmp_path, moment], check=False)
        assert (killed.returncode, len(log(tmp_path))) == (-signal.SIGKILL, validations)
    assert any(tmp_path.glob("checkpoints/*tmp*"))
    subprocess.run([*COMMAND, tmp_path], check=True)
    assert curve(tmp_path) == curve(unbroken)
    ours, theirs = (jaxeeg.load(folder).variables for folder in (tmp_path, unbroken))
    chex.assert_trees_all_equal(ours, theirs)


def test_two_hosts_survive_a_kill_and_agree_with_one(tmp_path, unbroken):
    def start(*moment):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{probe.getsockname()[1]}"
        shared = {**os.environ, "JAXEEG_COORDINATOR": address, "JAXEEG_PROCESSES": "2"}
        return [
            subprocess.Popen([*COMMAND, tmp_path, *words], env={**shared, "JAXEEG_PROCESS_ID": i})
            for i, words in (("0", moment), ("1", ()))
        ]

    def end(hosts):
        for host in hosts[::-1]:
            host.kill()
            host.wait()

    hosts = start("step=7")
    try:
        assert hosts[0].wait(300) == -signal.SIGKILL
    finally:
        end(hosts)
    assert len(log(tmp_path)) == 2
    hosts = start()
    try:
        assert [host.wait(120) for host in hosts] == [0, 0]
    finally:
        end(hosts)
    np.testing.assert_allclose(curve(tmp_path), curve(unbroken), rtol=0.02)
