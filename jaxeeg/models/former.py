"""What models and presets were when users stored them, where that has changed since."""

from collections.abc import Mapping

from jaxeeg.spec import Options

# A stored model has all its options, so one that lacks any of these was built with this value.
ABSENT_OPTIONS: Mapping[str, Options] = {
    "multires_unet3plus": {"block_end": "relu_norm"},
}
# The options of a model's preset in version 0.1.0.
PRESETS: Mapping[tuple[str, str], Options] = {
    ("multires_unet3plus", "small"): {"width": 8, "depth": 3},
    ("fpn", "small"): {"width": 8},
}


def completed(name: str, options: Options) -> Options:
    """The options that were stored for a model, with those that it has gained since."""
    return {**ABSENT_OPTIONS.get(name, {}), **options}
