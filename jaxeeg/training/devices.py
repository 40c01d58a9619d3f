"""One step on all visible devices, of one host or several."""

import math
import os
from typing import Literal

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxeeg.errors import JaxeegError
from jaxeeg.layers.axis import BATCH_AXIS, Tree
from jaxeeg.system.runtime import release_freed_memory
from jaxeeg.training.data import Batch
from jaxeeg.training.objectives import Logs, Objective
from jaxeeg.training.state import TrainState

Parallel = Literal["mesh", "pmap"]


def join_hosts() -> None:
    """Start `jax.distributed` if the environment asks for it. Call it before any other JAX work.

    `JAXEEG_COORDINATOR` is the first process's host:port, with `JAXEEG_PROCESSES` and
    `JAXEEG_PROCESS_ID`; or "auto", to let JAX read them from Slurm, Open MPI or a TPU pod.
    """
    address = os.environ.get("JAXEEG_COORDINATOR")
    if not address or jax.distributed.is_initialized():
        return
    # With JAX 0.12 on CPU, hosts that load a cached step hang in its first collective.
    jax.config.update("jax_enable_compilation_cache", False)
    if address == "auto":
        jax.distributed.initialize(local_device_ids=_own_gpus())
        return
    try:
        count, index = int(os.environ["JAXEEG_PROCESSES"]), int(os.environ["JAXEEG_PROCESS_ID"])
    except (KeyError, ValueError) as error:
        raise JaxeegError(
            "With JAXEEG_COORDINATOR, set JAXEEG_PROCESSES and JAXEEG_PROCESS_ID to whole numbers."
        ) from error
    loopback = address.startswith(("127.", "localhost:"))
    jax.distributed.initialize(
        address,
        count,
        index,
        cluster_detection_method="deactivate",
        coordinator_bind_address=address if loopback else None,
    )


def _own_gpus() -> list[int] | None:
    """This process's share of its host's GPUs: none named means all, and None JAX's choice.

    Under Slurm or Open MPI that choice is one GPU, even for a process that has its host to itself.
    """
    variables = os.environ
    if "JAX_LOCAL_DEVICE_IDS" in variables:
        return None
    if "OMPI_COMM_WORLD_LOCAL_SIZE" in variables:
        tasks = int(variables["OMPI_COMM_WORLD_LOCAL_SIZE"])
        rank = int(variables["OMPI_COMM_WORLD_LOCAL_RANK"])
    elif {"SLURM_NTASKS", "SLURM_LOCALID"} <= variables.keys():
        hosts = variables.get("SLURM_STEP_NUM_NODES") or variables.get("SLURM_NNODES") or 1
        tasks = math.ceil(int(variables["SLURM_NTASKS"]) / int(hosts))
        rank = int(variables["SLURM_LOCALID"])
    else:
        return None
    if tasks == 1:
        return []
    if not (visible := variables.get("CUDA_VISIBLE_DEVICES")):
        return None
    # With fewer GPUs than tasks, the scheduler has already shown each task only its own.
    each = len(visible.split(",")) // tasks
    return list(range(rank * each, (rank + 1) * each))


def is_main_host() -> bool:
    return jax.process_index() == 0


def agree(value: float) -> float:
    """The main host's `value`, so that all hosts take the same decision."""
    if jax.process_count() == 1:
        return value
    from jax.experimental import multihost_utils

    return float(multihost_utils.broadcast_one_to_all(np.float32(value)))


class MeshStep:
    """The step under `jit`: state replicated, batch split. The batch need not divide evenly."""

    def __init__(self, objective: Objective) -> None:
        self.mesh = Mesh(np.array(jax.devices()), (BATCH_AXIS,))
        self.replicated = NamedSharding(self.mesh, PartitionSpec())
        self.split = NamedSharding(self.mesh, PartitionSpec(BATCH_AXIS))

        def step(state: TrainState, batch: Batch) -> tuple[TrainState, Logs]:
            return objective.step(state, jax.lax.with_sharding_constraint(batch, self.split))

        self.compiled = jax.jit(step, donate_argnums=0, out_shardings=self.replicated)
        self._is_first = True

    def __call__(self, state: TrainState, batch: Batch) -> tuple[TrainState, Logs]:
        even = len(batch.noisy) % self.mesh.size == 0
        batch = _put(batch, self.split if even else self.replicated)
        if self._is_first:  # apart from running it, so that their peaks of memory do not add up
            self.compiled.lower(state, batch).compile()
            release_freed_memory()
            self._is_first = False
        return self.compiled(state, batch)

    def place(self, state: TrainState) -> TrainState:
        return _put(state, self.replicated)

    def fetch(self, tree: Tree) -> Tree:
        # Copies: a view would keep the buffer from being donated.
        return jax.tree.map(lambda x: np.array(x.addressable_data(0)), tree)


class PmapStep:
    """The same step under `jax.pmap`, with a leading device axis on state and batch."""

    def __init__(self, objective: Objective) -> None:
        self.compiled = jax.pmap(objective.step, BATCH_AXIS, donate_argnums=0)

    def __call__(self, state: TrainState, batch: Batch) -> tuple[TrainState, Logs]:
        layout = (jax.process_count(), jax.local_device_count(), -1)
        shares = (np.reshape(x, layout + x.shape[1:])[jax.process_index()] for x in batch)
        return self.compiled(state, Batch(*shares))

    def place(self, state: TrainState) -> TrainState:
        count = jax.local_device_count()
        return jax.tree.map(lambda x: np.repeat(np.asarray(x)[None], count, 0), state)

    def fetch(self, tree: Tree) -> Tree:
        return jax.tree.map(lambda x: np.array(x.addressable_data(0))[0], tree)


def check_batch_size(size: int, parallel: Parallel) -> None:
    if parallel == "pmap" and size % jax.device_count():
        raise JaxeegError(
            f"pmap needs a batch size that is a multiple of the {jax.device_count()} devices, "
            f"not {size}. Change it, or set parallel=mesh."
        )


def distribute(objective: Objective, parallel: Parallel = "mesh") -> MeshStep | PmapStep:
    return MeshStep(objective) if parallel == "mesh" else PmapStep(objective)


def _put(tree: Tree, sharding: NamedSharding) -> Tree:
    if jax.process_count() == 1:
        return jax.device_put(tree, sharding)
    # Every host holds the same values, so each hands its own devices their part.
    return jax.tree.map(
        lambda x: jax.make_array_from_callback(x.shape, sharding, np.asarray(x).__getitem__), tree
    )
