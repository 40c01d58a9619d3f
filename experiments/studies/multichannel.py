"""The three IC-U-Nets and the three ARTs at `small`, scored on a person they never saw."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.sweeps import Launcher, Trial, sweep


@dataclass(frozen=True)
class Config:
    jobs: int = 0


def run(config: Config, workdir: Path) -> dict[str, Any]:
    trials = [Trial("train", {"model": n}, n) for n in ("ic_unet", "ic_unet_pp", "ic_unet_attn")]
    trials += [
        Trial("train", {"model": "art", "options.decoder_input": kind}, f"art {kind}")
        for kind in ("clean", "null", "noise")
    ]
    return sweep(trials, workdir, Launcher(jobs=config.jobs), "Multichannel `small` presets")
