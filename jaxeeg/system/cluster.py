"""submitit's executors, from parameters as a command line gives them."""

import ast
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from jaxeeg.errors import JaxeegError, require

if TYPE_CHECKING:
    from submitit import AutoExecutor

Parameters = Mapping[str, object]

_LISTS = ("setup", "teardown", "srun_args")
_MAPPINGS = ("additional_parameters",)
_NEW_PAIR = re.compile(r"\s*(--)?[\w-]+=")
_DAY = 1440  # minutes
# Slurm refuses a request that has both one of our defaults and a key that replaces it.
_REPLACED_BY = {
    "mem_gb": ("slurm_mem", "slurm_mem_per_cpu", "slurm_mem_per_gpu"),
    "cpus_per_task": ("slurm_cpus_per_gpu",),
}
# These say where the cluster is and who pays. No job sets them.
_SITE_SETTINGS = (
    *("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT"),
    *("SBATCH_ACCOUNT", "SBATCH_PARTITION", "SBATCH_QOS", "SBATCH_RESERVATION"),
    *("SUBMITIT_PREEMPT_SIGNAL", "SUBMITIT_CHECKPOINT_SIGNAL"),
)


def parse_parameters(words: Iterable[str]) -> Parameters:
    """From KEY=VALUE pairs. A word that is no pair continues the last value, after a comma.

    >>> parse_parameters(["slurm_partition=a", "b", "mem_gb=4", "slurm_setup=module load x"])
    {'slurm_partition': 'a,b', 'mem_gb': 4, 'slurm_setup': ['module load x']}
    """
    pairs: list[list[str]] = []
    for word in filter(None, words):
        if _NEW_PAIR.match(word):
            key, text = word.strip().removeprefix("--").split("=", 1)
            pairs.append([key.replace("-", "_"), text])
        elif pairs:
            pairs[-1][1] += f",{word}"
        else:
            raise JaxeegError(f"submitit takes pairs such as slurm_partition=cpu, not {word!r}.")
    parameters: dict[str, object] = {}
    for key, text in pairs:
        old, new = parameters.get(key), _value(key, text)
        parameters[key] = old + new if isinstance(old, list) and isinstance(new, list) else new
    return parameters


def _value(key: str, text: str) -> object:
    value = _literal(text)
    if key.endswith(_LISTS) and not isinstance(value, list):
        # The quotes within brackets may have been lost on the way.
        items = text.strip("[]").split(",") if text.startswith("[") else None
        return [text] if items is None else [item.strip(" '\"") for item in items]
    if key.endswith(_MAPPINGS) and not isinstance(value, dict):
        entries = [re.split("[:=]", item, maxsplit=1) for item in text.strip("{}").split(",")]
        if any(len(entry) != 2 for entry in entries):
            raise JaxeegError(f"Write {key} as {{name: value, name: value}}, not {text!r}.")
        return {name.strip(" '\""): _literal(item.strip(" '\"")) for name, item in entries}
    return value


def _literal(text: str) -> object:
    with suppress(ValueError, SyntaxError):
        value = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
        if not isinstance(value, tuple):  # such as nodes 1,2
            return value
    return text


def make_executor(
    folder: Path, cluster: str, given: Parameters, *, cpus: int, gigabytes: int
) -> "AutoExecutor":
    """Unless `given` says otherwise, a task asks for `cpus`, `gigabytes` and a day."""
    defaults = {"name": "jaxeeg", "timeout_min": _DAY, "cpus_per_task": cpus, "mem_gb": gigabytes}
    kept = {k: v for k, v in defaults.items() if not given.keys() & _REPLACED_BY.get(k, ())}
    parameters = {**kept, **given}
    if "slurm_time" in parameters:  # submitit reckons with it when it queues a task again
        parameters["timeout_min"] = minutes_in(str(parameters.pop("slurm_time")))
    at_creation = {key: parameters.pop(key) for key in given if key.endswith("max_num_timeout")}
    executor = require("submitit", "slurm").AutoExecutor(folder, cluster=cluster, **at_creation)
    executor.update_parameters(**parameters)
    return executor


def minutes_in(time: str) -> int:
    """A time limit in any of Slurm's spellings, rounded up as Slurm does.

    >>> [minutes_in(t) for t in ("90", "1:30", "2:00:00", "1-12", "1-0:30", "1-0:0:1")]
    [90, 2, 120, 2160, 1470, 1441]
    """
    if not (match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", time)):
        raise JaxeegError(f"Write slurm_time as minutes or as [DAYS-]HH:MM:SS, not {time!r}.")
    fields = [int(field) for field in match[2].split(":")]
    seconds_each = (3600, 60, 1) if match[1] or len(fields) == 3 else (60, 1)
    seconds = sum(count * each for count, each in zip(fields, seconds_each, strict=False))
    return int(match[1] or 0) * _DAY + math.ceil(seconds / 60)


@contextmanager
def submitting(what: str, remedy: str) -> Iterator[None]:
    """Hide the job that we may be running in, and turn submitit's refusals into one line.

    A task would inherit that job's variables, such as SLURM_MEM_PER_CPU, and srun would refuse it.
    """
    os.environ.setdefault("SUBMITIT_LOG_LEVEL", "NOCONFIG")  # or it would log to standard output
    kept = {name: os.environ[name] for name in _SITE_SETTINGS if name in os.environ}
    try:
        with require("submitit", "slurm").helpers.clean_env():
            os.environ.update(kept)
            yield
    except (RuntimeError, NameError, ValueError, TypeError, AssertionError) as error:
        if isinstance(error, JaxeegError):
            raise
        reason = " ".join(str(error).split())[:300]
        raise JaxeegError(f"submitit could not submit {what} ({reason}). {remedy}") from error
