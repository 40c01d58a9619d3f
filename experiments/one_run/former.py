"""The defaults of version 0.1.0 that have changed, so that the runs begun with them resume."""

from dataclasses import replace

from experiments.one_run.config import RunConfig
from jaxeeg.models import former, registry
from jaxeeg.spec import Options

_OPTIONS: dict[tuple[str, str], Options] = {
    ("multires_unet3plus", "small"): {"width": 8, "depth": 3},
    ("fpn", "small"): {"width": 8},
    ("dhct_gan", "small"): {"dense": "plain"},
}


def former_defaults(config: RunConfig) -> RunConfig:
    """`config` holds the present defaults of its model and preset."""
    key, train = (config.model, config.preset), config.train
    options = {**config.options, **former.completed(config.model, _OPTIONS.get(key, {}))}
    if key == ("dhct_gan", "small"):
        train = replace(registry.architecture("dhct_gan").recipe, steps=1000, batch_size=32)
    return replace(config, options=options, train=train)
