"""The machine and the code that a result came from."""

import os
import platform
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from jaxeeg.system.slots import cores

ROOT = Path(__file__).resolve().parents[1]  # the checkout, or where the wheel is installed


@dataclass(frozen=True)
class Provenance:
    """`commit` is None outside a checkout."""

    hardware: str
    commit: str | None = None
    versions: Mapping[str, str] = field(default_factory=dict)


def provenance() -> Provenance:
    commit = None
    if (ROOT / ".git").exists():
        command = ["git", "-C", str(ROOT), "describe", "--always", "--dirty"]
        commit = subprocess.run(command, capture_output=True, text=True).stdout.strip()
    versions = {name: metadata.version(name) for name in ("jax", "flax", "mne")}
    return Provenance(hardware(), commit, versions)


def hardware() -> str:
    import jax

    if jax.default_backend() != "cpu":
        return f"{jax.device_count()} × {jax.devices()[0].device_kind}"
    name, info = platform.machine(), Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else ():
        if line.startswith("model name"):
            name = line.partition(":")[2].strip()
    return f"{name}, {len(cores())} of {os.cpu_count()} cores, no accelerator"
