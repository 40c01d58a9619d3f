"""List, download or build data sets.

`download [SOURCE...]` fetches what is missing. `build [mixtures|ica_pairs] [key=value...]` builds
one data set, as in `build mixtures artifact=emg`; training also builds what it needs.
"""

import argparse
import json

from data_builders import downloads
from data_builders.configs import IcaPairsConfig, MixtureConfig
from experiments import overrides
from jaxeeg.errors import unknown
from jaxeeg.files import builds_dir, read_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=("list", "download", "build"), default="list")
    parser.set_defaults(overrides=[])


def run(arguments: argparse.Namespace) -> None:
    words = arguments.overrides
    if arguments.action == "download":
        for source in words or [name for name, row in downloads.SOURCES.items() if row.url]:
            print(f"{source}: fetched {len(downloads.download(source))} files")
    elif arguments.action == "build":
        named = words and "=" not in words[0] and not words[0].startswith("-")
        _build(words.pop(0) if named else "mixtures", overrides.parse(words))
    else:
        _list()


def _build(name: str, settings: dict[str, str]) -> None:
    from data_builders.ica_pairs import IcaPairs
    from data_builders.mixtures import Mixtures

    if name == "mixtures":
        print(Mixtures(overrides.apply(MixtureConfig(), settings)).build())
    elif name == "ica_pairs":
        print(IcaPairs(overrides.apply(IcaPairsConfig(), settings)).build())
    else:
        raise unknown("data set", name, ("mixtures", "ica_pairs"))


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
        settings = json.loads(read_json(path)["configDescription"])["settings"]
        text = " ".join(f"{key}={value}" for key, value in settings.items())
        print(f"  {path.parent.relative_to(builds_dir())}  {text}")
