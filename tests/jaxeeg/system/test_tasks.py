"""Slurm's commands are stand-ins here, which answer as those of Slurm 22.05 did."""

import os
import signal
from functools import partial

import pytest
import submitit

from jaxeeg.batch import workers
from jaxeeg.batch.jobs import Job
from jaxeeg.system import tasks
from jaxeeg.system.cluster import make_executor, parse_parameters


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Set the shell lines of a command. The array's number is 7."""

    def answer(**commands):
        for name, lines in commands.items():
            (tmp_path / name).write_text(f"#!/bin/sh\ncd {tmp_path}\n{lines}\n")
            (tmp_path / name).chmod(0o755)

    answer(srun="", sacct="exit 1", squeue="", scancel="echo $1 >> cancelled")
    answer(sbatch='env > seen; cp "$1" script; echo Submitted batch job 7')
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    for name in ("_RESULT_SECONDS", "_WARNING_SECONDS", "_FIRST_POLL_SECONDS"):
        monkeypatch.setattr(tasks, name, 0)
    return answer


def submit(folder):
    jobs = [Job(name, folder / name, folder / name, None) for name in "ab"]
    return workers.on_cluster((dict, dict), jobs, 2, {}, folder)


def test_tasks_inherit_no_allocation_and_their_death_is_reported(slurm, tmp_path, monkeypatch):
    for name in ("SLURM_MEM_PER_CPU", "SLURM_CPU_BIND", "SLURM_CONF", "SBATCH_ACCOUNT"):
        monkeypatch.setenv(name, "x")
    (tmp_path / "7_0_0_log.err").write_text("srun: fatal: mutually exclusive.\n")
    slurm(squeue="echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1")
    first, second = (outcome.error for _, outcome in submit(tmp_path))
    assert "mutually exclusive" in first
    assert "no log" in second
    seen = {line for line in (tmp_path / "seen").read_text().splitlines() if line.endswith("=x")}
    assert seen == {"SLURM_CONF=x", "SBATCH_ACCOUNT=x"}
    assert os.environ["SLURM_CPU_BIND"] == "x"


def test_an_interruption_cancels_the_tasks_that_still_run(slurm, tmp_path):
    slurm(squeue="echo 7_1 PENDING")
    ended = submit(tmp_path)
    assert next(ended)[0].name == "a"
    with pytest.raises(KeyboardInterrupt):
        ended.throw(KeyboardInterrupt)
    assert (tmp_path / "cancelled").read_text() == "7_1\n"


@pytest.mark.parametrize(("state", "requeued"), [("RUNNING", True), ("COMPLETING", False)])
def test_a_preempted_task_is_queued_again_and_a_cancelled_one_is_not(
    slurm, monkeypatch, state, requeued
):
    slurm(squeue=f"echo 7 {state}")
    monkeypatch.setenv("SUBMITIT_EXECUTOR", "slurm")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    warned = []
    before = signal.signal(signal.SIGUSR2, lambda *_: warned.append(True))
    task = tasks.Requeueable(partial(tasks.run_command, ["sh", "-c", "kill $PPID $$"]))
    try:
        with pytest.raises(SystemExit):
            task()
    finally:
        signal.signal(signal.SIGUSR2, before)
    assert bool(warned) == requeued
    assert task.checkpoint().function is task


def test_a_time_limit_in_slurms_spelling_is_one_that_submitit_can_reckon_with(slurm, tmp_path):
    given = parse_parameters(["slurm_time=2:00:00"])
    task = make_executor(tmp_path, "slurm", given, cpus=1, gigabytes=1).submit(dict)
    assert "--time=120" in (tmp_path / "script").read_text()
    stored = submitit.helpers.DelayedSubmission.load(task.paths.submitted_pickle)
    assert stored._timeout_min == 120


def test_workers_get_a_tpu_chip_each_and_share_gpus(monkeypatch):
    monkeypatch.setattr(workers, "probe", lambda: ("tpu", 2))
    assert [share["TPU_VISIBLE_CHIPS"] for share in workers.device_shares(3)] == ["0", "1"]
    monkeypatch.setattr(workers, "probe", lambda: ("gpu", 2))
    assert [share["CUDA_VISIBLE_DEVICES"] for share in workers.device_shares(3)] == list("010")
