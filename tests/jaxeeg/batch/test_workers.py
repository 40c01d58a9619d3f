import os
import signal
import uuid
from pathlib import Path

import mne
import numpy as np
import pytest

from jaxeeg.batch import workers
from jaxeeg.batch.jobs import Job, Outcome
from jaxeeg.cli import main


def start():
    token = uuid.uuid4().hex

    def work(job):
        if job.name == "fatal":
            os.kill(os.getpid(), signal.SIGKILL)
        return Outcome(lines=[token, os.environ.get("CHIP")])

    return work


def jobs(*names):
    return [Job(name, Path(name), Path(name), None) for name in names]


def test_each_worker_starts_once_and_on_its_own_device():
    ended = dict(workers.in_processes(start, jobs(*"abcdefg"), 3, [{"CHIP": "0"}, {"CHIP": "1"}]))
    assert {outcome.lines[1] for outcome in ended.values()} == {"0", "1"}
    assert sorted(job.name for job in ended) == list("abcdefg")
    assert len({outcome.lines[0] for outcome in ended.values()}) == 2


def test_a_worker_that_dies_costs_one_job():
    ended = dict(workers.in_processes(start, jobs("a", "fatal", "b"), 1))
    assert [bool(outcome.error) for outcome in ended.values()] == [False, True, False]


@pytest.mark.parametrize("flags", [["--jobs", "2"], ["--jobs", "1", "--slurm", "cluster=local"]])
def test_workers_give_what_one_process_gives(folder, clean, flags):
    (folder / "bad.edf").write_bytes(b"0" * 100)
    here, there = folder.with_name("here"), folder.with_name("there")
    assert clean(folder, "-o", there, *flags, code=1) == clean(folder, "-o", here, code=1)
    one, other = (mne.io.read_raw(d / "b_clean_raw.fif", verbose="error") for d in (here, there))
    np.testing.assert_allclose(one.get_data(), other.get_data(), atol=1e-10)
    assert clean(folder, "-o", there, *flags[:2], code=1)[1] == 0


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--jobs", "0"], "1 or more"),
        (["--slurm", "cpu"], "pairs such as"),
        (["--slurm", "cluster=local,colour=red"], "could not submit"),
        (["-o", "one.edf"], "must be a folder"),
    ],
)
def test_refusals(folder, capsys, flags, reason):
    assert main(["clean", str(folder), "--model", "bandpass", *flags]) == 1
    assert reason in capsys.readouterr().err
