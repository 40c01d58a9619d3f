"""List, download, build or export data sets.

`download [SOURCE...]` fetches what is missing. `build [mixtures|ica_pairs] [key=value...]` builds
one data set, as in `build mixtures artifact=emg`; training also builds what it needs. `export`
takes the same, and writes the three splits as NumPy files, for `score`.
"""

import argparse
import json
from pathlib import Path

from data_builders import downloads
from data_builders.configs import IcaPairsConfig, MixtureConfig, make_config
from experiments import overrides
from jaxeeg.system.files import builds_dir, read_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("action", nargs="?", choices=("list", "download", "build", "export"), default="list")
    add("-o", "--output", type=Path, help="the folder to export to (default: exported/ARTIFACT)")
    add("--overwrite", action="store_true", help="replace an earlier export")
    parser.set_defaults(overrides=[])


def run(arguments: argparse.Namespace) -> None:
    words = arguments.overrides
    if arguments.action == "download":
        for source in words or [name for name, row in downloads.SOURCES.items() if row.url]:
            print(f"{source}: fetched {len(downloads.download(source))} files")
    elif arguments.action == "build":
        from data_builders.datasets import builder_for

        print(builder_for(_config(words)).build())
    elif arguments.action == "export":
        _export(_config(words), arguments.output, arguments.overwrite)
    else:
        _list()


def _config(words: list[str]) -> MixtureConfig | IcaPairsConfig:
    named = words and "=" not in words[0] and not words[0].startswith("-")
    name, settings = (words[0], words[1:]) if named else ("mixtures", words)
    return overrides.apply(make_config(name, {}), overrides.parse_data(settings))


def _export(config: MixtureConfig | IcaPairsConfig, folder: Path | None, overwrite: bool) -> None:
    from experiments.studies.outputs import export

    kind = config.artifact if isinstance(config, MixtureConfig) else "ica_pairs"
    folder = folder or Path("exported") / kind
    export(config, folder, overwrite)
    print(f"Wrote train.npz, validation.npz and test.npz to {folder}.")
    print(f"Save your outputs for the noisy test windows there, then: score {folder / 'mine.npy'}")


def _list() -> None:
    root = downloads.data_root()
    print(f"Sources in {root} (set by JAXEEG_DATA):")
    for name, source in downloads.SOURCES.items():
        found = sum((root / name / file).is_file() for file in source.files)
        how = f"`data download {name}`" if source.url else f"by hand from {source.origin}"
        remedy = "" if found == len(source.files) else f"; fetch {how}"
        print(f"  {name:<14} {found} of {len(source.files)} files{remedy}")
    print(f"Built in {builds_dir()} (set by JAXEEG_CACHE):")
    for path in sorted(builds_dir().glob("*/*/[0-9]*/dataset_info.json")):
        text = read_json(path)["configDescription"]
        if text.startswith("{"):  # not one of TFDS's named configs
            text = " ".join(f"{key}={value}" for key, value in json.loads(text)["settings"].items())
        print(f"  {path.parent.relative_to(builds_dir())}  {text}")
