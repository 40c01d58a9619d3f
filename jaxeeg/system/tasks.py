"""A cluster's tasks: surviving a preemption from within, and waiting for them from outside."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from jaxeeg.errors import require
from jaxeeg.system.runtime import TERMINATED, unwinding_on_sigterm

if TYPE_CHECKING:
    from submitit import Job

_Value = TypeVar("_Value")
_WARNING_SECONDS = 10  # for Slurm's own warning signal to follow its SIGTERM
_UNWINDING_SECONDS = 2
_FIRST_POLL_SECONDS, _LAST_POLL_SECONDS = 0.5, 30
_POLL_GROWTH = 1.2
_RESULT_SECONDS = 15  # for a shared file system to show what a task wrote as it ended


@dataclass(frozen=True)
class Requeueable(Generic[_Value]):
    """A call that is queued again after a timeout or a preemption, and must then resume.

    Slurm announces both a cancellation and a preemption by SIGTERM. A task that simply ended
    then would count as completed, and never run again.
    """

    call: Callable[[], _Value]

    def __call__(self) -> _Value:
        try:
            with unwinding_on_sigterm():  # submitit would ignore it
                return self.call()
        except SystemExit as ending:
            if ending.code == TERMINATED and not _is_being_ended():
                time.sleep(_WARNING_SECONDS)
                if not _is_being_ended():  # submitit queues the task again on this signal
                    name = require("submitit", "slurm").JobEnvironment.USR_SIG
                    signal.raise_signal(signal.Signals[f"SIG{name}"])
            raise

    def checkpoint(self) -> object:
        return require("submitit", "slurm").helpers.DelayedSubmission(self)


def _is_being_ended() -> bool:
    """Whether Slurm has cancelled or requeued this task. In its grace time it is still running."""
    if os.environ.get("SUBMITIT_EXECUTOR") != "slurm":
        return False
    job = require("submitit", "slurm").JobEnvironment().job_id
    return (_queue([job]) or {}).get(job) != "RUNNING"


def run_command(words: Sequence[str]) -> int:
    """Its exit code. If this process is told to end, the command gets to clean up."""
    child = subprocess.Popen(words)
    try:
        if (code := child.wait()) in (TERMINATED, -signal.SIGTERM):
            time.sleep(_UNWINDING_SECONDS)  # Slurm signals one process after the other
        return code
    finally:
        try:
            child.wait(_UNWINDING_SECONDS)
        except subprocess.TimeoutExpired:
            child.terminate()
            child.wait()


def as_ended(tasks: Sequence["Job"]) -> Generator[tuple[int, object], None, None]:
    """Each task's index and result, or None if it died. Closing this cancels those that run."""
    running, pause = dict(enumerate(tasks)), _FIRST_POLL_SECONDS
    is_slurm = isinstance(tasks[0], require("submitit", "slurm").SlurmJob)
    try:
        while running:
            time.sleep(pause)
            # submitit asks sacct, which knows nothing on a cluster without accounting.
            queue = _queue([task.job_id for task in running.values()]) if is_slurm else None
            deadline = time.monotonic() + _RESULT_SECONDS
            for index, task in list(running.items()):
                if task.done() if queue is None else task.job_id not in queue:
                    del running[index]
                    yield index, result_of(task, deadline)
            pause = min(pause * _POLL_GROWTH, _LAST_POLL_SECONDS) if is_slurm else pause
    finally:
        for task in running.values():
            task.cancel(check=False)


def result_of(task: "Job", deadline: float = 0.0) -> object:
    """Of a task that has ended, or None if it died. `deadline` is on the monotonic clock."""
    while not task.paths.result_pickle.exists():
        if time.monotonic() > deadline:
            return None
        time.sleep(_FIRST_POLL_SECONDS)
    return None if task.exception() else task.result()


def last_words(task: "Job") -> str:
    """Why a task died, as far as its log says."""
    lines = (task.stderr() or "").strip().splitlines()
    return f"{lines[-1].rstrip('.')}; see {task.paths.stderr}" if lines else "it left no log"


def _queue(ids: Sequence[str]) -> dict[str, str] | None:
    """The state of each of these tasks that Slurm still holds. None if it does not answer."""
    arrays = ",".join(sorted({name.partition("_")[0] for name in ids}))
    command = ["squeue", "--noheader", "--array", "--format=%i %T", f"--jobs={arrays}"]
    # A user's defaults for squeue could hide a task.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(command, capture_output=True, text=True, env=environment)
    except OSError:
        return None
    if answer.returncode:
        return {} if "Invalid job id" in answer.stderr else None
    rows = (line.split() for line in answer.stdout.splitlines())
    return {row[0]: row[1] for row in rows if len(row) == 2}
