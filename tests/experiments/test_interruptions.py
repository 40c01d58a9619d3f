"""A full disk and SIGTERM, while building and while training."""

import os
import signal
import sys
import time

import orbax.checkpoint as ocp
import pytest

from data_builders.mixtures import Mixtures
from experiments.__main__ import main
from experiments.many_runs import launcher
from experiments.one_run.folder import read_log
from jaxeeg.system.runtime import unwinding_on_sigterm
from jaxeeg.training import restore
from tests.helpers import files_end_at

BUILD = ["data", "build", "source=simulator", "levels=[0]"]
RUN = ["run", "dae", "data.source=simulator", "data.levels=[0]", "train.validate_every=1"]


def leftovers(cache):
    return [path for path in (cache / "datasets/mixtures").iterdir() if path.suffix != ".lock"]


def terminate_before(function):
    def wrapper(*arguments, **options):
        signal.raise_signal(signal.SIGTERM)
        return function(*arguments, **options)

    return wrapper


def test_a_build_that_is_cut_short_leaves_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("JAXEEG_CACHE", str(tmp_path))
    with files_end_at(1 << 20):
        assert main(BUILD) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: Cannot write the data set") and "File too large" in line
    assert leftovers(tmp_path) == []
    monkeypatch.setattr(
        Mixtures, "_generate_examples", terminate_before(Mixtures._generate_examples)
    )
    with pytest.raises(SystemExit, match="143"):
        main(BUILD)
    assert leftovers(tmp_path) == []


def test_a_run_that_is_cut_short_keeps_whole_files_and_goes_on(tmp_path, monkeypatch, capsys):
    command = [*RUN, "--workdir", str(tmp_path)]
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="143"):
        patch.setattr(ocp.CheckpointManager, "save", terminate_before(ocp.CheckpointManager.save))
        main([*command, "train.steps=3"])
    assert [path.name for path in (tmp_path / "checkpoints").iterdir()] == ["1"]

    capsys.readouterr()
    with files_end_at(100_000):  # enough for the model, and too little for its checkpoint
        assert main([*command, "train.steps=3"]) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("error: Cannot write a checkpoint") and "File too large" in last
    assert [path.name for path in (tmp_path / "checkpoints").iterdir()] == ["1"]
    assert not list(tmp_path.glob(".partial*"))
    assert restore(tmp_path).state.step == 1

    assert main([*command, "train.steps=3"]) == 0
    assert [row["step"] for row in read_log(tmp_path)] == [1, 2, 3]


def test_trials_end_with_the_process_that_launched_them(tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "probe", lambda: ("cpu", 1))
    started, start = [], launcher._start_process
    monkeypatch.setattr(
        launcher, "_start_process", lambda *job: started.append(start(*job)) or started[-1]
    )
    monkeypatch.setattr(launcher.time, "sleep", lambda _: os.kill(os.getpid(), signal.SIGTERM))
    jobs = [launcher.Job(name, ["sleep", "600"], tmp_path / name) for name in "ab"]
    with pytest.raises(SystemExit), unwinding_on_sigterm():
        launcher.run_jobs(jobs, launcher.Launcher(), tmp_path)
    assert [process.poll() for process in started] == [-signal.SIGTERM]


class _SignalsWhenCollected:
    def __init__(self, number):
        self.number = number

    def __del__(self):
        signal.raise_signal(self.number)


@pytest.mark.parametrize(
    ("number", "ending"), [(signal.SIGTERM, SystemExit), (signal.SIGINT, KeyboardInterrupt)]
)
def test_a_signal_that_lands_in_a_finaliser_still_ends_the_work(number, ending):
    # A background job starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(ending), unwinding_on_sigterm():
            _SignalsWhenCollected(number)
            for _ in range(1000):
                time.sleep(0.01)
    finally:
        signal.signal(signal.SIGINT, before)


class _ReportsToAClosedLoop:
    def __del__(self):
        raise RuntimeError("Event loop is closed")


def test_abandoned_writes_stay_quiet_after_the_command_has_failed(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError("No space left on device")

    reported = []
    monkeypatch.setattr(sys, "unraisablehook", reported.append)
    monkeypatch.setattr(ocp.CheckpointManager, "save", fail)
    assert main([*RUN, "train.steps=1", "--workdir", str(tmp_path)]) == 1
    _ReportsToAClosedLoop()
    assert not reported
