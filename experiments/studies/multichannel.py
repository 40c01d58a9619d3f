"""The three IC-U-Nets and the three ARTs at `small`, scored on a person they never saw."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.sweeps import Launcher, Trial, sweep
from jaxeeg.models.recipes import MULTICHANNEL_SMALL


@dataclass(frozen=True)
class Config:
    jobs: int = 0


def run(config: Config, workdir: Path) -> dict[str, Any]:
    variants = {name: {"model": name} for name in ("ic_unet", "ic_unet_pp", "ic_unet_attn")}
    for kind in ("clean", "null", "noise"):
        variants[f"art {kind}"] = {"model": "art", "options.decoder_input": kind}
    # The last weights count. The one validation person has a single usable recording with two
    # brain components, on which an almost silent, untrained network scores best.
    once = {"train.validate_every": str(MULTICHANNEL_SMALL.steps)}
    trials = [Trial("train", {**settings, **once}, label) for label, settings in variants.items()]
    return sweep(trials, workdir, Launcher(jobs=config.jobs), "Multichannel `small` presets")
