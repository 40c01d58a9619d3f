"""A machine's devices or cores, shared out among jobs that run at once."""

import importlib.util
import os
import subprocess
import sys
from typing import NamedTuple

_FIRST_TPU_PORT = 8476  # the runtime's own default
# A chip of a v2 or v3 TPU is two devices with the same coordinates.
_PROBE = """import jax
devices = jax.local_devices()
print(jax.default_backend(), len({str(getattr(d, "coords", d.id)) for d in devices}))"""


class Slot(NamedTuple):
    """A command prefix and an environment that confine a job to its share of the machine."""

    prefix: list[str]
    environment: dict[str, str]


def cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def probe() -> tuple[str, int]:
    """JAX's backend and its number of chips. Asked in a child, since JAX keeps what it finds."""
    if not any(map(importlib.util.find_spec, ("libtpu", "jax_plugins"))):
        return "cpu", 1
    backend, chips = subprocess.check_output([sys.executable, "-c", _PROBE], text=True).split()[-2:]
    return backend, int(chips)


def slots(backend: str, chips: int, jobs: int, gpus_each: int = 1) -> list[Slot]:
    """One for each job that may run at once."""
    if backend == "gpu":
        names = _visible("CUDA_VISIBLE_DEVICES", chips)
        starts = range(0, max(len(names) - gpus_each, 0) + 1, gpus_each)
        shares = [",".join(names[start : start + gpus_each]) for start in starts]
        return [Slot([], {"CUDA_VISIBLE_DEVICES": share}) for share in shares[: jobs or None]]
    if backend == "tpu":
        return [_tpu_slot(chip) for chip in _visible("TPU_VISIBLE_CHIPS", chips)[: jobs or None]]
    jobs, own = max(jobs, 1), cores()
    if not 1 < jobs <= len(own) or sys.platform != "linux":
        return [Slot([], {})] * jobs
    return [Slot(["taskset", "-c", ",".join(map(str, own[i::jobs]))], {}) for i in range(jobs)]


def _visible(variable: str, chips: int) -> list[str]:
    named = os.environ.get(variable)
    return named.split(",") if named else [str(chip) for chip in range(chips)]


def _tpu_slot(chip: str) -> Slot:
    """Each process is a whole system of one chip, with a port of its own."""
    port = _FIRST_TPU_PORT + int(chip)
    environment = {
        "TPU_VISIBLE_CHIPS": chip,
        "TPU_CHIPS_PER_PROCESS_BOUNDS": "1,1,1",
        "TPU_PROCESS_BOUNDS": "1,1,1",
        "TPU_PROCESS_ADDRESSES": f"localhost:{port}",
        "TPU_PROCESS_PORT": str(port),
        "CLOUD_TPU_TASK_ID": "0",
        "ALLOW_MULTIPLE_LIBTPU_LOAD": "1",
    }
    return Slot([], environment)
