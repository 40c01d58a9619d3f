"""Migrations of stored models: the options that they have gained since they were stored."""

from collections.abc import Mapping

from jaxeeg.spec import Options

# A stored model has all its options, so one that lacks any of these was built with this value.
ABSENT_OPTIONS: Mapping[str, Options] = {
    "multires_unet3plus": {"block_end": "relu_norm"},
    "dhct_gan": {"dense": "plain"},
}


def with_added_options(name: str, options: Options) -> Options:
    """The options that were stored for a model, with those that it has gained since."""
    return {**ABSENT_OPTIONS.get(name, {}), **options}
