"""submitit's executors, from parameters as a command line gives them."""

import ast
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
    at_creation = {key: parameters.pop(key) for key in given if key.endswith("max_num_timeout")}
    executor = require("submitit", "slurm").AutoExecutor(folder, cluster=cluster, **at_creation)
    executor.update_parameters(**parameters)
    return executor


@contextmanager
def submitting(what: str, remedy: str) -> Iterator[None]:
    """submitit's many ways to refuse, as one line."""
    try:
        yield
    except (RuntimeError, NameError, ValueError, TypeError, AssertionError) as error:
        if isinstance(error, JaxeegError):
            raise
        reason = " ".join(str(error).split())[:300]
        raise JaxeegError(f"submitit could not submit {what} ({reason}). {remedy}") from error
