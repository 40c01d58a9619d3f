"""Many runs, each in a folder of its own. A trial's process runs this module."""

import contextlib
import hashlib
import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from experiments.machine import ROOT
from experiments.many_runs.launcher import Job, Launcher, run_jobs
from experiments.one_run.config import RunConfig
from experiments.one_run.folder import FinishedRun, read_config, read_finished
from experiments.one_run.training import train_and_evaluate
from experiments.overrides import flatten, restore
from jaxeeg.errors import DivergedError, JaxeegError
from jaxeeg.system.files import read_json, write_json
from jaxeeg.system.runtime import tune_process, unwinding_on_sigterm

_LOG, _FAILURE = "output.txt", "failure.json"


@dataclass(frozen=True)
class Trial:
    """`axes` are its values of the keys that its sweep varies."""

    label: str
    config: RunConfig
    axes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Failure:
    message: str
    diverged: bool = False


def launch(
    trials: Sequence[Trial], workdir: Path, launcher: Launcher
) -> list[FinishedRun | Failure]:
    """Run what is unfinished, going on past failures. Returns how each trial ended."""
    for trial in trials:  # a typo stops the sweep before its first hour
        trial.config.check_model()
    root = launcher.root(workdir)
    folders = _folders(trials, root)
    distinct = dict(zip(folders, trials, strict=True))
    pending = {f: t for f, t in distinct.items() if isinstance(_ending(t, f), Failure)}
    print(f"{len(distinct)} trials, {len(distinct) - len(pending)} already finished", flush=True)
    for folder in pending:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _FAILURE).unlink(missing_ok=True)
    jobs = [Job(t.label, _command(t.config, f), f / _LOG) for f, t in pending.items()]
    if launcher.executor == "inline":
        for folder, trial in pending.items():
            _attempt(trial.config, folder)
    elif jobs:
        run_jobs(jobs, launcher, root)
    return list(map(_ending, trials, folders))


def finish(trials: Sequence[Trial], workdir: Path, launcher: Launcher) -> dict[str, FinishedRun]:
    """The runs by label. A comparison with a gap would mislead, so a failure is an error."""
    endings = dict(zip((t.label for t in trials), launch(trials, workdir, launcher), strict=True))
    if failed := [(label, end) for label, end in endings.items() if isinstance(end, Failure)]:
        label, first = failed[0]
        raise JaxeegError(
            f"{len(failed)} of {len(trials)} trials in {launcher.root(workdir)} failed; repeat the "
            f"command to retry them. The first ({label}): {first.message}"
        )
    return {label: end for label, end in endings.items() if isinstance(end, FinishedRun)}


def record(config: object, runs: Mapping[str, FinishedRun]) -> dict[str, object]:
    """What is stored of where a result came from. How it was launched is not part of that."""
    trials = {
        label: {
            "data": run.data.fingerprint,
            "seconds": round(run.training.seconds),
            "commit": run.provenance.commit,
            "hardware": run.provenance.hardware,
        }
        for label, run in runs.items()
    }
    return {
        "config": flatten(config, without=Launcher),
        "data": {run.data.fingerprint: run.data.description for run in runs.values()},
        "trials": trials,
    }


def _folders(trials: Iterable[Trial], root: Path) -> list[Path]:
    """A folder that holds a trial's config is its own, whatever its name, so no work is redone."""
    started = {}
    for path in sorted(root.glob("*/config.json")):
        with contextlib.suppress(JaxeegError):  # someone else's file
            if saved := read_config(path.parent):
                started[_identity(saved.config)] = path.parent

    def folder(config: RunConfig) -> Path:
        text, readable = _identity(config), re.sub(r"[^\w+]+", "-", Path(config.model).name)
        new = root / f"{readable}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
        return started.get(text, new)

    return [folder(trial.config) for trial in trials]


def _identity(config: RunConfig) -> str:
    return _as_json(replace(config, tensorboard=False))


def _as_json(config: RunConfig) -> str:
    return json.dumps(asdict(config), sort_keys=True)


def _ending(trial: Trial, folder: Path) -> FinishedRun | Failure:
    if (run := read_finished(folder)) and run.config == trial.config:
        return run
    if (folder / _FAILURE).exists():
        return Failure(**read_json(folder / _FAILURE))
    log = folder / _LOG
    lines = log.read_text(errors="replace").strip().splitlines() if log.exists() else []
    return Failure(lines[-1] if lines else "it was killed, or the disk is full")


def _command(config: RunConfig, folder: Path) -> list[str]:
    # -P keeps a user's own experiments.py from hiding this package.
    python = [sys.executable] if Path.cwd() == ROOT else [sys.executable, "-P"]
    return [*python, "-m", "experiments.many_runs.trials", str(folder), _as_json(config)]


def _attempt(config: RunConfig, folder: Path) -> int:
    try:
        train_and_evaluate(config, folder)
    except (JaxeegError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        with contextlib.suppress(OSError):  # the disk may be full
            write_json(
                folder / _FAILURE, asdict(Failure(str(error), isinstance(error, DivergedError)))
            )
        return 1
    return 0


if __name__ == "__main__":
    tune_process()
    with unwinding_on_sigterm():
        raise SystemExit(_attempt(restore(RunConfig, json.loads(sys.argv[2])), Path(sys.argv[1])))
