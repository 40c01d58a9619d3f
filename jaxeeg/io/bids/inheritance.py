"""Which sidecars apply to a recording."""

import os
from pathlib import Path

from jaxeeg.errors import JaxeegError
from jaxeeg.system.files import check_fetched, read_json

DESCRIPTION = "dataset_description.json"
LEVELS = 4  # a sidecar may lie in eeg/, ses-*/, sub-*/ or the root
# A recording's name says nothing of these, and its sidecars may come in several of each.
_OWN_ENTITIES = ("space-", "recording-")


def is_root(folder: Path) -> bool:
    return os.path.lexists(folder / DESCRIPTION)  # a link counts before its content is fetched


def root_above(path: Path) -> Path | None:
    """The data set that holds this file or folder."""
    return next(filter(is_root, path.absolute().parents[:LEVELS]), None)


def inherited(source: Path, ending: str) -> list[Path]:
    """The sidecars such as "events.tsv" that apply to `source`. Later ones override earlier ones.

    Outside a data set they lie beside it.
    """
    entities = set(source.name.split("_")[:-1])
    folders = source.absolute().parents
    depth = folders.index(root) + 1 if (root := root_above(source)) else 1
    return [
        path
        for folder in reversed(folders[: depth if entities else 0])
        for path in sorted(folder.glob(f"*{ending}*"), key=lambda p: (len(p.name), p.name))
        if path.name.split("_")[-1] == ending and not path.name.startswith(".")
        if {e for e in path.name.split("_")[:-1] if not e.startswith(_OWN_ENTITIES)} <= entities
    ]


def nearest(source: Path, ending: str) -> Path | None:
    """Of several tables only the nearest applies."""
    return next(reversed(inherited(source, ending)), None)


def merged(source: Path, ending: str) -> dict[str, object]:
    """Of several JSON files each adds its keys."""
    found = map(read_object, inherited(source, ending))
    return {key: value for sidecar in found for key, value in sidecar.items()}


def read_object(path: Path) -> dict[str, object]:
    check_fetched(path)
    if not isinstance(value := read_json(path), dict):
        raise JaxeegError(f"{path} does not hold a JSON object, as BIDS requires. Fix it.")
    return value
