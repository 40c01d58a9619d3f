"""Pure training steps for a loop of your own, their losses, and checkpoints."""

from jaxeeg.training import losses
from jaxeeg.training.adversarial import LeastSquares, Wasserstein
from jaxeeg.training.data import Batch, Pairs
from jaxeeg.training.loop import Progress
from jaxeeg.training.objectives import Objective, Supervised
from jaxeeg.training.restoring import Checkpoint, restore
from jaxeeg.training.state import NetworkState, TrainState

__all__ = [
    "Batch",
    "Checkpoint",
    "LeastSquares",
    "NetworkState",
    "Objective",
    "Pairs",
    "Progress",
    "Supervised",
    "TrainState",
    "Wasserstein",
    "losses",
    "restore",
]
