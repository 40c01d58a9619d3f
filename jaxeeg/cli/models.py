"""List the models, their presets and their sizes."""

import argparse
import json
from typing import TypedDict


class Row(TypedDict):
    name: str
    preset: str
    parameters: int
    channels: int
    samples: int
    sfreq: float
    source: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def describe() -> list[Row]:
    """One row per preset. Parameters are the denoiser's trainable ones, without critics."""
    from jaxeeg.models import registry

    rows: list[Row] = []
    for name in registry.NAMES:
        method, is_network = registry.lookup(name), name in registry.NETWORKS
        for preset in method.presets if is_network else ["paper"]:
            spec = registry.make_spec(name, preset)
            variables = registry.variable_shapes(spec) if is_network else {}
            rows.append(
                {
                    "name": name,
                    "preset": preset,
                    "parameters": registry.count_parameters(variables),
                    "channels": spec.channel_count,
                    "samples": spec.samples,
                    "sfreq": spec.sfreq,
                    "source": method.source,
                }
            )
    return rows


def run(arguments: argparse.Namespace) -> None:
    from jaxeeg.models.storage import ready_names

    rows = describe()
    if arguments.json:
        print(json.dumps(rows, indent=1))
        return
    line = "{name:<19} {preset:<9} {parameters:>12} {channels:>8} {samples:>7}  {source}"
    print(line.format(**{key: key for key in rows[0]}))
    for row in rows:
        print(line.format(**{**row, "parameters": f"{row['parameters']:,}"}))
    print(f"\nReady without training: {', '.join(ready_names())}")
